import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { decodeText } from "../../manifests/decode.ts";
import type { Code } from "../front-end.ts";
import type { Project } from "../project.ts";
import { CompileError, compile } from "./compile.ts";

const IMPORTED = /\b(?:from|import|require)\s*\(?\s*["'`]([^"'`\n]+)/g;
/** A compiler drops this if it gives only types, and Node's own reading of TypeScript does not. */
const OWN_IMPORT = /^\s*import\s+(?!type\s)[^;"']*\bfrom\s*["']\.\.?\//m;

/** The code of a script that imports some of its author's files. */
export async function trace(file: string, project: Project): Promise<Code | undefined> {
  const source = decodeText(readFileSync(file));
  const imported = [...source.matchAll(IMPORTED)].map(([, name = ""]) => name);
  if (imported.every((name) => name === "baton" || isBuiltin(name))) return undefined;
  try {
    const code = await compile(file, project);
    return code.files.length > 1 || (/\.[cm]?ts$/.test(file) && OWN_IMPORT.test(source)) ? code : undefined;
  } catch (error) {
    // A script that stands alone is judged by its pod, whose Node may know more than this compiler.
    const standsAlone = error instanceof CompileError && !imported.some((name) => /^[.#]/.test(name));
    if (standsAlone && error.messages.every(({ location }) => location?.file === project.relative(file)))
      return undefined;
    throw error;
  }
}
