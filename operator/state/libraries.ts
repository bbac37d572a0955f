import type { Library } from "../api/resources.ts";
import { libraryPlace } from "../engine/catalog.ts";
import type { Kube } from "../kube/port.ts";
import { withStd } from "../std/library.ts";

/** The Libraries that a run in a namespace lists, by the names that it uses. Those that are absent are left out. */
export async function readLibraries(
  kube: Kube,
  namespace: string,
  names: readonly string[],
  gitImage?: string,
): Promise<Map<string, Library>> {
  const found = await Promise.all(names.map((name) => kube.get("Library", ...libraryPlace(name, namespace))));
  return withStd(new Map(names.flatMap((name, at) => (found[at] ? [[name, found[at]]] : []))), names, gitImage);
}
