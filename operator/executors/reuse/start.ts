import { needsStore } from "../../api/bundles.ts";
import { callTokenHash, newCallToken } from "../../api/call-token.ts";
import { durationMs, timestamp } from "../../api/duration.ts";
import { REUSE_DEFAULTS } from "../../api/limits.ts";
import { LABEL, labelValue, sha256 } from "../../api/names.ts";
import { ownedMetadata } from "../../api/ownership.ts";
import type { Attempt, Draft, Pod, TaskStatus } from "../../api/resources.ts";
import { codeOf } from "../../engine/reload.ts";
import { withAttempt } from "../../engine/retry.ts";
import { waiting, working } from "../../engine/task-status.ts";
import { workspaceOf } from "../../pods/template.ts";
import { workerTemplate } from "../../pods/worker.ts";
import type { Context } from "../../state/context.ts";
import { isRefusalWait } from "../../state/refusals.ts";
import type { PlannedCall, TaskUpdate, Work } from "../executor.ts";
import { placeByWorkspace } from "../pod/workspaces.ts";
import { firstLine, lineOfCall } from "./lines.ts";
import type { PoolSpec, Pools } from "./pools.ts";
import type { Worker } from "./worker.ts";

export interface ReuseContext extends Context {
  pools: Pools;
}

/** A shorter wait for a worker costs no status write. */
const QUIET_WAIT_MS = 3000;

/** A call that ends sooner than this has its start and its log recorded with its end. */
export const RECORD_MS = 1000;

export const recordedBy = ({ createdAt }: Attempt): number => Date.parse(createdAt) + RECORD_MS;

export const needsToken = ({ service }: PlannedCall): boolean => service.children || needsStore(service);

export function poolOf({ root, name, service, library }: PlannedCall): PoolSpec {
  const { pods, calls, idle } = { ...REUSE_DEFAULTS, ...service.reuse };
  const run = root.spec.workspace && root.metadata.uid;
  // A shared Library's packages are in its own namespace's store.
  const home = library?.includes("/") ? library : "";
  const key = `${root.metadata.namespace}/${sha256([name, codeOf(service), home, run].join()).slice(0, 32)}`;
  return { key, service: name, pods, calls, idleMs: durationMs(idle), run };
}

async function workerPod(
  { kube, settings }: Context,
  { root, name, service }: Work,
  worker: Worker,
): Promise<Draft<Pod>> {
  const template = workerTemplate(service, settings, workspaceOf(root));
  const labels = {
    ...template.labels,
    [LABEL.role]: "worker",
    [LABEL.service]: labelValue(name),
    ...(settings.instance && { [LABEL.instance]: settings.instance }),
  };
  const annotations = { "kubectl.kubernetes.io/default-container": "main", ...template.annotations };
  // A workspace's claim cannot be deleted while a pod has it.
  const place = root.spec.workspace
    ? ownedMetadata(root, worker.name, labels)
    : { name: worker.name, namespace: worker.namespace, labels };
  return placeByWorkspace(kube, {
    apiVersion: "v1",
    kind: "Pod",
    metadata: { ...place, annotations },
    spec: template.spec,
  });
}

/** For an attempt that is recorded: starts the worker if it is new, and has the call sent. */
export async function dispatch(context: ReuseContext, work: Work, worker: Worker): Promise<void> {
  const { call } = worker;
  if (call?.state !== "held" || call.isDispatched) return;
  call.isDispatched = true;
  call.line = () => lineOfCall(context, work, call.number, call.token);
  if (worker.isRequested) return worker.send();
  worker.isRequested = true;
  try {
    const line = await firstLine(context, work, worker.name, poolOf(work).idleMs);
    await context.kube.create("Pod", await workerPod(context, work, worker));
    worker.connect(line);
  } catch (error) {
    // Recording the attempt has already queued the Task again, and that reconcile deals with this.
    [call.state, worker.refusal] = ["refused", error];
  }
}

/** Records an attempt on a worker, and only then sends the call. */
export async function startOnWorker(
  context: ReuseContext,
  work: Work,
  status: TaskStatus,
  number: number,
): Promise<TaskUpdate> {
  const { pools, clock, kube } = context;
  const { task, name } = work;
  const pool = poolOf(work);
  const worker = pools.take(pool, task, number);
  if (!worker?.call) {
    const message = `Waiting for one of the ${pool.pods} workers of ${name}`;
    const quietUntil = status.semaphore ? undefined : Date.parse(task.metadata.creationTimestamp) + QUIET_WAIT_MS;
    return { ...waiting(status, clock.now(), "WaitingForWorker", message), quietUntil };
  }
  // While a quota is full, this keeps each try from being recorded and taken back.
  if (!worker.isRequested && isRefusalWait(status.reason)) {
    await kube.create("Pod", await workerPod(context, work, worker), { dryRun: true }).catch((error: unknown) => {
      pools.pauseGrowth(worker);
      pools.release(task);
      throw error;
    });
  }
  const { call } = worker;
  if (needsToken(work)) call.token ??= newCallToken(task);
  if (task.status || call.token) call.atCreation = undefined;
  const attempt: Attempt = call.atCreation ?? {
    number,
    pod: worker.name,
    worker: true,
    tokenHash: call.token && callTokenHash(call.token),
    createdAt: timestamp(clock.now()),
  };
  return {
    status: withAttempt(working(status), attempt),
    quietUntil: call.atCreation && recordedBy(attempt),
    afterwards: () => dispatch(context, work, worker),
  };
}
