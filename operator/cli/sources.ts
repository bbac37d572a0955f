import { existsSync } from "node:fs";
import type { Draft, Library, Runnable, WorkflowSpec } from "../api/resources.ts";
import { type Finding, formatFinding } from "../manifests/findings.ts";
import {
  CODE_FILE,
  type CodeReader,
  type Loaded,
  librariesIn,
  loadManifests,
  MANIFEST_FILE,
  rootsIn,
} from "../manifests/load.ts";
import type { Manifest } from "../manifests/manifest.ts";
import { ProjectError } from "../projects/front-end.ts";
import type { Destination } from "../projects/ship.ts";
import { Shipment } from "../projects/shipment.ts";
import { InputError } from "./exit.ts";
import { note } from "./output.ts";
import { printable } from "./text.ts";

export interface SourceOptions {
  filename?: string[];
  plugins?: string[];
}

/** What `-f` and `--plugins` name. */
export interface Sources {
  loaded: Loaded;
  roots: Manifest<Draft<Runnable>>[];
  /** Those in files, plugins included. */
  libraries: Map<string, Manifest<Library>>;
  plugins: string[];
  /** Pass it to `ship` before any of the objects is used to run something. */
  shipment: Shipment;
}

const FINDINGS_SHOWN = 50;

export const shortened = (lines: string[]): string[] =>
  lines.length > FINDINGS_SHOWN
    ? [...lines.slice(0, FINDINGS_SHOWN), `and ${lines.length - FINDINGS_SHOWN} more`]
    : lines;

export function refuseFindings(findings: readonly Finding[]): void {
  if (findings.length > 0) throw new InputError(shortened(findings.map(formatFinding)).join("\n"));
}

export const newShipment = (): Shipment => new Shipment((text) => note(printable(text)));

function asInputError(error: unknown): never {
  throw error instanceof ProjectError ? new InputError(error.message) : error;
}

/** Plain manifests do not wait for the code that reads projects to load. */
function codeReader(shipment: Shipment): CodeReader {
  let reader: Promise<CodeReader> | undefined;
  const loaded = () =>
    (reader ??= import("../projects/reader.ts").then(({ ProjectReader }) => new ProjectReader(shipment)));
  return {
    read: async (path) => (await loaded()).read(path),
    complete: async (site) => {
      if (site.file || typeof site.script.packages === "boolean") await (await loaded()).complete(site);
    },
  };
}

/** Reads manifests and projects. It runs the files of decorated functions among them. */
export const loadFiles = (paths: readonly string[], shipment = newShipment()): Promise<Loaded> =>
  loadManifests(paths, codeReader(shipment)).catch(asInputError);

/** Resolves the packages of the loaded objects, writes them into those objects, and uploads what the store lacks. */
export async function ship(shipment: Shipment, destination: Destination): Promise<void> {
  if (!shipment.isEmpty) await (await import("../projects/ship.ts")).ship(shipment, destination).catch(asInputError);
}

/** A plugin overrides the services that it defines, not those that it imports in order to call them. */
function dropImported(plugin: Manifest<Library> | undefined): void {
  for (const name of plugin?.imported ?? []) delete plugin?.object.spec.services[name];
}

export async function loadValid(paths: readonly string[], shipment?: Shipment): Promise<Loaded> {
  const loaded = await loadFiles(paths, shipment);
  refuseFindings(loaded.findings);
  const libraries = librariesIn(loaded);
  for (const { object } of loaded.manifests) {
    const run = "workflow" in object.spec ? object.spec.workflow : object.kind === "Library" ? {} : object.spec;
    for (const name of ("plugins" in run && run.plugins) || []) dropImported(libraries.get(name));
  }
  return loaded;
}

/** Splits the values of a repeatable option that also takes `a,b`. */
export const commaSeparated = (values: readonly string[] = []): string[] =>
  values.flatMap((value) => value.split(",")).flatMap((word) => word.trim() || []);

const isPath = (word: string): boolean =>
  word === "-" || /[/\\]/.test(word) || MANIFEST_FILE.test(word) || (CODE_FILE.test(word) && existsSync(word));

export async function loadSources({ filename = [], plugins: named }: SourceOptions): Promise<Sources> {
  const shipment = newShipment();
  const loaded = await loadValid(filename, shipment);
  const libraries = librariesIn(loaded);
  const plugins: string[] = [];
  for (const word of commaSeparated(named)) {
    if (!isPath(word)) {
      dropImported(libraries.get(word));
      plugins.push(word);
      continue;
    }
    const found = librariesIn(await loadValid([word], shipment));
    if (found.size === 0) throw new InputError(`--plugins ${word}: there is no Library in it`);
    for (const [name, manifest] of found) {
      for (const one of [manifest, libraries.get(name)]) dropImported(one);
      const twin = libraries.get(name)?.object;
      const differs = twin && JSON.stringify(twin.spec) !== JSON.stringify(manifest.object.spec);
      if (differs) throw new InputError(`--plugins ${word}: another Library is also named "${name}"; rename one`);
      libraries.set(name, manifest);
      plugins.push(name);
    }
  }
  return { loaded, roots: rootsIn(loaded), libraries, plugins, shipment };
}

/** The services of the files, as `--chain` and `baton info` see them: the Libraries', or else a lone Workflow's. */
export function servicesInFiles(
  sources: Sources,
): Pick<WorkflowSpec, "libraries" | "services" | "bundles" | "plugins"> {
  const { roots, plugins } = sources;
  const libraries = [...sources.libraries.keys()].filter((name) => !plugins.includes(name));
  const spec = libraries.length === 0 && roots.length === 1 ? roots[0]?.object.spec : undefined;
  return {
    libraries: spec?.libraries ?? libraries,
    services: spec?.services,
    bundles: spec?.bundles,
    plugins: [...(spec?.plugins ?? []), ...plugins],
  };
}
