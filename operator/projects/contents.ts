import { readFileSync, realpathSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { formatCount } from "../api/limits.ts";
import { type Code, ProjectError } from "./front-end.ts";
import { Mentions } from "./mentions.ts";
import { OWN_IGNORE, type Project } from "./project.ts";

export const BUNDLE_LIMITS = { bytes: 50_000_000, files: 5000, depth: 32 };

const SOURCE = /\.(pyi?|[cm]?[jt]sx?)$/;
const MANIFEST = /\.(ya?ml|json)$/i;
/** Nobody expects these in a pod, so leaving them out needs no word. */
const HOUSEKEEPING =
  /^(\.|README|LICEN[CS]E|CHANGELOG|Makefile$|Dockerfile|requirements.*\.(txt|in)$|(pyproject|uv|ruff)\.toml$|setup\.cfg$|(package|package-lock|npm-shrinkwrap|[jt]sconfig.*|pyrightconfig)\.json$|pnpm-.*\.yaml$|(mypy|pytest|tox)\.ini$|(tests?|docs|dist|build)$)|\.(lock|ipynb)$/;
const NAMES_SHOWN = 8;

const listed = (names: readonly string[]): string =>
  names.slice(0, NAMES_SHOWN).join(", ") +
  (names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "");

/** Chooses the files of one bundle: the code, the folders that go whole, and the data files that the code names. */
class Selection {
  readonly sizes = new Map<string, number>();
  readonly notes: string[] = [];
  readonly #unnamed: string[] = [];
  readonly #mentions = new Mentions();
  readonly #seen = new Set<string>();
  readonly #project: Project;

  constructor(project: Project, code: Code) {
    this.#project = project;
    for (const path of code.files) this.#addImported(path);
    for (const made of code.generated?.values() ?? []) if (typeof made === "string") this.#mentions.add(made);
    for (const folder of code.folders ?? []) this.#addFolder(folder);
    const homes = [".", ...(code.roots ?? []), ...[code.main, ...code.files].map(posix.dirname)];
    for (const folder of new Set(homes)) if (this.#stat(folder)?.isDirectory()) this.#addNamedIn(folder, homes);
    const taken = [...this.sizes.keys()];
    const unnamed = this.#unnamed.filter((path) => !taken.some((one) => `${one}/`.startsWith(`${path}/`)));
    if (unnamed.length > 0) {
      const names = listed(unnamed.map((path) => project.shown(path)));
      this.notes.push(`left out, as the code does not name them: ${names}. ${OWN_IGNORE} sends one with !NAME`);
    }
  }

  #stat(path: string) {
    try {
      return statSync(join(this.#project.root, path));
    } catch {
      return undefined;
    }
  }

  #addImported(path: string): void {
    const why = this.#project.whyLeftOut(path);
    if (why) {
      const cure = why.endsWith("ignores it") ? ` To send it, add the line !${path} to ${OWN_IGNORE}.` : "";
      throw new ProjectError(`${this.#project.shown(path)} is needed, but cannot travel: ${why}.${cure}`);
    }
    this.#add(path);
  }

  #add(path: string): void {
    if (this.sizes.has(path)) return;
    const { size } = statSync(join(this.#project.root, path));
    this.sizes.set(path, size);
    if (this.sizes.size > BUNDLE_LIMITS.files) throw tooMany(this.sizes, this.#project);
    if (SOURCE.test(path) && size <= BUNDLE_LIMITS.bytes)
      this.#mentions.add(readFileSync(join(this.#project.root, path), "utf8"));
  }

  /** A link may lead out of the project, or to a file that must stay behind. */
  #whyLeftOut(path: string): string | undefined {
    const project = this.#project;
    const [why, stats] = [project.whyLeftOut(path), this.#stat(path)];
    if (why) return why;
    if (!stats) return "it is a link that leads nowhere";
    if (!stats.isFile() && !stats.isDirectory()) return "it is neither a file nor a folder";
    if (path.split("/").length > BUNDLE_LIMITS.depth) return `it is more than ${BUNDLE_LIMITS.depth} folders deep`;
    const [root, real] = [realpathSync(project.root), realpathSync(join(project.root, path))];
    if (real === join(root, path) || project.isWanted(path)) return undefined;
    if (`${realpathSync(join(project.root, posix.dirname(path)))}/`.startsWith(`${real}/`))
      return "it is a link to a folder above it";
    const ofTarget = project.whyLeftOut(real.startsWith(`${root}/`) ? real.slice(root.length + 1) : real);
    return ofTarget && `it is a link to ${real}, and ${ofTarget}`;
  }

  #take(path: string, isFolder: boolean, named: boolean): void {
    if (this.#seen.has(path)) return;
    const why = this.#whyLeftOut(path);
    if (why) this.#leaveOut(path, why, named);
    else if (isFolder) this.#addFolder(path);
    else this.#add(path);
  }

  #leaveOut(path: string, why: string, named: boolean): void {
    this.#seen.add(path);
    const isExpected = this.#project.isMachinery(path) || (!named && this.#project.isSettled(path));
    if (!isExpected) this.notes.push(`${this.#project.shown(path)} is left out: ${why}`);
  }

  #addFolder(folder: string): void {
    if (this.#seen.has(folder)) return;
    this.#seen.add(folder);
    for (const { path, isFolder } of this.#project.entries(folder)) this.#take(path, isFolder, false);
  }

  #addNamedIn(folder: string, homes: readonly string[]): void {
    for (const { path, isFolder } of this.#project.entries(folder)) {
      if (this.sizes.has(path) || this.#seen.has(path)) continue;
      if (this.#project.isWanted(path)) this.#take(path, isFolder, true);
      else if (this.#project.isSettled(path) || homes.some((home) => `${home}/`.startsWith(`${path}/`))) continue;
      else if (this.#mentions.names(path)) this.#take(path, isFolder, true);
      else if (SOURCE.test(path) || HOUSEKEEPING.test(posix.basename(path)) || this.#isManifest(path)) continue;
      else if (!isFolder && this.#mentions.matches(path)) this.#take(path, false, true);
      else if (!this.#project.whyLeftOut(path) && !(isFolder && this.#holdsCode(path))) this.#unnamed.push(path);
    }
    for (const path of this.#project.wantedPaths(folder))
      this.#take(path, this.#stat(path)?.isDirectory() === true, true);
  }

  #holdsCode(folder: string): boolean {
    return this.#project.entries(folder).some(({ path }) => SOURCE.test(path) || path.endsWith(".whl"));
  }

  /** An empty one may be where the shell is about to write what `render` prints. */
  #isManifest(path: string): boolean {
    const stats = MANIFEST.test(path) ? this.#stat(path) : undefined;
    if (!stats?.isFile() || stats.size > BUNDLE_LIMITS.bytes) return false;
    return stats.size === 0 || readFileSync(join(this.#project.root, path)).includes("apiVersion");
  }
}

const CURE = `Pass data as a file argument, or leave it out in ${OWN_IGNORE}`;

function tooMany(sizes: ReadonlyMap<string, number>, project: Project): ProjectError {
  const folders = [...Map.groupBy(sizes.keys(), (path) => posix.dirname(path))].sort(
    (a, b) => b[1].length - a[1].length,
  );
  const fullest = listed(folders.map(([folder]) => project.shown(folder)));
  const limit = formatCount(BUNDLE_LIMITS.files);
  return new ProjectError(
    `the code and its data are over the limit of ${limit} files; most are in ${fullest}. ${CURE}`,
  );
}

function refuseIfTooLarge(sizes: ReadonlyMap<string, number>, project: Project): void {
  const total = sizes.values().reduce((sum, size) => sum + size, 0);
  if (total <= BUNDLE_LIMITS.bytes) return;
  const amounts = `${formatCount(total)} bytes, over the limit of ${formatCount(BUNDLE_LIMITS.bytes)}`;
  throw new ProjectError(`the code and its data are ${amounts}. The largest: ${largest(sizes, project)}. ${CURE}`);
}

export const largest = (sizes: ReadonlyMap<string, number>, project: Project): string =>
  [...sizes]
    .sort((a, b) => b[1] - a[1])
    .slice(0, 3)
    .map(([path, size]) => `${project.shown(path)} (${formatCount(size)} bytes)`)
    .join(", ");

/** Git may have given source files CRLF on one machine and not on another. Neither language tells the two apart. */
const withUnixLines = (bytes: Buffer): Buffer =>
  Buffer.from(bytes.toString("latin1").replaceAll("\r\n", "\n"), "latin1");

/** The files of a bundle by their paths in it, and what the author should know was left out. */
export function contentsOf(code: Code, project: Project): { files: Map<string, Buffer>; notes: string[] } {
  const { sizes, notes } = new Selection(project, code);
  const generated = [...(code.generated ?? [])].map(([path, made]) => [path, Buffer.from(made)] as const);
  refuseIfTooLarge(new Map([...sizes, ...generated.map(([path, { length }]) => [path, length] as const)]), project);
  const read = [...sizes.keys()].map((path) => {
    const bytes = readFileSync(join(project.root, path));
    return [path.normalize(), SOURCE.test(path) ? withUnixLines(bytes) : bytes] as const;
  });
  return { files: new Map([...read, ...generated]), notes };
}
