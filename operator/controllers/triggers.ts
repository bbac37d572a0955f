import { isFinished, isRoot, ownerOf, type Runnable, rootOf } from "../api/resources.ts";
import { libraryNames } from "../engine/catalog.ts";
import type { Objects } from "../kube/port.ts";
import type { WorkQueue } from "../kube/queue.ts";
import { keyOf, type Listener } from "../kube/store.ts";
import type { CachedKind } from "./cache.ts";
import type { TaskContext } from "./task/work.ts";

export type QueueName = "Workflow" | "Chain" | "Task" | "Pod" | "Schedule" | "WarmPool" | "Sweep";
export type Queues = Record<QueueName, WorkQueue>;
type Triggers = { [K in CachedKind]: Listener<Objects[K]> };

/** Garbage collection removes about 20 objects a second, which is soon enough for a run this small. */
const SMALL_RUN_TASKS = 20;

/** What each change in the cache sets to work. */
export function triggersOf({ cache, semaphores, pool }: TaskContext, queues: Queues): Triggers {
  const wake = (namespace: string, { kind, name }: { kind: string; name: string }): void => {
    if (kind === "Workflow" || kind === "Chain" || kind === "Task" || kind === "Schedule")
      queues[kind].add(`${namespace}/${name}`);
  };
  const runnable = (before: Runnable | undefined, after: Runnable | undefined): void => {
    const object = after ?? before;
    if (!object) return;
    const { namespace, name, uid } = object.metadata;
    wake(namespace, { kind: object.kind, name });
    const owner = ownerOf(object);
    if (owner) wake(namespace, owner);
    if (!after && isRoot(object) && cache.tally(object).counts.total > SMALL_RUN_TASKS)
      queues.Sweep.add(`${namespace}/${uid}`);
    if (!after) return;
    if (!before || isFinished(after) !== isFinished(before))
      for (const child of cache.family(after).active) queues[child.kind].add(keyOf(child));
    const gateMoved = !before || before.spec.suspend !== after.spec.suspend || before.spec.cancel !== after.spec.cancel;
    if (isRoot(after) && gateMoved) for (const task of cache.tally(after).unfinished) queues.Task.add(keyOf(task));
  };
  return {
    Workflow: runnable,
    Chain(before, after) {
      if (before && (!after || isFinished(after))) pool.forget(before);
      runnable(before, after);
    },
    Task(before, after) {
      semaphores.taskChanged(before, after);
      runnable(before, after);
      const task = after ?? before;
      if (!task) return;
      wake(task.metadata.namespace, rootOf(task));
      const { pod, finishedAt } = task.status?.attempts?.at(-1) ?? {};
      if (pod && (finishedAt || !after)) queues.Pod.add(`${task.metadata.namespace}/${pod}`);
    },
    Pod(before, after) {
      semaphores.podChanged(before, after);
      pool.podChanged(before, after);
      const pod = after ?? before;
      const owner = pod && ownerOf(pod);
      if (!pod || owner?.kind !== "Task") return;
      wake(pod.metadata.namespace, owner);
      queues.Pod.add(keyOf(pod));
    },
    Library(before, after) {
      pool.libraryChanged(before, after);
      if (before || !after) return;
      for (const kind of ["Workflow", "Chain", "Task"] as const) {
        for (const root of cache[kind].values()) {
          if (!root.status?.catalog && libraryNames(root.spec).includes(after.metadata.name))
            queues[kind].add(keyOf(root));
        }
      }
    },
    Schedule: (_before, after) => after && queues.Schedule.add(keyOf(after)),
  };
}
