import type { Draft, Library, Runnable, WorkflowSpec } from "../api/resources.ts";
import { type Finding, formatFinding } from "../manifests/findings.ts";
import { type Loaded, librariesIn, loadManifests, MANIFEST_FILE, rootsIn } from "../manifests/load.ts";
import type { Manifest } from "../manifests/manifest.ts";
import { InputError } from "./exit.ts";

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
}

const FINDINGS_SHOWN = 50;

export const shortened = (lines: string[]): string[] =>
  lines.length > FINDINGS_SHOWN
    ? [...lines.slice(0, FINDINGS_SHOWN), `and ${lines.length - FINDINGS_SHOWN} more`]
    : lines;

export function refuseFindings(findings: readonly Finding[]): void {
  if (findings.length > 0) throw new InputError(shortened(findings.map(formatFinding)).join("\n"));
}

export async function loadValid(paths: readonly string[]): Promise<Loaded> {
  const loaded = await loadManifests(paths);
  refuseFindings(loaded.findings);
  return loaded;
}

/** Splits the values of a repeatable option that also takes `a,b`. */
export const commaSeparated = (values: readonly string[] = []): string[] =>
  values.flatMap((value) => value.split(",")).flatMap((word) => word.trim() || []);

const isPath = (word: string): boolean => word === "-" || /[/\\]/.test(word) || MANIFEST_FILE.test(word);

export async function loadSources({ filename = [], plugins: named }: SourceOptions): Promise<Sources> {
  const loaded = await loadValid(filename);
  const libraries = librariesIn(loaded);
  const plugins: string[] = [];
  for (const word of commaSeparated(named)) {
    if (!isPath(word)) {
      plugins.push(word);
      continue;
    }
    const found = librariesIn(await loadValid([word]));
    if (found.size === 0) throw new InputError(`--plugins ${word}: there is no Library in it`);
    for (const [name, manifest] of found) {
      const twin = libraries.get(name)?.object;
      const differs = twin && JSON.stringify(twin.spec) !== JSON.stringify(manifest.object.spec);
      if (differs) throw new InputError(`--plugins ${word}: another Library is also named "${name}"; rename one`);
      libraries.set(name, manifest);
      plugins.push(name);
    }
  }
  return { loaded, roots: rootsIn(loaded), libraries, plugins };
}

/** The services of the files, as `--chain` and `baton info` see them: the Libraries', or else a lone Workflow's. */
export function servicesInFiles(sources: Sources): Pick<WorkflowSpec, "libraries" | "services" | "plugins"> {
  const { roots, plugins } = sources;
  const libraries = [...sources.libraries.keys()].filter((name) => !plugins.includes(name));
  const spec = libraries.length === 0 && roots.length === 1 ? roots[0]?.object.spec : undefined;
  return {
    libraries: spec?.libraries ?? libraries,
    services: spec?.services,
    plugins: [...(spec?.plugins ?? []), ...plugins],
  };
}
