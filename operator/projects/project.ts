import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, isAbsolute, join, posix, relative, resolve, sep } from "node:path";
import ignore, { type Ignore } from "ignore";
import { globSync } from "tinyglobby";
import { decodeText } from "../manifests/decode.ts";

export type Ecosystem = "python" | "node";

const MARKERS: Record<Ecosystem, string[]> = {
  python: ["pyproject.toml", "requirements.txt", "setup.py", "setup.cfg"],
  node: ["package.json", "tsconfig.json"],
};

const GIT_IGNORE = ".gitignore";
export const OWN_IGNORE = ".batonignore";

/** No rule in an ignore file brings these back. */
const NEVER: [RegExp, string][] = [
  [/^\.env(rc|\..*)?$|\.env$/, "it may hold secrets"],
  [/^(node_modules|site-packages|__pypackages__)$/, "it holds installed packages"],
  [/^\.(git|hg|svn)$/, "it belongs to version control"],
  [/^(__pycache__|\.baton|\.DS_Store|Thumbs\.db|\.(mypy|pytest|ruff)_cache)$|\.(pyc|egg-info)$/, "a tool made it"],
];

const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();
const holds = (folder: string, names: string[]): boolean => names.some((name) => existsSync(join(folder, name)));

/** A folder and those above it, up to the top of its repository. The home folder is nobody's project. */
function upwards(folder: string): string[] {
  const parent = dirname(folder);
  return holds(folder, [".git"]) || parent === folder || parent === homedir() ? [folder] : [folder, ...upwards(parent)];
}

function rootOf(file: string, ecosystem: Ecosystem): string {
  const folders = upwards(dirname(file));
  const isPackage = (folder: string): boolean => ecosystem === "python" && holds(folder, ["__init__.py"]);
  const outsidePackages = folders.findIndex((folder) => !isPackage(folder));
  if (outsidePackages < 0) return dirname(folders.at(-1) as string);
  const candidates = folders.slice(outsidePackages);
  return candidates.find((folder) => holds(folder, MARKERS[ecosystem])) ?? (candidates[0] as string);
}

/** An author's folder: the nearest above a file that has a dependency file, or else the file's own. */
export class Project {
  readonly root: string;
  /** The folder of the project's packages, installed for this machine, so that its files can be run here. */
  packages?: () => Promise<string | undefined>;
  readonly #rules = new Map<string, Ignore | undefined>();
  /** The folders above the root whose ignore files count, nearest first. */
  readonly #above: string[];

  constructor(file: string, ecosystem: Ecosystem) {
    this.root = rootOf(resolve(file), ecosystem);
    const folders = upwards(this.root);
    this.#above = holds(folders.at(-1) as string, [".git"]) ? folders.slice(1) : [];
  }

  /** A path as it is in a bundle. There is none for a path outside the project. */
  relative(path: string): string | undefined {
    const inner = relative(this.root, resolve(this.root, path));
    return inner.split(sep)[0] === ".." || isAbsolute(inner) ? undefined : inner.split(sep).join("/") || ".";
  }

  /** A path as the author would type it, for messages. */
  shown(path: string): string {
    return relative(process.cwd(), resolve(this.root, path)) || ".";
  }

  /** Why a file or folder does not travel, such as "it may hold secrets". There is no answer for one that may. */
  whyLeftOut(path: string): string | undefined {
    const inner = this.relative(path);
    if (inner === undefined) return `it is outside the project's folder, ${this.root}`;
    const parts = inner === "." ? [] : inner.split("/");
    for (let depth = 1; depth <= parts.length; depth++) {
      const why = this.#whyEntryLeftOut(parts.slice(0, depth).join("/"));
      if (why) return why;
    }
    return undefined;
  }

  /** Whether `.batonignore` asks for a file or folder, with a line that starts with `!`. */
  isWanted(path: string): boolean {
    return this.#verdict(path, OWN_IGNORE)?.ignored === false;
  }

  /** Whether `.batonignore` has a say on it at all. */
  isSettled(path: string): boolean {
    return this.#verdict(path, OWN_IGNORE) !== undefined;
  }

  /** What the `!` lines of a folder's `.batonignore` ask for in the folders below it. */
  wantedPaths(folder: string): string[] {
    const cwd = join(this.root, folder);
    if (!holds(cwd, [OWN_IGNORE])) return [];
    const lines = textOf(readFileSync(join(cwd, OWN_IGNORE))).matchAll(/^!\/?(.+\/.+?)\/?\s*$/gm);
    const patterns = [...lines].map(([, pattern]) => pattern as string);
    const found = globSync(patterns, { cwd, dot: true, onlyFiles: false, expandDirectories: false });
    return found.map((path) => posix.join(folder, path).replace(/\/$/, "")).sort();
  }

  /** What is directly in a folder, ignored or not, sorted. */
  entries(folder: string): { path: string; isFolder: boolean }[] {
    return readdirSync(join(this.root, folder))
      .sort()
      .map((name) => ({ path: posix.join(folder, name), isFolder: isFolder(join(this.root, folder, name)) }));
  }

  #whyEntryLeftOut(path: string): string | undefined {
    const never = NEVER.find(([pattern]) => pattern.test(posix.basename(path)));
    if (never) return never[1];
    if (holds(join(this.root, path), ["pyvenv.cfg", "conda-meta"])) return "it is a virtual environment";
    const verdict = this.#verdict(path, OWN_IGNORE) ?? this.#verdict(path, GIT_IGNORE);
    return verdict?.ignored ? `${this.shown(verdict.file)} ignores it` : undefined;
  }

  /** As in Git, the ignore file nearest to a path has the last word. */
  #verdict(path: string, name: string): { ignored: boolean; file: string } | undefined {
    const full = join(this.root, path);
    const folders = [dirname(full)];
    while (folders.at(-1) !== this.root && folders.length < path.split("/").length)
      folders.push(dirname(folders.at(-1) as string));
    for (const folder of [...folders, ...this.#above]) {
      const file = join(folder, name);
      const rules = this.#rulesIn(file);
      const result = rules?.test(relative(folder, full).split(sep).join("/") + (isFolder(full) ? "/" : ""));
      if (result?.ignored || result?.unignored) return { ignored: result.ignored, file };
    }
    return undefined;
  }

  #rulesIn(file: string): Ignore | undefined {
    if (!this.#rules.has(file)) {
      const text = existsSync(file) ? textOf(readFileSync(file)) : undefined;
      this.#rules.set(file, text === undefined ? undefined : ignore({ ignorecase: false }).add(text));
    }
    return this.#rules.get(file);
  }
}

/** A comment in a legacy code page must not void a file's rules. */
function textOf(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch {
    return bytes.toString();
  }
}
