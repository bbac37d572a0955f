import { createReadStream } from "node:fs";
import type { Json } from "../api/json.ts";
import { formatCount } from "../api/limits.ts";
import type { Path } from "../api/problems.ts";
import { decodeText } from "./decode.ts";
import { type Finding, type Place, placesIn, Unreadable } from "./findings.ts";
import { type Rewritten, toStrictYaml } from "./lenient.ts";
import { Malformed, parseYaml, type YamlNode } from "./yaml.ts";

export const FILE_BYTES = 8_000_000;
export const STANDARD_INPUT = "-";

export interface Document {
  value: Json;
  /** Where a path was written; for one that is missing, where its nearest ancestor was. */
  locate(path: Path): Place;
}

export interface Reading {
  documents: Document[];
  findings: Finding[];
  /** None if the file could not be read. */
  text?: string;
}

const SYSTEM_ERRORS = new Map([
  ["ENOENT", "no such file or folder"],
  ["ENOTDIR", "no such file or folder"],
  ["EACCES", "permission denied"],
  ["EISDIR", "it is a folder, not a file"],
]);

/** A file's decoded text; `-` is standard input. Throws Unreadable. */
export async function readText(path: string): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path === STANDARD_INPUT ? process.stdin : createReadStream(path)) {
      size += chunk.length;
      if (size > FILE_BYTES) throw new Error(`the file is over the limit of ${formatCount(FILE_BYTES)} bytes`);
      chunks.push(chunk);
    }
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    throw new Unreadable(SYSTEM_ERRORS.get(code) ?? message);
  }
  return decodeText(Buffer.concat(chunks));
}

function offsetOf(node: YamlNode, [key, ...rest]: Path): number {
  const part = key === undefined ? undefined : node.parts?.get(key);
  return part ? offsetOf(part, rest) : node.offset;
}

/** Where each object starts and ends, if the text is JSON objects one after another, which is no YAML. */
function jsonStream(text: string): [start: number, end: number][] | undefined {
  if (!/^\s*\{\s*"/.test(text)) return undefined;
  const spans: [number, number][] = [];
  let [start, depth, inString] = [0, 0, false];
  for (let at = 0; at < text.length; at++) {
    const character = text[at] ?? "";
    if (inString && character === "\\") at++;
    else if (depth === 0 && !/[\s{]/.test(character)) return undefined;
    else if (character === '"') inString = !inString;
    else if (!inString && character === "{" && depth++ === 0) start = at;
    else if (!inString && character === "}" && --depth === 0) spans.push([start, at + 1]);
  }
  return depth === 0 ? spans : undefined;
}

function parsePart(part: string, placeOf: (offset: number) => Place, { documents, findings }: Reading): void {
  let source: Rewritten = { text: part, originalOffset: (offset) => offset };
  const place = (offset: number): Place => placeOf(source.originalOffset(offset));
  const complain = (offset: number, message: string): void => void findings.push({ ...place(offset), message });
  const parse = (): YamlNode[] => {
    try {
      // js-yaml would take a later document's byte-order mark for part of its first key.
      if (!part.includes("\n\ufeff")) return parseYaml(part, complain);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
    }
    source = toStrictYaml(part);
    return parseYaml(source.text, complain);
  };
  try {
    for (const node of parse()) {
      if (node.value !== null) documents.push({ value: node.value, locate: (path) => place(offsetOf(node, path)) });
    }
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    complain(error.offset ?? 0, error.message);
  }
}

/** The documents in a file's text, without the empty ones. */
export function parseDocuments(file: string, text: string): Reading {
  const placeOf = placesIn(file, text);
  const reading: Reading = { documents: [], findings: [], text };
  for (const [start, end] of jsonStream(text) ?? [[0, text.length]]) {
    parsePart(text.slice(start, end), (offset) => placeOf(start + offset), reading);
  }
  return reading;
}

export async function readDocuments(path: string): Promise<Reading> {
  const file = path === STANDARD_INPUT ? "<stdin>" : path;
  try {
    return parseDocuments(file, await readText(path));
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    return { documents: [], findings: [{ file, message: error.message }] };
  }
}
