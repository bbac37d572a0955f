import { own } from "../api/json.ts";
import type { Library, Runnable } from "../api/resources.ts";
import { type Layer, packTexts } from "../api/stored.ts";
import { allServices, reachable } from "../engine/catalog.ts";
import { catalogTexts } from "../engine/check.ts";
import { withFetcher } from "../std/library.ts";
import type { Context } from "./context.ts";

const hashOfBundle = ({ service }: Layer): string | undefined =>
  service.script?.bundle?.stored ? undefined : service.script?.bundle?.sha256;

/** Copies the services that a run can reach, and each of their bundles once. It returns the catalogue's ConfigMaps. */
export async function freezeCatalog(
  { values }: Context,
  root: Runnable,
  libraries: ReadonlyMap<string, Library>,
): Promise<string[]> {
  const catalog = withFetcher(reachable(allServices(root.spec, libraries), root));
  const archives = new Map<string, string>();
  for (const layer of [...catalog.values()].flat()) {
    const [hash, home] = [hashOfBundle(layer), layer.library === undefined ? root : libraries.get(layer.library)];
    if (hash) archives.set(hash, JSON.stringify(own(home?.spec.bundles, hash)));
  }
  const refs = await values.writeAll(root, "values", archives);
  const withBundle = (layer: Layer): Layer => ({ ...layer, bundle: own(refs, hashOfBundle(layer) ?? "") });
  const frozen = new Map([...catalog].map(([name, layers]) => [name, layers.map(withBundle)]));
  const names: string[] = [];
  for (const group of packTexts(catalogTexts(frozen))) names.push(await values.write(root, "catalog", group));
  return names;
}
