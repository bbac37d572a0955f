import type { Kube } from "../../kube/port.ts";
import { Refusal } from "../refusal.ts";
import type { Files } from "./files.ts";

export type { Files } from "./files.ts";

type Opener = (namespace: string) => Files;

const openers = new WeakMap<Kube, Opener>();
const opened = new WeakMap<Kube, Map<string, Files>>();

/** Says how those who hold `kube` reach the store. */
export function reachFilesBy(kube: Kube, open: Opener): void {
  openers.set(kube, open);
}

/** The files of a namespace, for whoever holds `kube`. Nothing is started or loaded before the first transfer. */
export function filesOf(kube: Kube, namespace: string): Files {
  const open = openers.get(kube);
  if (!open) throw new Refusal("NotApplicable", "this connection cannot reach the store");
  const byNamespace = opened.get(kube) ?? new Map<string, Files>();
  const files = byNamespace.get(namespace) ?? open(namespace);
  opened.set(kube, byNamespace.set(namespace, files));
  return files;
}

/** Ends whatever `filesOf` has started for `kube`. */
export async function closeFiles(kube: Kube): Promise<void> {
  const all = [...(opened.get(kube)?.values() ?? [])];
  opened.delete(kube);
  await Promise.all(all.map((files) => files.close()));
}
