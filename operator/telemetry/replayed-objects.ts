import { LABEL } from "../api/names.ts";
import { isRoot, RUN_KINDS, type Runnable } from "../api/resources.ts";
import { listAll } from "../kube/port.ts";
import type { Context } from "../state/context.ts";
import { FINISHED_ROOTS_PER_PAGE } from "../state/finished.ts";
import { finishedRootSelector, watchedNamespaces } from "../state/write-through.ts";
import { milestonesOf } from "./milestones.ts";

/** The objects that have events from `since` on: those of `cached`, and those that are labelled finished. */
export async function objectsToReplay(context: Context, cached: Runnable[], since: number): Promise<Runnable[]> {
  const { kube, settings } = context;
  const found = new Map<string, Runnable>();
  const take = (object: Runnable): void => {
    if (!found.has(object.metadata.uid) && milestonesOf(object).some(({ at }) => at >= since))
      found.set(object.metadata.uid, object);
  };
  cached.forEach(take);
  for (const namespace of watchedNamespaces(settings)) {
    for (const kind of RUN_KINDS) {
      const labelSelector = finishedRootSelector(kind, settings);
      for await (const root of listAll(kube, kind, { namespace, labelSelector, limit: FINISHED_ROOTS_PER_PAGE }))
        take(root);
    }
  }
  // Tasks are labelled before their root, so a root in the cache may lack some too.
  for (const { metadata } of [...found.values()].filter((object) => isRoot(object) && object.status?.finishedAt)) {
    const labelSelector = `${LABEL.run}=${metadata.uid},${LABEL.finished}`;
    for await (const task of listAll(kube, "Task", { namespace: metadata.namespace, labelSelector })) take(task);
  }
  return [...found.values()];
}
