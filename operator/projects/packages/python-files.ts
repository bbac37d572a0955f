import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parse } from "smol-toml";
import { decodeText } from "../../manifests/decode.ts";
import { ProjectError } from "../front-end.ts";
import type { Project } from "../project.ts";

/** What a Python project's dependency files ask for. */
export interface Declared {
  file: string;
  /** All that decides the resolution. */
  inputs: string[];
  /** What `uv pip compile` reads: a file, or these lines. */
  from: { path: string } | { lines: string[] };
  /** Lines such as `--index-url`, which installing needs too. */
  options: string[];
  requiresPython?: string;
  /** How `uv export` finds the author's lock file, if there is one. */
  locked?: string[];
}

interface Metadata {
  name?: string;
  dependencies?: string[];
  dynamic?: string[];
  "requires-python"?: string;
}

interface Lock {
  package?: { name: string; metadata?: { "requires-dist"?: { name: string; specifier?: string }[] } }[];
  manifest?: { requirements?: { name: string; specifier?: string }[] };
}

const INLINE_BLOCK = /^# \/\/\/ script[ \t]*\n((?:#(?: .*)?\n)+?)# \/\/\/[ \t]*$/m;
const THIS_PROJECT = /^\s*((-e|--editable)[\s=]*)?\.\/?(\[[^\]]*\])?\s*(#.*)?$/;
const INDEX_OPTION = /^(-i|--index-url|--extra-index-url|--no-index|-f|--find-links)\b/;

export const packageName = (requirement: string): string =>
  (/^\s*([\w.-]*)/.exec(requirement)?.[1] ?? "").toLowerCase().replace(/[-_.]+/g, "-");

/** The SDK comes from the command. A registry's package of that name is a stranger's. */
export const SDK_NAMES = ["baton", "baton-operator"];
const isWanted = (requirement: string): boolean => !SDK_NAMES.includes(packageName(requirement));

function textOf(path: string, project: Project): string {
  try {
    return decodeText(readFileSync(path)).replaceAll("\r\n", "\n");
  } catch (error) {
    throw new ProjectError(`${project.shown(path)}: ${(error as Error).message}`);
  }
}

function tomlOf<T>(text: string, shown: string): T {
  try {
    return parse(text) as T;
  } catch (error) {
    throw new ProjectError(`${shown}: ${(error as Error).message}`);
  }
}

function dependenciesOf({ dependencies = [] }: Metadata, shown: string): string[] {
  if (Array.isArray(dependencies) && dependencies.every((one) => typeof one === "string"))
    return dependencies.filter(isWanted);
  throw new ProjectError(`${shown}: dependencies must be a list of strings`);
}

/** `uv export --locked` would say this too, but it also refuses a lock that was made with another mirror. */
function refuseIfStale(wanted: string[], lockFile: string, owner: string | undefined, project: Project): string {
  const text = textOf(lockFile, project);
  const lock = tomlOf<Lock>(text, project.shown(lockFile));
  const ofOwner = lock.package?.find(({ name }) => name === owner)?.metadata?.["requires-dist"];
  const locked = (owner ? ofOwner : lock.manifest?.requirements) ?? [];
  const clauses = (specifier = ""): string =>
    (specifier.match(/[<>=!~]=*\s*[\w.*+!]+/g) ?? [])
      .map((one) => one.replace(/\s/g, ""))
      .sort()
      .join();
  const stale = wanted.find((one) => {
    const specifier = clauses(one.split(/[;@]/)[0]);
    return !locked.some(
      (entry) =>
        entry.name === packageName(one) && ((!entry.specifier && !specifier) || clauses(entry.specifier) === specifier),
    );
  });
  if (stale)
    throw new ProjectError(`${project.shown(lockFile)} is out of date: it does not have "${stale}". Run \`uv lock\``);
  return text;
}

function fromInlineBlock(file: string, source: string, project: Project): Declared | "none" | undefined {
  const block = INLINE_BLOCK.exec(source)?.[1];
  if (block === undefined) return undefined;
  const shown = project.shown(file);
  const metadata = tomlOf<Metadata>(block.replace(/^# ?/gm, ""), `${shown}, in its "# /// script" block`);
  const lines = dependenciesOf(metadata, shown);
  if (lines.length === 0) return "none";
  const lock = existsSync(`${file}.lock`) ? refuseIfStale(lines, `${file}.lock`, undefined, project) : undefined;
  return {
    file: shown,
    inputs: [block, lock ?? ""],
    from: /^# \[+tool\.uv/m.test(block) && file.endsWith(".py") ? { path: file } : { lines },
    options: [],
    requiresPython: metadata["requires-python"],
    locked: lock === undefined ? undefined : ["--script", file],
  };
}

/** A wheel on this machine can change under its name. */
function stampsOf(path: string): string[] {
  if (!existsSync(path)) return [];
  const stats = statSync(path);
  if (!stats.isDirectory()) return [`${path} ${stats.size} ${stats.mtimeMs}`];
  return readdirSync(path).flatMap((name) => (name.endsWith(".whl") ? stampsOf(join(path, name)) : []));
}

/** The lines of a requirements file and of those that it includes, with the paths in options made absolute. */
function requirementLines(path: string, project: Project, seen = new Set<string>()): string[] {
  if (seen.has(path)) return [];
  seen.add(path);
  const lines = textOf(path, project).replaceAll("\\\n", " ").split("\n");
  return lines.flatMap((written) => {
    const line = written.replace(/(^|\s)#.*/, "").trim();
    const [, option = "", value = ""] = /^(-[rcf]|--requirement|--constraint|--find-links)[\s=]*(.+)/.exec(line) ?? [];
    const target = resolve(dirname(path), value);
    if (!option || value.includes("://")) return line || [];
    if (/^--?f/.test(option)) return `--find-links ${existsSync(target) ? pathToFileURL(target) : value}`;
    return requirementLines(target, project, seen).map((inner) => (/^--?c/.test(option) ? `-c ${inner}` : inner));
  });
}

function fromRequirements(
  path: string,
  project: Project,
  { requiresPython, inputs = [] }: Partial<Declared>,
): Declared | undefined {
  // The project travels as a bundle. uv would have to build it to learn what `-e .` stands for.
  const lines = requirementLines(path, project).filter((line) => !THIS_PROJECT.test(line));
  const written = textOf(path, project).split("\n");
  const others = written.filter((line) => !THIS_PROJECT.test(line));
  if (!lines.some((line) => isWanted(line) && (!line.startsWith("-") || /^(-e|--editable)/.test(line))))
    return undefined;
  const local = lines.flatMap((line) => {
    const folder = /^--find-links (file:.*)/.exec(line)?.[1];
    return folder ? fileURLToPath(folder) : line.endsWith(".whl") ? resolve(project.root, line) : [];
  });
  return {
    file: project.shown(path),
    inputs: [...inputs, ...lines, ...local.flatMap(stampsOf)],
    from: others.length < written.length ? { lines: others } : { path },
    options: lines.filter((line) => INDEX_OPTION.test(line)),
    requiresPython,
  };
}

/** A member of a uv workspace shares the lock of a folder above it. */
function lockAbove(folder: string, name: string, project: Project): string | undefined {
  const path = join(folder, "uv.lock");
  if (existsSync(path))
    return folder === project.root || textOf(path, project).includes(`name = "${name}"`) ? path : undefined;
  return existsSync(join(folder, ".git")) || dirname(folder) === folder
    ? undefined
    : lockAbove(dirname(folder), name, project);
}

/** The script's own block comes first, then pyproject.toml, then requirements.txt. */
export function declaredFor(file: string, project: Project, source?: string): Declared | undefined {
  const inline = fromInlineBlock(
    file,
    source ??
      readFileSync(file, "utf8")
        .replace(/^\ufeff/, "")
        .replaceAll("\r\n", "\n"),
    project,
  );
  if (inline) return inline === "none" ? undefined : inline;
  const [pyproject = "", requirements = "", settings = ""] = ["pyproject.toml", "requirements.txt", "uv.toml"].map(
    (name) => join(project.root, name),
  );
  const shown = project.shown(pyproject);
  const [text = "", uvSettings = ""] = [pyproject, settings].map((path) =>
    existsSync(path) ? textOf(path, project) : "",
  );
  const { project: metadata = {}, tool } = tomlOf<{
    project?: Metadata;
    tool?: { poetry?: { dependencies?: object } };
  }>(text, shown);
  const common = { inputs: [text, uvSettings], requiresPython: metadata["requires-python"] };
  const wanted = dependenciesOf(metadata, shown);
  if (wanted.length > 0) {
    const name = packageName(metadata.name ?? "");
    const lockFile = lockAbove(project.root, name, project);
    if (lockFile) common.inputs.push(refuseIfStale(wanted, lockFile, name, project));
    return {
      ...common,
      file: shown,
      from: { path: pyproject },
      options: [],
      locked: lockFile ? ["--no-default-groups", "--no-emit-project"] : undefined,
    };
  }
  if (existsSync(requirements)) return fromRequirements(requirements, project, common);
  if (
    metadata.dynamic?.includes("dependencies") ||
    Object.keys(tool?.poetry?.dependencies ?? {}).some((name) => name !== "python")
  )
    throw new ProjectError(
      `${shown} does not list its packages under [project] dependencies. List them there, or export them to a requirements.txt beside it`,
    );
  return undefined;
}
