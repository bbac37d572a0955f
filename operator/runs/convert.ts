import { type Json, jsonType, nestingOf, numberFromText, parseJson } from "../api/json.ts";
import { LIMITS } from "../api/limits.ts";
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
} as const;

export const fitsType = (value: Json, type: ValueType): boolean =>
  type === undefined || jsonType(value) === type || (type === "number" && jsonType(value) === "integer");

/** Undefined if the text is not JSON. */
export function jsonFromText(text: string): Json | undefined {
  if (nestingOf(text) > LIMITS.valueNesting) return undefined;
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

function read(text: string, type: keyof typeof EXPECTED): Json | undefined {
  const word = text.trim();
  if (type === "string") return text;
  if (type === "object" || (type === "array" && word.startsWith("["))) return jsonFromText(word);
  if (type === "array") return text === "" ? [] : text.split(",");
  if (type === "boolean")
    return /^(true|yes|on|1)$/i.test(word) || (/^(false|no|off|0)$/i.test(word) ? false : undefined);
  if (/^[-+]?\d+$/.test(word)) return numberFromText(BigInt(word).toString());
  const isDecimal = type === "number" && /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(word);
  return isDecimal && Number.isFinite(Number(word)) ? Number(word) : undefined;
}

/** The value that typed text stands for. With no type, text stays text. `name` is for the refusal. */
export function convertText(name: string, text: string, type: ValueType): Json {
  const value = read(text, type ?? "string");
  if (value !== undefined && fitsType(value, type)) return value;
  const shown = JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
  throw new Refusal("Invalid", `${name} must be ${EXPECTED[type ?? "string"]}, not ${shown}`);
}

/** A value as it must be written in `args` to arrive unchanged, rather than be read as a reference. */
export const asData = (value: Json): Json => (typeof value === "string" && value.startsWith("@") ? `@${value}` : value);
