/** A number that a JavaScript number would alter (`9007199254740993`, `1.0`), kept as it was written. */
export interface RawNumber {
  readonly rawJSON: string;
}
export type Json = null | boolean | number | string | RawNumber | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

const native = JSON as unknown as {
  parse(text: string, reviver: (key: string, value: unknown, context: { source?: string }) => unknown): Json;
  rawJSON(text: string): RawNumber;
  isRawJSON(value: unknown): value is RawNumber;
};

// Reviving is several times slower than parsing, so it is kept for text that may hold such a number.
const MAY_LOSE_A_NUMBER = /(?:^|[:,[])\s*(?:-0|-?\d{16,}|-?\d+[.eE][\d.eE+-]+)\s*(?:[,\]}]|$)/;

/** The number that JSON text spells, as a plain number wherever that loses nothing. */
export function numberFromText(text: string): number | RawNumber {
  const value = Number(text);
  const exact = String(value) === text && (Number.isSafeInteger(value) || !/^-?\d+$/.test(text));
  return exact ? value : native.rawJSON(text);
}

/** `JSON.parse` without loss. `JSON.stringify` writes the result back; `structuredClone` would damage it. */
export function parseJson(text: string): Json {
  if (!MAY_LOSE_A_NUMBER.test(text)) return JSON.parse(text);
  return native.parse(text, (_key, value, { source }) =>
    typeof value === "number" && source !== undefined ? numberFromText(source) : value,
  );
}

export const isRawNumber = (value: unknown): value is RawNumber => native.isRawJSON(value);

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !isRawNumber(value);
}

export const cloneJson = <T>(value: T): T => parseJson(JSON.stringify(value)) as T;

/** Reads a key that a user chose: `constructor` and `toString` are valid names. */
export function own<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record !== undefined && Object.hasOwn(record, key) ? record[key] : undefined;
}

export function mapValues<A, B>(
  record: Readonly<Record<string, A>>,
  change: (value: A, key: string) => B,
): Record<string, B> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}

/** JSON text with sorted keys, for comparing and hashing. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_key, inner) =>
    isJsonObject(inner) ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1))) : inner,
  );
}

export type JsonType = "null" | "string" | "integer" | "number" | "boolean" | "array" | "object";

export function jsonType(value: Json): JsonType {
  if (value === null) return "null";
  if (Array.isArray(value)) return "array";
  if (isRawNumber(value)) return /^-?\d+(\.0+)?$/.test(value.rawJSON) ? "integer" : "number";
  if (typeof value === "number") return Number.isInteger(value) ? "integer" : "number";
  return typeof value as "string" | "boolean" | "object";
}

/** Whether the API server, which keeps only int64, float64 and valid Unicode, would hand this value back. */
export function survivesApiServer(value: Json): boolean {
  if (typeof value === "string") return value.isWellFormed();
  if (isRawNumber(value)) {
    return /^-?[1-9]\d*$/.test(value.rawJSON) && BigInt.asIntN(64, BigInt(value.rawJSON)) === BigInt(value.rawJSON);
  }
  if (Array.isArray(value)) return value.every(survivesApiServer);
  if (!isJsonObject(value)) return true;
  return Object.entries(value).every(([key, inner]) => key.isWellFormed() && survivesApiServer(inner));
}

/** How deep arrays and objects nest in JSON text. Measured on the text, so that no depth overflows the stack. */
export function nestingOf(text: string): number {
  let [depth, deepest, inString] = [0, 0, false];
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (inString) {
      if (character === "\\") at++;
      else if (character === '"') inString = false;
    } else if (character === '"') inString = true;
    else if (character === "[" || character === "{") deepest = Math.max(deepest, ++depth);
    else if (character === "]" || character === "}") depth--;
  }
  return deepest;
}
