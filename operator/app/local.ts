import { join } from "node:path";
import { type Logger, pino } from "pino";
import { systemClock } from "../kube/clock.ts";
import type { Kube } from "../kube/port.ts";
import { filesFolder } from "../local/kept/files-folder.ts";
import type { RecordingKube } from "../local/kept/recording-kube.ts";
import { LOCAL_LIMITS, LocalKubelet } from "../local/kubelet.ts";
import { MemoryKube } from "../local/memory-kube.ts";
import { Scratch } from "../local/scratch.ts";
import { useStore } from "../runs/files/index.ts";
import { serveFolder } from "../server/tasks/folder-routes.ts";
import { taskApi } from "../server/tasks/server.ts";
import { type SettingsInput, settingsSchema } from "../settings/settings.ts";
import type { Context, Operator } from "../state/context.ts";
import { FileStore } from "../store/file-store.ts";
import { FolderBucket } from "../store/folder-bucket.ts";
import { startOperator } from "./operator.ts";

export interface LocalBaton {
  kube: Kube;
  context: Context;
  operator: Operator;
  /** Ends every script and removes every temporary file. Calling it again does no harm. */
  stop(): Promise<void>;
}

/** Logs stay readable to the end, and a pod that waits for its turn on this machine is not stuck. */
const LOCAL_PODS = { cleanup: "Never", startTimeout: "7d" } as const;

export interface LocalOptions {
  settings?: SettingsInput;
  log?: Logger;
  /** Keeps the runs on disk. Without it they go with the process. */
  recording?: RecordingKube;
  /** In place of the folder. With `false` there is no store. */
  store?: FileStore | false;
}

/** The operator, with objects in memory and scripts as child processes. */
export async function startLocal(options: LocalOptions = {}): Promise<LocalBaton> {
  const {
    recording,
    settings: given = {},
    log = pino({ level: given.logLevel ?? "silent" }, process.stderr),
  } = options;
  const settings = settingsSchema.parse({ ...given, pods: { ...LOCAL_PODS, ...given.pods } });
  settings.launcher.image = "";
  settings.operator.local = true;
  const kube = recording ?? new MemoryKube({ clock: systemClock });
  const kubelet = new LocalKubelet(kube, LOCAL_LIMITS, recording);
  let scratch: Scratch | undefined;
  const folder = new FolderBucket(() => {
    if (recording) return filesFolder(recording.state);
    scratch ??= new Scratch();
    return join(scratch.folder, "files");
  });
  const store = (options.store ?? new FileStore(folder)) || undefined;
  if (store) useStore(kube, () => store);
  const operator = startOperator({ kube, settings, log, clock: systemClock, store });
  const { context } = operator;
  const tasks = taskApi(context);
  serveFolder(tasks, folder);

  let stopped: Promise<void> | undefined;
  const stopAll = async (): Promise<void> => {
    // The operator goes first, or it would take the dying scripts for failures and start them again.
    await operator.stop().finally(() => kubelet.stop());
    recording?.close();
    tasks.server.closeAllConnections();
    await tasks.close();
    await scratch?.remove();
  };
  const stop = (): Promise<void> => {
    stopped ??= stopAll();
    return stopped;
  };

  try {
    // The port is known only now. No pod has been built yet, because nobody else holds this API server.
    context.settings.taskApiUrl = await tasks.listen({ host: "127.0.0.1", port: 0 });
    folder.origin = context.settings.taskApiUrl;
    await operator.ready;
  } catch (error) {
    await stop();
    throw error;
  }
  return { kube, context, operator, stop };
}
