import { bundleFileName, hasFiles, needsStore, packagesFileName } from "../../api/bundles.ts";
import type { DeclaredFile, StoreFields } from "../../api/call.ts";
import { type FileHandle, fileNames, holdsFiles, isFileList } from "../../api/files.ts";
import { own } from "../../api/json.ts";
import type { Service } from "../../api/resources.ts";
import { type Catalog, ValueLost } from "../../api/stored.ts";
import { bagOf } from "../../engine/bag.ts";
import { filesIn } from "../../engine/file-values.ts";
import type { Context } from "../../state/context.ts";
import { namedFileConfigMap, resolveNamedFile } from "../../state/named-files.ts";
import { namedFilesHome } from "../../state/store-needs.ts";
import type { Work } from "../executor.ts";

const declaredFiles = (declared: Service["params"] | Service["results"] = {}): Record<string, DeclaredFile> =>
  Object.fromEntries(
    Object.entries(declared)
      .filter(([, each]) => holdsFiles(each))
      .map(([name, each]) => [
        name,
        { list: isFileList(each) || undefined, path: typeof each.path === "string" ? each.path : undefined },
      ]),
  );

/** `$orig` may reach any layer, so the params of all count. */
const fileParamsByService = (catalog: Catalog): Record<string, string[]> =>
  Object.fromEntries(
    [...catalog]
      .map(([name, layers]): [string, string[]] => [
        name,
        [...new Set(layers.flatMap(({ service }) => fileNames(service.params)))],
      ])
      .filter(([, names]) => names.length > 0),
  );

async function filesField(context: Context, { root, inputs }: Work, service: Service): Promise<StoreFields["files"]> {
  const catalog = service.children && context.store ? await context.values.catalog(root) : undefined;
  const mayMeetFiles = catalog && [...catalog.values()].flat().some((layer) => hasFiles(layer.service));
  if (!needsStore(service) && !mayMeetFiles) return undefined;
  return {
    api: context.settings.taskApiUrl,
    params: declaredFiles(service.params),
    results: declaredFiles(service.results),
    bag: catalog && filesIn(bagOf(inputs)).filter((name) => !own(service.params, name)),
    services: catalog && fileParamsByService(catalog),
  };
}

/** What call.json says about the store. `service` is as this attempt runs it, with its paths computed. */
export async function storeFields(context: Context, work: Work, service: Service): Promise<StoreFields> {
  const named = async (name: string): Promise<FileHandle> => {
    const file = await resolveNamedFile(context.kube, namedFilesHome(work.library, work.task.metadata.namespace), name);
    if (!file) throw new ValueLost(`ConfigMap ${namedFileConfigMap(name)} has been deleted`);
    return file;
  };
  const { bundle, packages, workingDir } = service.script ?? {};
  return {
    files: await filesField(context, work, service),
    bundle: bundle && {
      ...bundle,
      workingDir: workingDir === undefined ? undefined : true,
      file: bundle.stored ? await named(bundleFileName(bundle)) : undefined,
    },
    packages: packages && { ...packages, file: await named(packagesFileName(packages)) },
  };
}
