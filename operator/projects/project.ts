import { spawnSync } from "node:child_process";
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

// No rule in an ignore file brings these back.
const SECRETS = /^\.env(rc|\..*)?$|\.env$/;
const MACHINERY: [RegExp, string][] = [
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

let ofUser: string | undefined;

function usersIgnoreFile(): string {
  ofUser ??=
    spawnSync("git", ["config", "--global", "--path", "core.excludesFile"], { encoding: "utf8" }).stdout?.trim() ||
    join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), "git", "ignore");
  return ofUser;
}

/** An author's folder: the nearest above a file that has a dependency file, or else the file's own. */
export class Project {
  readonly root: string;
  /** The folder of the project's packages, installed for this machine, so that its files can be run here. */
  packages?: () => Promise<string | undefined>;
  readonly #rules = new Map<string, Ignore | undefined>();
  /** The folders above the root whose ignore files count, nearest first. */
  readonly #above: string[];
  /** The top of its Git repository, and the ignore files that Git reads for it besides `.gitignore`. */
  readonly #repository?: { top: string; files: string[] };

  constructor(file: string, ecosystem: Ecosystem) {
    this.root = rootOf(resolve(file), ecosystem);
    const folders = upwards(this.root);
    const top = folders.at(-1) as string;
    if (holds(top, [".git"])) this.#repository = { top, files: [join(top, ".git/info/exclude"), usersIgnoreFile()] };
    this.#above = this.#repository ? folders.slice(1) : [];
  }

  /** A path as it is in a bundle. There is none for a path outside the project. */
  relative(path: string): string | undefined {
    const inner = relative(this.root, resolve(this.root, path));
    return inner.split(sep)[0] === ".." || isAbsolute(inner) ? undefined : inner.split(sep).join("/") || ".";
  }

  /** A path as the author would type it, for messages. */
  shown(path: string): string {
    const full = resolve(this.root, path);
    const near = relative(process.cwd(), full) || ".";
    return near.length < full.length ? near : full;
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

  /** Whether it is a tool's, such as a virtual environment, which nobody expects to travel. */
  isMachinery(path: string): boolean {
    return this.#whyMachinery(path) !== undefined;
  }

  #whyMachinery(path: string): string | undefined {
    if (holds(join(this.root, path), ["pyvenv.cfg", "conda-meta"])) return "it is a virtual environment";
    return MACHINERY.find(([pattern]) => pattern.test(posix.basename(path)))?.[1];
  }

  #whyEntryLeftOut(path: string): string | undefined {
    const never = this.#whyMachinery(path) ?? (SECRETS.test(posix.basename(path)) && "it may hold secrets");
    if (never) return never;
    const verdict = this.#verdict(path, OWN_IGNORE) ?? this.#verdict(path, GIT_IGNORE);
    return verdict?.ignored ? `${this.shown(verdict.file)} ignores it` : undefined;
  }

  /** As in Git, the ignore file nearest to a path has the last word. */
  #verdict(path: string, name: string): { ignored: boolean; file: string } | undefined {
    const full = join(this.root, path);
    const folders = [dirname(full)];
    while (folders.at(-1) !== this.root && folders.length < path.split("/").length)
      folders.push(dirname(folders.at(-1) as string));
    const sources = [...folders, ...this.#above].map((folder) => ({ folder, file: join(folder, name) }));
    const { top = "", files = [] } = (name === GIT_IGNORE && this.#repository) || {};
    for (const { folder, file } of [...sources, ...files.map((file) => ({ folder: top, file }))]) {
      const rules = this.#rulesIn(file);
      const result = rules?.test(relative(folder, full).split(sep).join("/") + (isFolder(full) ? "/" : ""));
      if (result?.ignored || result?.unignored) return { ignored: result.ignored, file };
    }
    return undefined;
  }

  #rulesIn(file: string): Ignore | undefined {
    if (!this.#rules.has(file)) {
      const text = existsSync(file) && !isFolder(file) ? textOf(readFileSync(file)) : undefined;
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
