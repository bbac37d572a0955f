import { Optional } from "@marcbachmann/cel-js";
import { Duration, UnsignedInt } from "@marcbachmann/cel-js/evaluator";
import { isJsonObject, isRawNumber, type Json } from "../../api/json.ts";
import { formatCount, LIMITS, NESTS_TOO_DEEP } from "../../api/limits.ts";

/** CEL's integers are BigInts. Maps keep a key such as `constructor` from meaning anything to JavaScript. */
export function toCel(value: Json): unknown {
  if (typeof value === "number") return Number.isSafeInteger(value) ? BigInt(value) : value;
  if (isRawNumber(value)) return /^-?\d+$/.test(value.rawJSON) ? BigInt(value.rawJSON) : Number(value.rawJSON);
  if (Array.isArray(value)) return value.map(toCel);
  return isJsonObject(value) ? new Map(Object.entries(value).map(([key, inner]) => [key, toCel(inner)])) : value;
}

/** RFC 3339 in UTC, with no fraction for a whole second. */
export const timeText = (time: Date): string => time.toISOString().replace(".000Z", "Z");

export const entriesOf = (map: object): [unknown, unknown][] => (map instanceof Map ? [...map] : Object.entries(map));

function scalarText(value: unknown): string | undefined {
  if (typeof value === "bigint" || value instanceof UnsignedInt) return String(value.valueOf());
  if (typeof value === "number" && !Number.isFinite(value))
    throw new Error(`it gives ${value}, which JSON cannot hold`);
  if (value instanceof Date) return JSON.stringify(timeText(value));
  if (value instanceof Duration) return JSON.stringify(String(value));
  if (value instanceof Uint8Array) throw new Error("it gives bytes; write .string() or .base64() after them");
  return value === null || typeof value !== "object" ? JSON.stringify(value) : undefined;
}

/** A CEL value as JSON text. A list may hold one large value many times over, so the size is checked on the way. */
export function jsonText(value: unknown): string {
  const parts: string[] = [];
  let size = 0;
  const add = (text: string): void => {
    size += Buffer.byteLength(text);
    if (size > LIMITS.valueBytes)
      throw new Error(`its value is over the limit of ${formatCount(LIMITS.valueBytes)} bytes`);
    parts.push(text);
  };
  const write = (given: unknown, depth: number): void => {
    const inner = given instanceof Optional ? given.orValue(null) : given;
    const scalar = scalarText(inner);
    if (scalar === undefined) writeMembers(inner, depth);
    else add(scalar);
  };
  const writeMembers = (inner: unknown, depth: number): void => {
    if (depth >= LIMITS.valueNesting) throw new Error(`its value ${NESTS_TOO_DEEP}`);
    const isList = Array.isArray(inner);
    if (!isList && !(inner instanceof Map) && ![Object.prototype, null].includes(Object.getPrototypeOf(inner)))
      throw new Error("it gives a type, which JSON cannot hold");
    add(isList ? "[" : "{");
    for (const [at, [key, member]] of (isList ? [...inner.entries()] : entriesOf(inner as object)).entries()) {
      add(`${at > 0 ? "," : ""}${isList ? "" : `${JSON.stringify(String(key))}:`}`);
      write(member, depth + 1);
    }
    add(isList ? "]" : "}");
  };
  write(value, 0);
  return parts.join("");
}
