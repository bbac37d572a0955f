import { LABEL } from "../api/names.ts";
import type { Resource, Runnable } from "../api/resources.ts";
import type { Kind, Kube } from "../kube/port.ts";
import type { Store } from "../kube/store.ts";
import type { Settings } from "../settings/settings.ts";
import { CACHED_KINDS, type Cache, type CachedKind } from "./cache.ts";

const ours = ({ instance }: Settings): string => (instance ? `${LABEL.instance}=${instance}` : `!${LABEL.instance}`);

/** The labels of the objects that this install keeps in its cache. Libraries are shared by all installs. */
export function selectorFor(kind: CachedKind, settings: Settings): string | undefined {
  if (kind === "Library") return undefined;
  if (kind === "Schedule") return ours(settings);
  return `${kind === "Pod" ? `${LABEL.role},` : ""}${ours(settings)},!${LABEL.finished}`;
}

/** The labels of this install's roots that have left its cache. */
export const finishedRootSelector = (kind: Runnable["kind"], settings: Settings): string =>
  `${kind === "Workflow" ? "" : `!${LABEL.run},`}${ours(settings)},${LABEL.finished}`;

/** One entry for each watch that a kind needs; `undefined` is every namespace. */
export const watchedNamespaces = ({ watchNamespaces }: Settings): (string | undefined)[] =>
  watchNamespaces.length > 0 ? watchNamespaces : [undefined];

/** An object that no watch covers must stay out of the cache: nothing would ever remove it. */
function isWatched(kind: Kind, { metadata }: Resource, { instance, watchNamespaces }: Settings): kind is CachedKind {
  if (!(CACHED_KINDS as readonly string[]).includes(kind)) return false;
  if (watchNamespaces.length > 0 && !watchNamespaces.includes(metadata.namespace)) return false;
  if (kind === "Library") return true;
  if (kind !== "Schedule" && metadata.labels?.[LABEL.finished] !== undefined) return false;
  return (
    metadata.labels?.[LABEL.instance] === (instance || undefined) &&
    (kind !== "Pod" || LABEL.role in (metadata.labels ?? {}))
  );
}

/** A Kube whose answers enter the cache at once. `guard` is called before each write, and stops it by throwing. */
export function writeThrough(kube: Kube, cache: Cache, settings: Settings, guard: () => void = () => undefined): Kube {
  const keep = <T extends Resource | undefined>(kind: Kind, object: T): T => {
    if (object && isWatched(kind, object, settings)) (cache[kind] as unknown as Store<Resource>).remember(object);
    return object;
  };
  const guarded = async <T>(write: () => Promise<T>): Promise<T> => {
    guard();
    return write();
  };
  return {
    get: async (kind, namespace, name) => keep(kind, await kube.get(kind, namespace, name)),
    list: (kind, options) => kube.list(kind, options),
    watch: (kind, options) => kube.watch(kind, options),
    logs: (namespace, pod, options) => kube.logs(namespace, pod, options),
    async create(kind, draft, options) {
      const created = await guarded(() => kube.create(kind, draft, options));
      return options?.dryRun ? created : keep(kind, created);
    },
    update: async (kind, object) => keep(kind, await guarded(() => kube.update(kind, object))),
    updateStatus: async (kind, object) => keep(kind, await guarded(() => kube.updateStatus(kind, object))),
    patch: async (kind, namespace, name, patch) =>
      keep(kind, await guarded(() => kube.patch(kind, namespace, name, patch))),
    delete: (kind, namespace, name, options) => guarded(() => kube.delete(kind, namespace, name, options)),
    deleteCollection: (kind, namespace, selector) => guarded(() => kube.deleteCollection(kind, namespace, selector)),
    attach: (namespace, pod) => guarded(() => kube.attach(namespace, pod)),
  };
}
