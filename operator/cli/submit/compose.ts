import { API_VERSION } from "../../api/names.ts";
import { formatProblem, type Problem } from "../../api/problems.ts";
import type { Draft, Library, Runnable } from "../../api/resources.ts";
import { oversizedObject, validateResource } from "../../api/validate.ts";
import { allServices, libraryNames } from "../../engine/catalog.ts";
import { checkRun } from "../../engine/check.ts";
import { formatFinding, formatPlace } from "../../manifests/findings.ts";
import { objectsOf } from "../../manifests/load.ts";
import { findingOf } from "../../manifests/manifest.ts";
import { chooseLibraries } from "../../runs/libraries.ts";
import { withStd } from "../../std/library.ts";
import { InputError } from "../exit.ts";
import type { TypedArgument } from "../free-arguments.ts";
import { commaSeparated, type SourceOptions, type Sources, servicesInFiles } from "../sources.ts";
import { argumentsFor } from "./arguments.ts";

export interface ComposeOptions extends SourceOptions {
  chain?: string[];
  useLibrary?: string[];
  typed: TypedArgument[];
}

type Libraries = ReadonlyMap<string, Library>;

/** A run that has passed every check, and all the Libraries that it could name. */
export interface Composed {
  root: Draft<Runnable>;
  libraries: Libraries;
}

const unlessEmpty = (names: string[]): string[] | undefined => (names.length > 0 ? names : undefined);

/** The run in the files. There is none with `--chain`, which makes its own. */
export function writtenRoot(
  { roots, libraries }: Sources,
  { chain }: ComposeOptions,
): Sources["roots"][number] | undefined {
  if (chain) return undefined;
  if (roots.length === 1) return roots[0];
  if (roots.length === 0) {
    const names = [...libraries.values()].flatMap(({ object }) => Object.keys(object.spec.services));
    const offer =
      names.length > 0 ? `\nThe files have ${names.slice(0, 20).join(", ")}${names.length > 20 ? ", ..." : ""}` : "";
    throw new InputError(`nothing to run: name a Workflow with -f, or services with --chain a,b${offer}`);
  }
  const list = roots.map(({ object, locate }) => `${object.metadata.name ?? object.kind} (${formatPlace(locate([]))})`);
  throw new InputError(`submit starts one run, and the files hold ${roots.length}: ${list.join(", ")}`);
}

function chainRoot(sources: Sources, options: ComposeOptions, known: Libraries): Draft<Runnable> {
  const services = commaSeparated(options.chain);
  if (services.length === 0) throw new InputError("--chain needs at least one service");
  const { libraries = [], plugins = [], ...inline } = servicesInFiles(sources);
  const named = [...commaSeparated(options.useLibrary), ...libraries];
  if (!options.filename && !options.useLibrary) {
    const candidates = [...known].flatMap(([name, library]) => (plugins.includes(name) ? [] : [library]));
    named.push(
      ...chooseLibraries(
        services,
        candidates,
        plugins.flatMap((name) => known.get(name) ?? []),
      ),
    );
  }
  return {
    apiVersion: API_VERSION,
    kind: "Workflow",
    metadata: { generateName: services[0]?.slice(0, 40) },
    spec: {
      chain: services.map((service) => ({ service })),
      libraries: unlessEmpty(named),
      plugins: unlessEmpty(plugins),
      ...inline,
    },
  };
}

/** Libraries in the files that the run does not list go beneath its own, if they have a service that it lacks. */
function extendedRoot(
  root: Draft<Runnable>,
  sources: Sources,
  options: ComposeOptions,
  known: Libraries,
): Draft<Runnable> {
  const plugins = [...(root.spec.plugins ?? []), ...sources.plugins];
  const listed = [...(root.spec.libraries ?? []), ...commaSeparated(options.useLibrary)];
  const catalog = allServices({ ...root.spec, libraries: listed, plugins }, known);
  const unlisted = [...sources.libraries].flatMap(([name, { object }]) =>
    Object.keys(object.spec.services).every((service) => catalog.has(service)) ? [] : [name],
  );
  const spec = { ...root.spec, libraries: unlessEmpty([...unlisted, ...listed]), plugins: unlessEmpty(plugins) };
  return { ...root, spec } as Draft<Runnable>;
}

function describe(problem: Problem, sources: Sources, options: ComposeOptions): string {
  const { library, path, message } = problem;
  const manifest = library === undefined ? writtenRoot(sources, options) : sources.libraries.get(library);
  const [, field, key] = path;
  if (library === undefined) {
    if (field === "args" && options.typed.some(({ name }) => name === key)) return `--${key}: ${message}`;
    if (field === "libraries" || field === "plugins") return message;
    if (options.chain && field === "chain") return `--chain: ${message}`;
  }
  return manifest ? formatFinding(findingOf(manifest, problem)) : formatProblem(problem);
}

/** Builds the run that the command line asks for, and refuses it if anything is known to be wrong. */
export function composeRun(sources: Sources, options: ComposeOptions, inNamespace: Libraries): Composed {
  const usersOwn = new Map([...inNamespace, ...objectsOf(sources.libraries)]);
  const refuse = (problems: Problem[]): void => {
    if (problems.length > 0) throw new InputError(problems.map((p) => describe(p, sources, options)).join("\n"));
  };
  const written = writtenRoot(sources, options)?.object;
  const bare = written ? extendedRoot(written, sources, options, usersOwn) : chainRoot(sources, options, usersOwn);
  refuse(validateResource(bare));
  const libraries = withStd(usersOwn, libraryNames(bare.spec));
  for (const library of libraryNames(bare.spec).filter((name) => libraries.has(name))) {
    refuse(validateResource(libraries.get(library)).map((problem) => ({ ...problem, library })));
  }
  if (!written) {
    // The nearest name may be in a Library that was not chosen.
    const everything = { ...bare.spec, libraries: [...libraries.keys(), ...(bare.spec.libraries ?? [])] };
    const unknown = checkRun({ ...bare, spec: everything } as Draft<Runnable>, libraries);
    refuse(unknown.filter(({ reason, path }) => reason === "UnknownService" && path[1] === "chain"));
  }
  // With a service unknown, its arguments would only be refused as well.
  refuse(checkRun(bare, libraries).filter(({ reason }) => reason === "UnknownService"));
  const args = { ...bare.spec.args, ...argumentsFor(bare, allServices(bare.spec, libraries), options.typed) };
  const root = {
    ...bare,
    spec: { ...bare.spec, args: Object.keys(args).length > 0 ? args : undefined },
  } as Draft<Runnable>;
  refuse(validateResource(root));
  refuse(checkRun(root, libraries));
  refuse(oversizedObject(root));
  for (const library of libraryNames(root.spec)) {
    const inFiles = sources.libraries.get(library)?.object;
    if (inFiles) refuse(oversizedObject(inFiles).map((problem) => ({ ...problem, library })));
  }
  return { root, libraries };
}
