import { entriesOf, jsonText } from "./values.ts";

// Values as Go writes and reads them, for pipelines that come from tools written in Go.

const isMap = (value: unknown): value is object =>
  value instanceof Map ||
  (typeof value === "object" && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value)));

const byKey = (map: object): [unknown, unknown][] =>
  entriesOf(map).toSorted(([a], [b]) => Buffer.compare(Buffer.from(String(a)), Buffer.from(String(b))));

function withSortedKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withSortedKeys);
  return isMap(value) ? new Map(byKey(value).map(([key, inner]) => [key, withSortedKeys(inner)])) : value;
}

function goJson(value: unknown): string {
  // Refuses a value that is too large before it is copied.
  jsonText(value);
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return jsonText(withSortedKeys(value)).replace(/[<>&\u2028\u2029]/g, escaped);
}

/** Go reads every number in JSON as a decimal, and prints large and small ones with an exponent. */
function printNumber(value: number): string {
  const [digits, exponent] = value.toExponential().split("e") as [string, string];
  if (Number(exponent) >= -4 && Number(exponent) < 6) return String(value);
  return `${digits}e${exponent[0]}${exponent.slice(1).padStart(2, "0")}`;
}

function print(value: unknown): string {
  if (value === null) return "<nil>";
  if (typeof value === "number" || typeof value === "bigint") return printNumber(Number(value));
  if (Array.isArray(value)) return `[${value.map(print).join(" ")}]`;
  return isMap(value)
    ? `map[${byKey(value)
        .map(([key, inner]) => `${key}:${print(inner)}`)
        .join(" ")}]`
    : String(value);
}

function goInt(value: unknown): bigint {
  if (typeof value === "bigint" || typeof value === "boolean") return BigInt(value);
  if (typeof value === "number") return BigInt(Math.trunc(value));
  const [, sign, digits] =
    /^([+-]?)(0x[\da-f]+|0b[01]+|0o?[0-7]+|0|[1-9]\d*)(?:\.0+)?$/i.exec(typeof value === "string" ? value : "") ?? [];
  if (digits === undefined) return 0n;
  const number = BigInt(digits.replace(/^0(?=\d)/, "0o")) * (sign === "-" ? -1n : 1n);
  return BigInt.asIntN(64, number) === number ? number : 0n;
}

export const GO_FUNCTIONS = {
  "goJson(dyn): string": goJson,
  "goText(dyn): string": (value: unknown) => (typeof value === "string" ? value : goJson(value)),
  "goPrint(dyn): string": (value: unknown) => jsonText(value) && print(value),
  "goInt(dyn): int": goInt,
};
