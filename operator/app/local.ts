import { type Logger, pino } from "pino";
import { systemClock } from "../kube/clock.ts";
import type { Kube } from "../kube/port.ts";
import type { RecordingKube } from "../local/kept/recording-kube.ts";
import { LOCAL_LIMITS, LocalKubelet } from "../local/kubelet.ts";
import { MemoryKube } from "../local/memory-kube.ts";
import { taskApi } from "../server/tasks/server.ts";
import { type SettingsInput, settingsSchema } from "../settings/settings.ts";
import type { Context, Operator } from "../state/context.ts";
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
  const kube = recording ?? new MemoryKube({ clock: systemClock });
  const kubelet = new LocalKubelet(kube, LOCAL_LIMITS, recording);
  const operator = startOperator({ kube, settings, log, clock: systemClock });
  const { context } = operator;
  const tasks = taskApi(context);

  let stopped: Promise<void> | undefined;
  const stopAll = async (): Promise<void> => {
    // The operator goes first, or it would take the dying scripts for failures and start them again.
    await operator.stop().finally(() => kubelet.stop());
    recording?.close();
    tasks.server.closeAllConnections();
    await tasks.close();
  };
  const stop = (): Promise<void> => {
    stopped ??= stopAll();
    return stopped;
  };

  try {
    // The port is known only now. No pod has been built yet, because nobody else holds this API server.
    context.settings.taskApiUrl = await tasks.listen({ host: "127.0.0.1", port: 0 });
    await operator.ready;
  } catch (error) {
    await stop();
    throw error;
  }
  return { kube, context, operator, stop };
}
