import { dirname, resolve } from "node:path";
import { isJsonObject, type Json, type JsonObject } from "../api/json.ts";
import type { Path, Problem } from "../api/problems.ts";
import { startsRuns } from "../api/resources.ts";
import { Unreadable } from "./findings.ts";
import { readText } from "./read.ts";

export function valueAt(value: Json | undefined, path: Path): Json | undefined {
  return path.reduce<Json | undefined>(
    (outer, key) =>
      typeof outer === "object" && outer !== null && Object.hasOwn(outer, key) ? (outer as JsonObject)[key] : undefined,
    value,
  );
}

async function sourceOf({ file, source }: JsonObject, manifestPath: string): Promise<string> {
  if (typeof file !== "string" || file === "") throw new Unreadable("must be a path");
  if (source !== undefined) throw new Unreadable("a script has either file or source, not both");
  const path = resolve(dirname(manifestPath), file);
  const text = await readText(path).catch((error: Error) => {
    throw new Unreadable(`cannot read ${path}: ${error.message}`);
  });
  if (text === "") throw new Unreadable(`${path} is empty`);
  // As in a YAML block. A shell would take the carriage returns for part of its words.
  return text.replaceAll("\r\n", "\n");
}

/** A script in an object that is being read. */
export interface ScriptSite {
  /** What holds the `services`. */
  spec: JsonObject;
  name: string;
  service: JsonObject;
  script: JsonObject;
  /** Where its source was read from, if it had `file`. */
  file?: string;
  manifestPath: string;
}

/** May change the script and its object. Throws Unreadable. */
export type CompleteScript = (site: ScriptSite) => Promise<void>;

/** Replaces each `script.file` of an object by `script.source`. Paths are relative to the manifest. */
export async function inlineScripts(
  object: JsonObject,
  manifestPath: string,
  complete?: CompleteScript,
): Promise<Problem[]> {
  const at = startsRuns(object.kind) ? ["spec", "workflow"] : ["spec"];
  const spec = valueAt(object, at);
  if (!isJsonObject(spec) || !isJsonObject(spec.services)) return [];
  const problems: Problem[] = [];
  for (const [name, service] of Object.entries(spec.services)) {
    if (!isJsonObject(service) || !isJsonObject(service.script)) continue;
    const { script } = service;
    const hasFile = script.file !== undefined;
    try {
      if (hasFile) script.source = await sourceOf(script, manifestPath);
      const file = hasFile ? resolve(dirname(manifestPath), script.file as string) : undefined;
      await complete?.({ spec, name, service, script, file, manifestPath });
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      const path = [...at, "services", name, "script", hasFile ? "file" : "packages"];
      problems.push({ reason: "InvalidSpec", path, message: error.message });
      // One fault should get one message.
      if (!script.bundle) script.source = "unreadable";
      if (script.packages === true) delete script.packages;
    }
    delete script.file;
  }
  return problems;
}
