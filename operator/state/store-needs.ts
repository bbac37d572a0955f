import { hasFiles, namedFilesOf, needsStore } from "../api/bundles.ts";
import type { Target } from "../engine/catalog.ts";
import { type Failure, failure } from "../engine/progress.ts";
import type { Context } from "./context.ts";
import { namedFileConfigMap, resolveNamedFile } from "./named-files.ts";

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
    if (await resolveNamedFile(kube, namespace, wanted)) continue;
    const what = wanted.startsWith("packages") ? "packages" : "code";
    const each = library?.includes("/") ? ". Each namespace that uses a shared Library needs its own copy" : "";
    return failure(
      "NotPushed",
      `namespace ${namespace} lacks the ${what} of ${name} (ConfigMap ${namedFileConfigMap(wanted)}); run \`baton render --push -n ${namespace}\` on its project${each}`,
    );
  }
  return undefined;
}
