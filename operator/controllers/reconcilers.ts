import { LABEL } from "../api/names.ts";
import type { Runnable } from "../api/resources.ts";
import { startExecutors } from "../executors/index.ts";
import { hasCode, isConflict } from "../kube/port.ts";
import { type QueueOptions, WorkQueue } from "../kube/queue.ts";
import { keyOf } from "../kube/store.ts";
import { CACHED_KINDS } from "../state/cache.ts";
import type { Context } from "../state/context.ts";
import { chains } from "./chain.ts";
import { startHistory } from "./history/history.ts";
import { type KindReconciler, reconcile } from "./lifecycle.ts";
import { reconcileSchedule } from "./schedule.ts";
import { Semaphores } from "./semaphores.ts";
import { RESYNC, sweep } from "./sweep.ts";
import type { TaskContext } from "./task/context.ts";
import { tasks } from "./task/task.ts";
import { Turns } from "./turns.ts";
import { type Queues, watchesOf } from "./watches.ts";
import { workflows } from "./workflow.ts";

export interface Reconcilers {
  depths(): Record<string, number>;
  stop(): Promise<void>;
}

function queueFor(
  context: Context,
  name: string,
  work: QueueOptions["work"],
  options?: Partial<QueueOptions>,
): WorkQueue {
  const { cache, clock, settings, signals, log } = context;
  const runOf = (key: string): string => {
    const object = name === "Chain" || name === "Task" || name === "Pod" ? cache[name].byKey(key) : undefined;
    return object?.metadata.labels?.[LABEL.run] ?? key.slice(0, key.indexOf("/"));
  };
  return new WorkQueue({
    clock,
    concurrency: settings.concurrency,
    laneOf: runOf,
    ...options,
    async work(key) {
      const began = clock.now();
      let outcome: "ok" | "conflict" | "error" = "ok";
      try {
        return await work(key);
      } catch (error) {
        outcome = isConflict(error) || hasCode(error, 404) ? "conflict" : "error";
        throw error;
      } finally {
        signals.emit("reconciled", name, (clock.now() - began) / 1000, outcome);
      }
    },
    onError: (key, error) =>
      log[isConflict(error) || hasCode(error, 404) ? "debug" : "error"](
        { kind: name, key, err: error },
        "reconcile failed; it will be tried again",
      ),
  });
}

/** Starts the leader's work on a cache that is up to date. */
export function startReconcilers(shared: Context): Reconcilers {
  const { cache } = shared;
  const allQueues = new Map<string, WorkQueue>();
  const queue = (name: string, work: QueueOptions["work"], options?: Partial<QueueOptions>): WorkQueue => {
    const made = queueFor(shared, name, work, options);
    allQueues.set(name, made);
    return made;
  };
  const reconcileWhole = async <T extends Runnable>(object: T | undefined, kind: KindReconciler<T>) => {
    const restoring = history.restored(object);
    if (restoring) await restoring;
    return reconcile(context, object, kind);
  };
  const queues: Queues = {
    Workflow: queue("Workflow", (key) => reconcileWhole(cache.Workflow.byKey(key), workflow)),
    Chain: queue("Chain", (key) => reconcileWhole(cache.Chain.byKey(key), chain)),
    Task: queue("Task", (key) => reconcileWhole(cache.Task.byKey(key), task)),
    Schedule: queue("Schedule", (key) => reconcileSchedule(context, cache.Schedule.byKey(key))),
    Sweep: queue("Sweep", (key) => sweep(context, queues, key)),
  };
  const executors = startExecutors(shared, { queue, wake: (woken) => queues.Task.add(keyOf(woken)) });
  const semaphores = new Semaphores(shared, (key) => queues.Task.add(key));
  const turns = new Turns(cache, (key) => queues.Task.add(key));
  const context: TaskContext = { ...shared, executors, turns, semaphores };
  const [workflow, chain, task] = [workflows(context), chains(context, executors), tasks(context)];

  const history = startHistory(shared, queues, (work, options) => queue("History", work, options));

  const allWatches = [watchesOf(context, queues), history.watches, ...executors.map(({ watches }) => watches)];
  const subscriptions = CACHED_KINDS.flatMap((kind) =>
    allWatches.flatMap((watches) => {
      // Each listener takes its own kind, which the type checker cannot follow through the loop.
      const listener = watches?.[kind] as ((before: unknown, after: unknown) => void) | undefined;
      if (!listener) return [];
      for (const object of cache[kind].values()) listener(undefined, object);
      return [cache[kind].onChange(listener)];
    }),
  );
  queues.Sweep.add(RESYNC);

  const stopExecutors = (): void => {
    for (const executor of executors) executor.stop?.();
  };
  return {
    depths: () => Object.fromEntries([...allQueues].map(([name, { depth }]) => [name, depth])),
    async stop() {
      for (const unsubscribe of subscriptions) unsubscribe();
      history.stop();
      const stopped = Promise.all([...allQueues.values()].map((each) => each.stop()));
      stopExecutors();
      await stopped;
      // A reconcile that was under way may have started more.
      stopExecutors();
    },
  };
}
