import { STD, STD_SERVICES } from "../../api/names.ts";
import { didYouMean, formatProblem } from "../../api/problems.ts";
import type { Library } from "../../api/resources.ts";
import { validateResource } from "../../api/validate.ts";
import { allServices, libraryNames } from "../../engine/catalog.ts";
import { objectsOf } from "../../manifests/load.ts";
import { basesLast } from "../../runs/libraries.ts";
import { listLibraries, readSharedLibraries } from "../../runs/submit.ts";
import { withStd } from "../../std/library.ts";
import { InputError } from "../exit.ts";
import type { ConnectionOptions, OutputOptions } from "../options.ts";
import { note, print, printData } from "../output.ts";
import { commaSeparated, loadSources, type SourceOptions, servicesInFiles } from "../sources.ts";
import { oneLine } from "../text.ts";
import { formatArgument, formatService, formatServiceList, helpFor, type ServiceHelp } from "../views/services.ts";

type InfoOptions = SourceOptions & ConnectionOptions & OutputOptions & { local?: boolean; useLibrary?: string[] };

async function namespaceLibraries(options: ConnectionOptions): Promise<Library[]> {
  const { usingCluster } = await import("../connection.ts");
  const libraries = await usingCluster(options, ({ kube, namespace }) => listLibraries(kube, namespace));
  return basesLast([...libraries.values()]).filter((library) => {
    const [problem] = validateResource(library);
    if (problem) note(oneLine(`warning: ${formatProblem({ ...problem, library: library.metadata.name })}`));
    return !problem;
  });
}

async function sharedLibraries(options: InfoOptions, listed: string[]): Promise<Map<string, Library>> {
  if (!listed.some((name) => name.includes("/"))) return new Map();
  const { usingCluster } = await import("../connection.ts");
  return usingCluster(options, ({ kube }) => readSharedLibraries(kube, listed));
}

async function findServices(options: InfoOptions): Promise<ServiceHelp[]> {
  const sources = await loadSources(options);
  const spec = servicesInFiles(sources);
  const named = commaSeparated(options.useLibrary);
  spec.libraries = [...named, ...(spec.libraries ?? [])];
  const listsAll = !options.filename && named.length === 0;
  const needsCluster = listsAll || libraryNames(spec).some((name) => !sources.libraries.has(name));
  const stored = needsCluster && !options.local ? await namespaceLibraries(options) : [];
  const usersOwn = new Map([
    ...stored.map((one) => [one.metadata.name, one] as const),
    ...(options.local ? [] : await sharedLibraries(options, libraryNames(spec))),
    ...objectsOf(sources.libraries),
  ]);
  const libraries = withStd(usersOwn, libraryNames(spec));
  const absent = libraryNames(spec).find((name) => !libraries.has(name));
  if (absent) throw new InputError(`there is no Library "${absent}"${didYouMean(absent, libraries.keys())}`);
  if (listsAll) spec.libraries = [...libraries.keys()].filter((name) => !sources.plugins.includes(name));
  return helpFor(allServices(spec, libraries));
}

export async function info(name: string | undefined, options: InfoOptions): Promise<void> {
  const services = await findServices(options);
  if (name === undefined) {
    if (await printData(options.output, services)) return;
    if (services.length > 0) print(formatServiceList(services));
    else note("No services. Apply a Library to the namespace, or name files with -f.");
    return;
  }
  const builtIn = STD_SERVICES.includes(name)
    ? helpFor(allServices({ libraries: [STD] }, withStd(new Map(), [STD])))
    : [];
  const service = [...services, ...builtIn].find((help) => help.name === name);
  const valueNames = (help: ServiceHelp): string[] => [...Object.keys(help.params), ...help.returns];
  const users = services.filter((help) => valueNames(help).includes(name));
  if (!service && users.length === 0) {
    const names = [...services.map((help) => help.name), ...services.flatMap(valueNames)];
    throw new InputError(`there is no service or argument "${name}"${didYouMean(name, names)}`);
  }
  if (await printData(options.output, service ?? { argument: name, services: users })) return;
  print([service && formatService(service), formatArgument(name, users)].filter(Boolean).join("\n\n"));
}
