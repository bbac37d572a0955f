import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { parse } from "smol-toml";
import type { Json } from "../../api/json.ts";
import { valueAt } from "../../manifests/scripts.ts";
import type { Code } from "../front-end.ts";
import type { Project } from "../project.ts";
import { type Import, importsIn } from "./imports.ts";
import { STANDARD_LIBRARY } from "./standard-library.ts";

const INIT = "__init__.py";

/** The folders that pyproject.toml says hold the code. A fault in that file is reported by what reads its packages. */
function declaredRoots(root: string): string[] {
  let tool: Json | undefined;
  try {
    tool = parse(readFileSync(join(root, "pyproject.toml"), "utf8").replace(/^\uFEFF/, "")).tool as Json;
  } catch {
    return [];
  }
  const all = (...path: string[]): Json[] => [valueAt(tool, path) ?? []].flat();
  return [
    ...all("setuptools", "packages", "find", "where"),
    ...all("setuptools", "package-dir", ""),
    ...all("uv", "build-backend", "module-root"),
    ...all("pdm", "build", "package-dir"),
    ...all("poetry", "packages").map((entry) => valueAt(entry, ["from"])),
    ...all("hatch", "build", "targets", "wheel", "packages").map((path) => posix.dirname(String(path))),
    ...all("pytest", "ini_options", "pythonpath"),
  ].filter((path) => typeof path === "string");
}

/** Finds the author's modules that a file imports, as Python would, without running anything. */
export class Layout {
  readonly main: string;
  /** Where absolute imports are looked for, in order. */
  readonly roots: string[];
  /** The top-level names that it imports and that are neither the author's nor Python's. */
  readonly foreign = new Set<string>();
  readonly #project: Project;
  readonly #files = new Set<string>();
  readonly #listings = new Map<string, Set<string>>();

  constructor(file: string, project: Project) {
    this.#project = project;
    this.main = project.relative(file) as string;
    const folder = posix.dirname(this.main);
    const usual = [...declaredRoots(project.root), "src", "."].flatMap((path) => project.relative(path) ?? []);
    const roots = usual.filter((path) => this.#is("folder", path) && (path === "." || !this.#isPackage(path)));
    let home = folder;
    while (home !== "." && this.#isPackage(home)) home = posix.dirname(home);
    // A relative import shows that the folder is a package, even with no __init__.py.
    const levels = this.#importsOf(this.main).map(({ level }) => level);
    const isBarePackage = home === folder && levels.some((level) => level > 0);
    const above = roots.find((root) => folder.startsWith(`${root}/`)) ?? ".";
    this.roots = [...new Set([isBarePackage ? above : home, ...roots])];
    this.add(this.main, false);
    // As for `python FILE`, its neighbours can be imported by their bare names.
    const hasBareNeighbours = [...this.foreign].some((name) => this.#find(folder, [name]).length > 0);
    if (hasBareNeighbours && !isBarePackage) {
      this.roots.push(folder);
      this.#files.clear();
      this.foreign.clear();
      this.add(this.main, false);
    }
  }

  get importsOwnFiles(): boolean {
    return this.#files.size > 1;
  }

  /** A package travels whole, with its data and the modules that it loads by name. */
  code(): Code {
    for (const file of this.#files) this.#addPackagesAbove(file);
    const files = [...this.#files].sort();
    const folders = files.filter((file) => posix.basename(file) === INIT).map(posix.dirname);
    const roots = this.roots.filter((root) => root === "." || files.some((file) => file.startsWith(`${root}/`)));
    return { main: this.main, roots, files, folders: folders.filter((folder) => folder !== ".") };
  }

  add(file: string, withPackages = true): void {
    if (this.#files.has(file)) return;
    this.#files.add(file);
    if (withPackages) this.#addPackagesAbove(file);
    if (!file.endsWith(".py")) return;
    for (const each of this.#importsOf(file)) for (const found of this.#resolve(each, file)) this.add(found);
  }

  #addPackagesAbove(file: string): void {
    for (let folder = posix.dirname(file); folder !== "."; folder = posix.dirname(folder))
      if (this.#isPackage(folder)) this.add(`${folder}/${INIT}`, false);
  }

  #resolve({ level, module, names }: Import, importer: string): string[] {
    const within = (folder: string): string[] => [
      ...this.#find(folder, module),
      ...names.flatMap((name) => this.#find(folder, [...module, name])),
    ];
    if (level > 0) {
      const folder = this.#project.relative(posix.join(importer, ...Array(level).fill("..")));
      return folder === undefined ? [] : within(folder);
    }
    const [top] = module;
    // A neighbour named csv.py is another service's script, and `import csv` has never meant it.
    if (top === undefined || top === "baton" || STANDARD_LIBRARY.has(top)) return [];
    const found = this.roots.map(within).find((files) => files.length > 0);
    if (!found) this.foreign.add(top);
    return found ?? [];
  }

  /** The files that importing a dotted name runs. */
  #find(folder: string, [name, ...rest]: string[]): string[] {
    if (name === undefined) return this.#isPackage(folder) ? [posix.join(folder, INIT)] : [];
    const path = posix.join(folder, name);
    if (this.#isPackage(path)) return [`${path}/${INIT}`, ...this.#find(path, rest)];
    if (this.#is("file", `${path}.py`)) return [`${path}.py`];
    return this.#is("folder", path) ? this.#find(path, rest) : [];
  }

  #importsOf(file: string): Import[] {
    return importsIn(readFileSync(join(this.#project.root, file), "utf8"));
  }

  #isPackage(folder: string): boolean {
    return this.#is("file", posix.join(folder, INIT));
  }

  /** By the folder's listing, so that `Report` does not find report.py on a disk that ignores case. */
  #is(kind: "file" | "folder", path: string): boolean {
    if (path === ".") return kind === "folder";
    const parent = posix.dirname(path);
    if (!this.#is("folder", parent)) return false;
    const names = this.#listings.get(parent) ?? new Set(readdirSync(join(this.#project.root, parent)));
    this.#listings.set(parent, names);
    if (!names.has(posix.basename(path))) return false;
    const stats = statSync(join(this.#project.root, path), { throwIfNoEntry: false });
    return (kind === "file" ? stats?.isFile() : stats?.isDirectory()) === true;
  }
}
