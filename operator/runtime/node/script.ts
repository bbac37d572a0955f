import { existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import type { Service } from "./baton.d.ts";
import { readCallFile } from "./call.ts";

/** Lets a script under `folder` import the packages of the image: the first node_modules that Node would try. */
function linkImagePackages(folder: string): void {
  const searched = createRequire(`${process.cwd()}/`).resolve.paths("package") ?? [];
  const globallyInstalled = `${dirname(dirname(process.execPath))}/lib/node_modules`;
  const found = [...searched, globallyInstalled].find((path) => existsSync(path));
  if (found) symlinkSync(found, `${folder}/node_modules`);
}

/** Makes `import { ref } from "baton"` give this runtime's own objects. */
function offerModule(folder: string, exported: object): void {
  const home = `${folder}/node_modules/baton`;
  Object.assign(globalThis, { [Symbol.for("baton")]: exported });
  mkdirSync(home, { recursive: true });
  writeFileSync(`${home}/package.json`, '{"exports":"./index.cjs"}');
  const lines = Object.keys(exported).map((name) => `exports.${name} = globalThis[Symbol.for("baton")].${name};\n`);
  writeFileSync(`${home}/index.cjs`, lines.join(""));
}

/** A failed `import()` does not say where the syntax error is, but `node --check` does. */
function locateSyntaxError(error: Error, file: string): void {
  const { spawnSync }: typeof import("node:child_process") = require("node:child_process");
  const { stderr } = spawnSync(process.execPath, ["--check", file], { encoding: "utf8" });
  const excerpt = stderr?.split("\nSyntaxError")[0];
  if (excerpt?.startsWith(file)) error.stack = `${excerpt}\n${error.stack}`;
}

const scriptName = (language: string): string => (language === "typescript" ? "script.mts" : "script.mjs");

const IMPORTED = /\b(?:from|import|require|getBuiltinModule)\s*\(?\s*["'`](?:node:)?([^"'`\s]+)["'`]/g;

/** Whether the script imports one of these modules of Node's, or a package, which may use any. */
export function mayUse(language: string, ...modules: string[]): boolean {
  const source = readCallFile(scriptName(language));
  const isPackage = (name: string): boolean => name !== "baton" && !isBuiltin(`node:${name}`);
  return [...source.matchAll(IMPORTED)].some(([, name = ""]) => modules.includes(name) || isPackage(name));
}

/** Imports the script from a copy in `scratch`, since a mounted call is read-only. */
export async function loadMain(language: string, scratch: string, exported: object): Promise<Service> {
  const typed = language === "typescript";
  if (typed && !process.features.typescript) {
    throw new Error(`TypeScript needs Node 22.18 or later, and this is Node ${process.versions.node}`);
  }
  const name = scriptName(language);
  const [folder, source] = [`${scratch}/script`, readCallFile(name)];
  const file = `${folder}/${name}`;
  mkdirSync(folder);
  writeFileSync(file, source);
  if (/\b(import|require|from)\b/.test(source)) {
    linkImagePackages(scratch);
    offerModule(folder, exported);
  }
  Object.assign(globalThis, { require: createRequire(file) });
  const script = await import(pathToFileURL(file).href).catch((error: unknown) => {
    if (error instanceof SyntaxError && !error.stack?.includes(name)) locateSyntaxError(error, file);
    throw error;
  });
  if (typeof script.default === "function") return script.default;
  throw new TypeError("The script must export a function as its default: export default async (args, task) => ...");
}
