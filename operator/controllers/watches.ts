import { isFinished, isRoot, ownerOf, type Runnable, rootOf } from "../api/resources.ts";
import { libraryNames } from "../engine/catalog.ts";
import { hasFailed } from "../engine/status.ts";
import type { WorkQueue } from "../kube/queue.ts";
import { keyOf } from "../kube/store.ts";
import type { Watches } from "../state/cache.ts";
import { sweepKey, wantsSweep } from "./sweep.ts";
import type { TaskContext } from "./task/context.ts";

export type Queues = Record<"Workflow" | "Chain" | "Task" | "Schedule" | "Sweep", WorkQueue>;

/** Which objects each change in the cache queues. */
export function watchesOf({ cache, semaphores, turns }: TaskContext, queues: Queues): Watches {
  const wake = (namespace: string, { kind, name }: { kind: string; name: string }): void => {
    if (kind === "Workflow" || kind === "Chain" || kind === "Task" || kind === "Schedule")
      queues[kind].add(`${namespace}/${name}`);
  };
  /** `deep` is for a root that is back in the cache: nothing below it has been reconciled meanwhile. */
  const wakeChildren = (owner: Runnable, deep: boolean): void => {
    for (const child of cache.children(owner).active) {
      queues[child.kind].add(keyOf(child));
      if (deep) wakeChildren(child, deep);
    }
  };
  const runnable = (before: Runnable | undefined, after: Runnable | undefined): void => {
    const object = after ?? before;
    if (!object) return;
    const { namespace, name } = object.metadata;
    wake(namespace, { kind: object.kind, name });
    const owner = ownerOf(object);
    if (owner) wake(namespace, owner);
    if (!after && isRoot(object)) {
      // Some of its Tasks may have been labelled finished.
      const tasks = Math.max(cache.tasksOfRun(object).counts.total, object.status?.counts?.total ?? 0);
      if (wantsSweep(object, tasks)) queues.Sweep.add(sweepKey(object));
    }
    if (!after) return;
    if (!before || isFinished(after) !== isFinished(before)) wakeChildren(after, !before && isRoot(after));
    // A failure may leave Tasks with nothing to wait for.
    if (hasFailed(after) && !(before && hasFailed(before)))
      for (const task of cache.tasksOfRun(after).waiting) queues.Task.add(keyOf(task));
    const controlChanged =
      !before || before.spec.suspend !== after.spec.suspend || before.spec.cancel !== after.spec.cancel;
    if (isRoot(after) && controlChanged)
      for (const task of cache.tasksOfRun(after).unfinished) queues.Task.add(keyOf(task));
  };
  return {
    Workflow: runnable,
    Chain: runnable,
    Task(before, after) {
      semaphores.taskChanged(before, after);
      turns.taskChanged(before, after);
      runnable(before, after);
      const task = after ?? before;
      if (task) wake(task.metadata.namespace, rootOf(task));
    },
    Pod(before, after) {
      semaphores.podChanged(before, after);
      const pod = after ?? before;
      const owner = pod && ownerOf(pod);
      if (pod && owner?.kind === "Task") wake(pod.metadata.namespace, owner);
    },
    Library(before, after) {
      if (before || !after) return;
      for (const kind of ["Workflow", "Chain", "Task"] as const) {
        for (const root of cache[kind].values()) {
          if (
            (!root.status?.catalog || root.status.reason === "WaitingForLibrary") &&
            libraryNames(root.spec).includes(after.metadata.name)
          )
            queues[kind].add(keyOf(root));
        }
      }
    },
    Schedule: (_before, after) => after && queues.Schedule.add(keyOf(after)),
  };
}
