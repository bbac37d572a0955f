import { dirname, resolve } from "node:path";
import { isJsonObject, type Json, type JsonObject } from "../api/json.ts";
import type { Path, Problem } from "../api/problems.ts";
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

/** Replaces each `script.file` of an object by `script.source`. Paths are relative to the manifest. */
export async function inlineScripts(object: JsonObject, manifestPath: string): Promise<Problem[]> {
  const at = object.kind === "Schedule" ? ["spec", "workflow", "services"] : ["spec", "services"];
  const services = valueAt(object, at);
  const problems: Problem[] = [];
  for (const [name, service] of Object.entries(isJsonObject(services) ? services : {})) {
    const script = valueAt(service, ["script"]);
    if (!isJsonObject(script) || script.file === undefined) continue;
    try {
      script.source = await sourceOf(script, manifestPath);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      problems.push({ reason: "InvalidSpec", path: [...at, name, "script", "file"], message: error.message });
      // One fault should get one message.
      script.source = "unreadable";
    }
    delete script.file;
  }
  return problems;
}
