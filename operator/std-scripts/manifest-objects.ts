import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { decodeText } from "../manifests/decode.ts";
import { Unreadable } from "../manifests/findings.ts";
import { parseYaml } from "../manifests/yaml.ts";
import { decode } from "../runtime/node/json.ts";
import type { KubeObject } from "./cluster.ts";
import { refuse } from "./refuse.ts";

function objectsIn(value: unknown, place: string): KubeObject[] {
  if (value === null) return [];
  const { apiVersion, kind, metadata, items } = Object(value);
  const list = Array.isArray(value) ? value : String(kind).endsWith("List") && items;
  if (Array.isArray(list)) return list.flatMap((item, index) => objectsIn(item, `${place}, item ${index + 1}`));
  const needed = { apiVersion, kind, "metadata.name": metadata?.name ?? metadata?.generateName };
  for (const [field, text] of Object.entries(needed))
    if (typeof text !== "string") refuse(`${place}: an object needs ${field}, as text`);
  return [value as KubeObject];
}

function objectsInText(text: string, name: string): KubeObject[] {
  const placeOf = (offset = 0): string => `${name}:${text.slice(0, offset).split("\n").length}`;
  try {
    const documents = parseYaml(text, (offset, message) => refuse(`${placeOf(offset)}: ${message}`));
    return documents.flatMap(({ value, offset }) => objectsIn(decode(JSON.stringify(value)), placeOf(offset)));
  } catch (error) {
    if (error instanceof Unreadable) refuse(`${placeOf(error.offset)}: ${error.message}`);
    throw error;
  }
}

function objectsInFile(path: string): KubeObject[] {
  try {
    return objectsInText(decodeText(readFileSync(path)), path);
  } catch (error) {
    if (error instanceof Unreadable) refuse(`${path}: ${error.message}`);
    throw error;
  }
}

function objectsAt(path: string): KubeObject[] {
  const where = process.env.BATON_WORKSPACE ? "in the workspace" : "here, and the run has no workspace";
  const found = statSync(path, { throwIfNoEntry: false }) ?? refuse(`there is no ${path} ${where}`);
  if (!found.isDirectory()) return objectsInFile(path);
  const names = readdirSync(path).filter((name) => /^[^.].*\.(ya?ml|json)$/.test(name));
  return names.sort().flatMap((name) => objectsInFile(join(path, name)));
}

/** All that is to be applied, read before any of it is. */
export function manifestObjects(manifest: unknown = null, file: string | null = null): KubeObject[] {
  if ((manifest === null) === (file === null)) refuse("kubernetes_apply needs exactly one of manifest and file");
  const given = (): KubeObject[] =>
    typeof manifest === "string" ? objectsInText(manifest, "manifest") : objectsIn(manifest, "manifest");
  const objects = file === null ? given() : objectsAt(file);
  return objects.length > 0 ? objects : refuse(`${file ?? "manifest"} holds no object`);
}
