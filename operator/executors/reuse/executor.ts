import { latestAttempt } from "../../api/first-attempt.ts";
import { canBeReused } from "../../api/programs.ts";
import { isFinished, isRoot, ownerOf, type Runnable } from "../../api/resources.ts";
import { stopsAt } from "../../pods/state.ts";
import { boundedMap } from "../../state/bounded-map.ts";
import type { Context } from "../../state/context.ts";
import type { Executor, ExecutorHost, PlannedCall, Work } from "../executor.ts";
import { ContainerStarts } from "../pod/container-starts.ts";
import { ATTACH_FAILED } from "../pod/receipt.ts";
import { headStartOnWorker, unstoredAttempt } from "./head-start.ts";
import { observeWorker } from "./observe.ts";
import { isWorkerPod, Pools } from "./pools.ts";
import { type ReuseContext, recordedBy, startOnWorker } from "./start.ts";

/** After attaching has failed in a namespace, its calls get a pod each for this long. */
const ATTACH_PAUSE_MS = 600_000;

/** Runs the calls of a script with `reuse` in workers. Where a worker cannot be had, `eachInAPod` runs them. */
export function reuseExecutor(shared: Context, host: ExecutorHost, eachInAPod: Executor): Executor {
  const { cache, clock, settings } = shared;
  const workers = host.queue("Worker", (key) => pools.reconcile(key));
  const starts = new ContainerStarts(shared);
  const pools: Pools = new Pools(shared, starts, host.wake, (key) => workers.add(key));
  const context: ReuseContext = { ...shared, pools };
  const attachFailedAt = boundedMap<number>(10_000);

  const hasWorkers = ({ root, service }: PlannedCall): boolean =>
    settings.pods.delivery === "attach" &&
    canBeReused(service) &&
    clock.now() >= (attachFailedAt.get(root.metadata.namespace) ?? -Infinity) + ATTACH_PAUSE_MS;
  const canUseWorker = (work: Work): boolean =>
    hasWorkers(work) && !work.task.status?.attempts?.some(({ reason }) => reason === ATTACH_FAILED);
  const freeWorkspace = (before: Runnable | undefined, after: Runnable | undefined): void => {
    if (before?.spec.workspace && isRoot(before) && (!after || isFinished(after)))
      pools.dismissIdle(before.metadata.namespace, before.metadata.uid);
  };

  return {
    runs: (service) => service.reuse !== undefined,
    keepsChildren: true,
    needsTurn: true,
    start: (work, status, number) =>
      canUseWorker(work) ? startOnWorker(context, work, status, number) : eachInAPod.start(work, status, number),
    async observe(work, status, attempt) {
      if (!attempt.worker) return eachInAPod.observe(work, status, attempt);
      const observed = await observeWorker(context, work, status, attempt);
      if (observed.outcome?.state === "failed" && observed.outcome.reason === ATTACH_FAILED)
        attachFailedAt.set(work.task.metadata.namespace, clock.now());
      const isYoung = !work.task.status && observed.status.attempts?.length;
      return isYoung ? { ...observed, quietUntil: recordedBy(attempt) } : observed;
    },
    headStart: (call, code) => (hasWorkers(call) ? headStartOnWorker(context, call, code) : undefined),
    unstoredAttempt: (task) => unstoredAttempt(context, task),
    beforeInterrupt: async (task) => pools.of(task)?.call?.saveLog(false),
    stopsAt({ metadata }, { worker, pod = "" }) {
      const mayBeAtWork = worker && !pools.isFreeOf(metadata.namespace, pod, metadata.uid);
      return mayBeAtWork ? stopsAt(cache.Pod.get(metadata.namespace, pod)) : 0;
    },
    watches: {
      Workflow: freeWorkspace,
      Chain(before, after) {
        freeWorkspace(before, after);
        const parent = !before && after && ownerOf(after);
        if (parent && parent.kind === "Task") pools.childStarted(parent.uid);
      },
      Task(before, after) {
        freeWorkspace(before, after);
        pools.taskChanged(before, after);
        const { namespace } = (after ?? before)?.metadata ?? {};
        const { worker, pod, finishedAt } = latestAttempt(before) ?? {};
        // An earlier leader's worker is kept only for its open attempt.
        if (worker && !finishedAt && !pools.isOwn(namespace ?? "", pod ?? "")) workers.add(`${namespace}/${pod}`);
        const reason = after?.status?.reason;
        if (reason !== before?.status?.reason && (reason === "QuotaExceeded" || reason === "Unschedulable"))
          pools.dismissIdle(namespace ?? "");
      },
      Pod(before, after) {
        const pod = after ?? before;
        if (!pod || !isWorkerPod(pod)) return;
        starts.podChanged(pod);
        pools.podChanged(pod);
        if (stopsAt(after) === (before ? stopsAt(before) : Infinity)) return;
        for (const task of cache.Task.values())
          if (task.status?.ending && task.status.attempts?.at(-1)?.pod === pod.metadata.name) host.wake(task);
      },
    },
    stop() {
      pools.stop();
      starts.stop();
    },
  };
}
