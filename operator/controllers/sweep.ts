import { LABEL } from "../api/names.ts";
import { isFinished } from "../api/resources.ts";
import { keyOf } from "../kube/store.ts";
import type { Context } from "../state/context.ts";
import { deleteExpiredResults } from "../state/result-cache.ts";
import type { Queues } from "./watches.ts";

/** Every unfinished object is reconciled this often, in case an event was missed. */
const RESYNC_MS = 300_000;
export const RESYNC = "resync";

/** Besides the periodic pass, a key is `NAMESPACE/UID` of a deleted root whose remains are to go in bulk. */
export async function sweep(context: Context, queues: Queues, key: string): Promise<number | undefined> {
  const { cache, kube, clock, settings } = context;
  if (key !== RESYNC) {
    const [namespace = "", uid] = key.split("/");
    for (const kind of ["Pod", "Chain", "Task", "ConfigMap"] as const)
      await kube.deleteCollection(kind, namespace, `${LABEL.run}=${uid}`);
    return undefined;
  }
  for (const kind of ["Workflow", "Chain", "Task"] as const) {
    for (const object of cache[kind].values()) if (!isFinished(object)) queues[kind].add(keyOf(object));
  }
  for (const namespace of settings.watchNamespaces.length > 0 ? settings.watchNamespaces : [undefined])
    await deleteExpiredResults(context, namespace);
  return clock.now() + RESYNC_MS;
}
