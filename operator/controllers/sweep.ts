import { LABEL } from "../api/names.ts";
import { isFinished, ownerOf, RUN_KINDS, type Runnable } from "../api/resources.ts";
import { keyOf } from "../kube/store.ts";
import type { Context } from "../state/context.ts";
import { deleteExpiredResults } from "../state/result-cache.ts";
import { watchedNamespaces } from "../state/write-through.ts";
import type { Queues } from "./watches.ts";

/** Every unfinished object is reconciled this often, in case an event was missed. */
const RESYNC_MS = 300_000;
export const RESYNC = "resync";

/** The queue's key for a run whose root has left the cache. */
export const sweepKey = ({ kind, metadata: { namespace, name, uid } }: Runnable): string =>
  [namespace, kind, name, uid].join("/");

/** Garbage collection removes about 20 objects a second, which is soon enough for a run this small. */
const SMALL_RUN_TASKS = 20;

/** A root that lingered with a deletion timestamp was deleted with a policy that garbage collection has carried out. */
export const wantsSweep = (vanished: Runnable, tasks: number): boolean =>
  tasks > SMALL_RUN_TASKS && !vanished.metadata.deletionTimestamp;

/** Deletes what a deleted run made, in bulk, which is much quicker than garbage collection. */
async function sweepRun({ kube }: Context, key: string): Promise<void> {
  const [namespace = "", kind, name = "", uid] = key.split("/");
  // A root also leaves the cache when its labels stop matching the watch.
  const root = await kube.get(kind as Runnable["kind"], namespace, name);
  if (root?.metadata.uid === uid) return;
  const labelSelector = `${LABEL.run}=${uid}`;
  // `kubectl delete --cascade=orphan` asks to keep it all, and leaves what the root owned with no owner.
  const catalogs = { namespace, labelSelector: `${labelSelector},${LABEL.role}=catalog`, metadataOnly: true };
  if ((await kube.list("ConfigMap", catalogs)).items.some((catalog) => !ownerOf(catalog))) return;
  for (const made of ["Pod", "Chain", "Task", "ConfigMap"] as const)
    await kube.deleteCollection(made, namespace, labelSelector);
}

/** `key` is RESYNC for the periodic pass, or else from `sweepKey`. */
export async function sweep(context: Context, queues: Queues, key: string): Promise<number | undefined> {
  const { cache, clock, settings } = context;
  if (key !== RESYNC) {
    await sweepRun(context, key);
    return undefined;
  }
  for (const kind of RUN_KINDS) {
    for (const object of cache[kind].values()) if (!isFinished(object)) queues[kind].add(keyOf(object));
  }
  for (const namespace of watchedNamespaces(settings)) await deleteExpiredResults(context, namespace);
  return clock.now() + RESYNC_MS;
}
