import { once } from "node:events";
import { API_VERSION, LABEL } from "../../api/names.ts";
import type { Draft, Runnable, Service } from "../../api/resources.ts";
import { startLocal } from "../../app/local.ts";
import { allServices, calledTargets, libraryNames, rootSteps } from "../../engine/catalog.ts";
import type { Kube } from "../../kube/port.ts";
import { findEngine } from "../../local/containers/engine.ts";
import {
  LOCAL_NAMESPACE,
  RecordingKube,
  RunInUse,
  removeExpired,
  stateFolder,
  withDeferredTtl,
} from "../../local/kept/index.ts";
import type { Shipment } from "../../projects/shipment.ts";
import { findRun, loadRun, tasksOf } from "../../runs/find.ts";
import { runLogs } from "../../runs/logs.ts";
import { submitRun } from "../../runs/submit.ts";
import type { serveUi } from "../../server/runs/loopback.ts";
import { usingRuns } from "../connection.ts";
import { EXIT, InputError } from "../exit.ts";
import { uploadArguments } from "../file-arguments.ts";
import { drained, note, warn } from "../output.ts";
import { ship } from "../sources.ts";
import { createProgress, type Progress } from "../views/progress.ts";
import { attend } from "./attend.ts";
import type { Composed } from "./compose.ts";
import { onInterrupt } from "./interrupts.ts";
import { Prompter } from "./prompt.ts";
import { prepareRetry, type RetryOptions } from "./retry.ts";

interface Begun {
  root: Runnable;
  /** The pods from before a retry, whose output is not shown again. */
  earlier?: ReadonlySet<string | undefined>;
}

interface LocalOptions {
  output?: string;
  ui?: boolean;
}

const hasInitContainers = ({ pod }: Service): boolean =>
  Array.isArray(pod?.initContainers) && pod.initContainers.length > 0;

async function refuseWhatCannotRun({ root, libraries }: Composed, ui: boolean): Promise<void> {
  const catalog = allServices(root.spec, libraries);
  // What a script enqueues is not known yet; with no engine, a container called that way fails as NeedsCluster.
  const containers = calledTargets(catalog, rootSteps(root)).filter(
    ({ service }) => service.container || hasInitContainers(service),
  );
  if (containers.length > 0) {
    await findEngine().catch(({ message }: Error) => {
      const names = containers.map(({ name }) => `"${name}"`).join(", ");
      const cure = "Start one of them, use a cluster, or give a plugin with a script for each";
      throw new InputError(
        `--local cannot run container services (${names}) without Docker or Podman: ${message}\n${cure}.`,
      );
    });
  }
  if (root.spec.suspend && !ui)
    throw new InputError("the run has spec.suspend set, and only --ui can resume a local run");
}

async function start(kube: Kube, { root, libraries }: Composed): Promise<Runnable> {
  for (const name of libraryNames(root.spec)) {
    const { spec } = libraries.get(name) ?? { spec: { services: {} } };
    await kube.create("Library", {
      apiVersion: API_VERSION,
      kind: "Library",
      metadata: { name, namespace: LOCAL_NAMESPACE },
      spec,
    });
  }
  // A label that names another install would keep this operator from serving the run.
  const { [LABEL.instance]: _instance, ...labels } = root.metadata.labels ?? {};
  const metadata = { generateName: root.metadata.name ?? root.metadata.generateName, labels };
  return submitRun(kube, {
    namespace: LOCAL_NAMESPACE,
    root: withDeferredTtl({ ...root, metadata } as Draft<Runnable>),
  });
}

async function showOutput(
  kube: Kube,
  { root, earlier }: Begun,
  progress: Progress,
  signal: AbortSignal,
): Promise<void> {
  try {
    for await (const { task, service, text } of runLogs(kube, root, { follow: true, except: earlier, signal })) {
      progress.say(`${progress.labelOf(task) ?? service} | ${text}`);
      await drained(process.stderr);
    }
  } catch (error) {
    if (!signal.aborted) progress.say(`The scripts' output cannot be shown: ${(error as Error).message}`);
  }
}

/** Runs in this process, with scripts as its children, and returns the exit code. */
async function host(
  recording: RecordingKube,
  options: LocalOptions,
  begin: (kube: Kube) => Promise<Begun>,
): Promise<number> {
  const { kube, stop } = await startLocal({ recording });
  const ending = new AbortController();
  const { signal } = ending;
  // No script may outlive this process, however it is told to go.
  const hangUp = (): void => ending.abort();
  process.on("SIGHUP", hangUp);
  const firstInterrupt = Promise.withResolvers<void>();
  const restore = onInterrupt(firstInterrupt.resolve, hangUp);
  const progress = createProgress();
  const prompter = new Prompter(kube, progress);
  let ui: Awaited<ReturnType<typeof serveUi>> | undefined;
  try {
    if (options.ui)
      ui = await (await import("../../server/runs/loopback.ts")).serveUi({ kube, namespace: LOCAL_NAMESPACE });
    const begun = await begin(kube);
    const { root } = begun;
    note(`Run ID: ${root.metadata.name}`);
    if (ui) note(`Watch it at ${ui.urlOf(root)}`);
    const shown = showOutput(kube, begun, progress, signal);
    const code = await attend(kube, root, {
      progress,
      signal,
      output: options.output,
      onChange: ui ? undefined : (run) => prompter.notice(run),
      settle: () => shown,
    });
    if (ui && code !== EXIT.interrupted && !signal.aborted) {
      note("The run stays in the browser until you press Ctrl-C.");
      await Promise.race([once(signal, "abort"), firstInterrupt.promise]);
    }
    return code;
  } finally {
    ending.abort();
    prompter.close();
    await ui?.close();
    await stop();
    process.off("SIGHUP", hangUp);
    restore();
  }
}

export async function runLocally(composed: Composed, shipment: Shipment, options: LocalOptions): Promise<number> {
  await refuseWhatCannotRun(composed, options.ui === true);
  removeExpired(stateFolder());
  return host(new RecordingKube(stateFolder(), warn), options, async (kube) => {
    await ship(shipment, { local: true, connect: () => ({ kube, namespace: LOCAL_NAMESPACE }) });
    const root = await uploadArguments(kube, LOCAL_NAMESPACE, composed.root);
    return { root: await start(kube, { ...composed, root }) };
  });
}

export async function retryLocally(id: string, options: LocalOptions & RetryOptions): Promise<number> {
  const retry = await prepareRetry({ ...options, local: true });
  const { metadata } = await usingRuns({ local: true }, ({ kube, namespace }) => findRun(kube, namespace, id));
  const recording = new RecordingKube(stateFolder(), warn);
  try {
    recording.reopen(metadata.name);
  } catch (error) {
    throw error instanceof RunInUse ? new InputError(`${error.message}; wait for it, or stop it first`) : error;
  }
  return host(recording, options, async (kube) => {
    const run = await loadRun(kube, await findRun(kube, LOCAL_NAMESPACE, metadata.name));
    const earlier = new Set(tasksOf(run).flatMap(({ status }) => status?.attempts?.map(({ pod }) => pod) ?? []));
    return { root: await retry({ kube, namespace: LOCAL_NAMESPACE }, run.root), earlier };
  });
}
