import { hasFiles, namedFilesOf, needsStore } from "../api/bundles.ts";
import { libraryPlace, type Target } from "../engine/catalog.ts";
import { type Failure, failure } from "../engine/progress.ts";
import type { Context } from "./context.ts";
import { namedFileConfigMap, resolveNamedFile } from "./named-files.ts";

/** A shared Library's code and packages are in its own namespace. */
export const namedFilesHome = (library: string | undefined, namespace: string): string =>
  libraryPlace(library ?? "", namespace)[0];

/** Why a service cannot be called: there is no store, or its code or packages are not in it. */
export async function storeRefusal(
  { kube, store }: Context,
  namespace: string,
  { name, service, library }: Target,
): Promise<Failure | undefined> {
  if (!needsStore(service)) return undefined;
  if (!store) {
    const need = hasFiles(service)
      ? "takes or gives a file"
      : service.script?.packages
        ? "has packages"
        : "has a large bundle";
    const cure = "set store in the chart's values, or store.bundled: true to try one";
    return failure("NoStore", `${name} ${need}, and this install has no store; ${cure}`);
  }
  for (const wanted of namedFilesOf(service)) {
    const home = namedFilesHome(library, namespace);
    if (await resolveNamedFile(kube, home, wanted)) continue;
    const what = `the ${wanted.startsWith("packages") ? "packages" : "code"} of ${name}`;
    const cure = `run \`baton render --push -n ${home}\` on its project`;
    return failure("NotPushed", `namespace ${home} lacks ${what} (ConfigMap ${namedFileConfigMap(wanted)}); ${cure}`);
  }
  return undefined;
}
