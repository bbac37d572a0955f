import { LABEL } from "../api/names.ts";
import { hasCode, isConflict } from "../kube/port.ts";
import { WorkQueue } from "../kube/queue.ts";
import { keyOf } from "../kube/store.ts";
import { CACHED_KINDS } from "./cache.ts";
import { chains } from "./chain.ts";
import type { Context } from "./context.ts";
import { Courier } from "./delivery/courier.ts";
import { reconcile } from "./lifecycle.ts";
import { PodJanitor } from "./pod.ts";
import { SandboxPolicies } from "./sandbox-policy.ts";
import { reconcileSchedule } from "./schedule.ts";
import { Semaphores } from "./semaphores.ts";
import { RESYNC, sweep } from "./sweep.ts";
import { Launches } from "./task/launches.ts";
import { tasks } from "./task/task.ts";
import type { TaskContext } from "./task/work.ts";
import { type QueueName, type Queues, triggersOf } from "./triggers.ts";
import { WarmPool } from "./warm/pool.ts";
import { workflows } from "./workflow.ts";

export interface Reconcilers {
  depths(): Record<string, number>;
  stop(): Promise<void>;
}

function queueFor(context: Context, name: QueueName, work: (key: string) => Promise<number | undefined>): WorkQueue {
  const { cache, clock, settings, signals, log } = context;
  const runOf = (key: string): string => {
    const object = name === "Chain" || name === "Task" || name === "Pod" ? cache[name].byKey(key) : undefined;
    return object?.metadata.labels?.[LABEL.run] ?? key.slice(0, key.indexOf("/"));
  };
  return new WorkQueue({
    clock,
    concurrency: settings.concurrency,
    laneOf: runOf,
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
  const sandboxPolicies = new SandboxPolicies(shared);
  const context: TaskContext = {
    ...shared,
    sandboxPolicies,
    launches: new Launches(),
    semaphores: new Semaphores(shared, (key) => queues.Task.add(key)),
    pool: new WarmPool(shared, sandboxPolicies, (key) => queues.WarmPool.add(key)),
    courier: new Courier(shared, (task, pod) => {
      queues.Task.add(keyOf(task));
      queues.Pod.add(`${task.metadata.namespace}/${pod}`);
    }),
  };
  const [workflow, chain, task, janitor] = [
    workflows(context),
    chains(context, context.pool),
    tasks(context),
    new PodJanitor(context),
  ];
  const queues: Queues = {
    Workflow: queueFor(context, "Workflow", (key) => reconcile(context, cache.Workflow.byKey(key), workflow)),
    Chain: queueFor(context, "Chain", (key) => reconcile(context, cache.Chain.byKey(key), chain)),
    Task: queueFor(context, "Task", (key) => reconcile(context, cache.Task.byKey(key), task)),
    Pod: queueFor(context, "Pod", (key) => janitor.reconcile(key)),
    Schedule: queueFor(context, "Schedule", (key) => reconcileSchedule(context, cache.Schedule.byKey(key))),
    WarmPool: queueFor(context, "WarmPool", (key) => context.pool.reconcile(key)),
    Sweep: queueFor(context, "Sweep", (key) => sweep(context, queues, key)),
  };
  const triggers = triggersOf(context, queues);
  const subscriptions = CACHED_KINDS.map((kind) => {
    // Each trigger takes its own kind, which the type checker cannot follow through the loop.
    const trigger = triggers[kind] as (before: unknown, after: unknown) => void;
    for (const object of cache[kind].values()) trigger(undefined, object);
    return cache[kind].onChange(trigger);
  });
  queues.Sweep.add(RESYNC);
  return {
    depths: () => Object.fromEntries(Object.entries(queues).map(([name, queue]) => [name, queue.depth])),
    async stop() {
      for (const unsubscribe of subscriptions) unsubscribe();
      const stopped = Promise.all(Object.values(queues).map((queue) => queue.stop()));
      context.courier.stop();
      await stopped;
      context.courier.stop();
    },
  };
}
