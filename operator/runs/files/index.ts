import { LABEL } from "../../api/names.ts";
import type { Runnable } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import type { FileStore } from "../../store/file-store.ts";
import type { Files } from "./files.ts";
import { filesOver } from "./over-way.ts";
import type { Way } from "./way.ts";

export type { Files } from "./files.ts";

/** Throws if there is no store. */
export type OpenStore = () => FileStore | Promise<FileStore>;

const stores = new WeakMap<Kube, OpenStore>();
const opened = new WeakMap<Kube, Map<string, Files>>();

/** Lets whoever holds `kube` use a store of this process. All others go through a relay pod. */
export function useStore(kube: Kube, open: OpenStore): void {
  stores.set(kube, open);
}

async function wayFor(kube: Kube, namespace: string, instance: string | undefined): Promise<Way> {
  const open = stores.get(kube);
  if (open) return (await import("./by-store.ts")).byStore(kube, namespace, await open());
  return new (await import("./by-relay.ts")).ByRelay({ kube, namespace, instance });
}

/**
 * The files of a namespace, for whoever holds `kube`. Nothing is started or loaded before the first transfer.
 * `instance` is the `baton.dev/instance` label of the install whose store is meant.
 */
export function filesOf(kube: Kube, namespace: string, instance?: string): Files {
  const key = `${namespace}/${instance ?? ""}`;
  const all = opened.get(kube) ?? new Map<string, Files>();
  const files = all.get(key) ?? filesOver(kube, namespace, () => wayFor(kube, namespace, instance));
  opened.set(kube, all.set(key, files));
  return files;
}

/** The files that a Workflow, Chain or Task can name. */
export const filesOfRun = (kube: Kube, { metadata }: Runnable): Files =>
  filesOf(kube, metadata.namespace, metadata.labels?.[LABEL.instance]);

/** Ends whatever `filesOf` has started for `kube`. */
export async function closeFiles(kube: Kube): Promise<void> {
  const all = [...(opened.get(kube)?.values() ?? [])];
  opened.delete(kube);
  await Promise.all(all.map((files) => files.close()));
}
