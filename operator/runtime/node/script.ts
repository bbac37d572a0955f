import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import type { Service, Values } from "./baton.d.ts";
import { type CallFile, readCallFile } from "./call.ts";
import type { CallFiles } from "./files.ts";
import { bundlePart } from "./parts.ts";
import * as sdk from "./sdk.ts";
import { nameServices } from "./service.ts";

const IMPORTED = /\b(?:from|import|(?:__)?require|getBuiltinModule)\s*\(?\s*["'`](?:node:)?([^"'`\s]+)["'`]/g;

/** Lets a script under `folder` import the packages of the image: the first node_modules that Node would try. */
function linkImagePackages(folder: string): void {
  const searched = createRequire(`${process.cwd()}/`).resolve.paths("package") ?? [];
  const globallyInstalled = `${dirname(dirname(process.execPath))}/lib/node_modules`;
  const found = [...searched, globallyInstalled].find((path) => existsSync(path));
  if (found) symlinkSync(found, `${folder}/node_modules`);
}

/** Makes `import { ref } from "baton"` give this runtime's own objects. */
function offerModule(folder: string): void {
  const home = `${folder}/node_modules/baton`;
  Object.assign(globalThis, { [Symbol.for("baton")]: sdk });
  mkdirSync(home, { recursive: true });
  writeFileSync(`${home}/package.json`, '{"exports":"./index.cjs"}');
  const lines = Object.keys(sdk).map((name) => `exports.${name} = globalThis[Symbol.for("baton")].${name};\n`);
  writeFileSync(`${home}/index.cjs`, lines.join(""));
}

/** A failed `import()` does not say where the syntax error is, but `node --check` does. */
function locateSyntaxError(error: Error, file: string): void {
  const { spawnSync }: typeof import("node:child_process") = require("node:child_process");
  const { stderr } = spawnSync(process.execPath, ["--check", file], { encoding: "utf8" });
  const excerpt = stderr?.split("\nSyntaxError")[0];
  if (excerpt?.startsWith(file)) error.stack = `${excerpt}\n${error.stack}`;
}

/** Scratch is memory, too small for packages or for what a project writes beside its code. A second Node finds the link. */
function homeOnDisk(scratch: string): string {
  const link = `${scratch}/home`;
  for (const parent of [process.env.BATON_FILES, process.env.TMPDIR, "/tmp", scratch]) {
    try {
      if (parent && !existsSync(link)) symlinkSync(mkdtempSync(`${parent}/.baton-`), link);
    } catch {
      // It is read-only.
    }
  }
  return realpathSync(link);
}

/** A call's code: one source or a bundle, copied out of the call's folder, since a mounted call is read-only. */
export class Script {
  /** Where the code is, for leaving that out of stacks. */
  readonly folder: string;
  readonly scratch: string;
  readonly #call: CallFile;
  readonly #name: string;
  readonly #home: string;
  #source: string | undefined;

  constructor(call: CallFile, language: string, scratch: string) {
    this.#call = call;
    this.scratch = scratch;
    this.#home = call.bundle || call.packages ? homeOnDisk(scratch) : scratch;
    // Nested, so that Node tries the project's packages before the image's.
    this.folder = `${this.#home}${call.packages ? "/project" : ""}/script`;
    this.#name = call.bundle?.main ?? (language === "typescript" ? "script.mts" : "script.mjs");
  }

  /** Whether it imports one of these modules of Node's, or a package, which may use any. */
  mayUse(...modules: string[]): boolean {
    if (this.#isStored) return true;
    const isPackage = (name: string): boolean => name !== "baton" && !isBuiltin(`node:${name}`);
    try {
      return [...this.#place().matchAll(IMPORTED)].some(([, name = ""]) => modules.includes(name) || isPackage(name));
    } catch {
      // `load` meets the same error, and reports it.
      return false;
    }
  }

  async load(files: CallFiles | undefined): Promise<Service> {
    const [name, { bundle }] = [this.#name, this.#call];
    if (/\.[cm]?ts$/.test(name) && !process.features.typescript) {
      throw new Error(`TypeScript needs Node 22.18 or later, and this is Node ${process.versions.node}`);
    }
    if (files && this.#isStored) await this.#fetch(files);
    const file = `${this.folder}/${name}`;
    if (/\b(import|require|from)\b/.test(this.#place()) || bundle) {
      linkImagePackages(this.#home);
      offerModule(this.folder);
    }
    if (bundle) process.setSourceMapsEnabled(true);
    if (bundle && !bundle.workingDir && !process.env.BATON_WORKSPACE) process.chdir(this.folder);
    Object.assign(globalThis, { require: createRequire(file) });
    const script: Values = await import(pathToFileURL(file).href).catch((error: unknown) => {
      if (!bundle && error instanceof SyntaxError && !error.stack?.includes(name)) locateSyntaxError(error, file);
      throw error;
    });
    if (bundle?.function) {
      const main = nameServices(script.batonModules ?? [script]).get(bundle.function) ?? script[bundle.function];
      if (typeof main === "function") return main;
      throw new TypeError(`The code has no service or exported function named ${bundle.function}`);
    }
    if (typeof script.default === "function") return script.default;
    throw new TypeError("The script must export a function as its default: export default async (args, task) => ...");
  }

  get #isStored(): boolean {
    return Boolean(this.#call.packages ?? this.#call.bundle?.file);
  }

  /** Puts the code in its folder, unless it is there already, and gives the text of its main file. */
  #place(): string {
    if (this.#source !== undefined) return this.#source;
    const file = `${this.folder}/${this.#name}`;
    if (!existsSync(file)) {
      mkdirSync(this.folder, { recursive: true });
      if (!this.#call.bundle) writeFileSync(file, readCallFile(this.#name));
      else bundlePart().unpackBundle(Buffer.from(readCallFile("bundle.b64"), "base64"), this.folder);
    }
    this.#source = readFileSync(file, "utf8");
    return this.#source;
  }

  async #fetch(files: CallFiles): Promise<void> {
    const [{ bundle, packages }, archive] = [this.#call, `${this.#home}/bundle`];
    await Promise.all([
      packages && files.fetchPackages(packages, dirname(this.folder)),
      bundle?.file && files.fetch(bundle.file, archive),
    ]);
    if (bundle?.file) bundlePart().unpackBundle(readFileSync(archive), this.folder);
  }
}
