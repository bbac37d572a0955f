import { type Json, jsonType, nestingOf, numberFromText, parseJson } from "../api/json.ts";
import { LIMITS, NESTS_TOO_DEEP } from "../api/limits.ts";
import type { Param } from "../api/resources.ts";
import { Refusal } from "./refusal.ts";

export type ValueType = Param["type"];

const EXPECTED = {
  string: "a string",
  integer: "an integer",
  number: "a number",
  boolean: "true or false",
  array: 'a list such as a,b or ["a", 1]',
  object: 'a JSON object such as {"a": 1}',
  file: "a file",
} as const;

export const fitsType = (value: Json, type: ValueType): boolean =>
  type === undefined || jsonType(value) === type || (type === "number" && jsonType(value) === "integer");

/** What is known of a list's items: the type that receives them, or else a list like the one expected. */
export interface ListHints {
  items?: ValueType;
  example?: Json;
}

/** Undefined if the text is not JSON. `name` is for the refusal of one that nests too deep. */
export function jsonFromText(name: string, text: string): Json | undefined {
  if (nestingOf(text) > LIMITS.valueNesting) throw new Refusal("Invalid", `${name}: ${NESTS_TOO_DEEP}`);
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

/** Items are trimmed, a last comma is dropped, and double quotes keep an item's commas and spaces, as in CSV. */
function splitList(text: string): string[] {
  const items = text.trim().matchAll(/(?!$)(?:\s*"((?:[^"]|"")*)"\s*|([^,]*))(?:,|$)/gy);
  return [...items].map(([, quoted, bare = ""]) => quoted?.replaceAll('""', '"') ?? bare.trim());
}

function readList(name: string, text: string, { items, example }: ListHints): Json[] {
  const words = splitList(text);
  if (items) return words.map((word, at) => convertText(`item ${at + 1} of ${name}`, word, items));
  const samples = Array.isArray(example) && example.length > 0 ? example : [""];
  const type = (["number", "boolean"] as const).find((kind) => samples.every((sample) => fitsType(sample, kind)));
  const values = words.map((word) => read(name, word, type ?? "string"));
  // An example is no rule, so text that is unlike it stays text.
  return values.every((value) => value !== undefined) ? values : words;
}

function read(name: string, text: string, type: keyof typeof EXPECTED, list: ListHints = {}): Json | undefined {
  const word = text.trim();
  if (type === "string" || type === "file") return text;
  if (type === "object" || (type === "array" && word.startsWith("["))) return jsonFromText(name, word);
  if (type === "array") return readList(name, text, list);
  if (type === "boolean")
    return /^(true|yes|on|1)$/i.test(word) || (/^(false|no|off|0)$/i.test(word) ? false : undefined);
  if (/^[-+]?\d+$/.test(word)) return numberFromText(BigInt(word).toString());
  const isDecimal = type === "number" && /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(word);
  return isDecimal && Number.isFinite(Number(word)) ? Number(word) : undefined;
}

/** The value that typed text stands for. With no type, or for a file, text stays text. `name` is for the refusal. */
export function convertText(name: string, text: string, type: ValueType, list?: ListHints): Json {
  const value = read(name, text, type ?? "string", list);
  if (value !== undefined && (type === "file" || fitsType(value, type))) return value;
  const shown = JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
  throw new Refusal("Invalid", `${name} must be ${EXPECTED[type ?? "string"]}, not ${shown}`);
}

/** A value as it must be written in `args` to arrive unchanged, rather than be read as a reference. */
export const asData = (value: Json): Json => (typeof value === "string" && value.startsWith("@") ? `@${value}` : value);
