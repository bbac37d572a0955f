import { isRawNumber } from "../api/json.ts";

/** The paths of integers that the API server would round, since it keeps only int64 and float64. */
export function oversizedIntegers(value: unknown, path: (string | number)[] = []): (string | number)[][] {
  if (isRawNumber(value)) {
    const integer = /^-?\d+$/.test(value.rawJSON) ? BigInt(value.rawJSON) : 0n;
    return BigInt.asIntN(64, integer) === integer ? [] : [path];
  }
  if (typeof value !== "object" || value === null) return [];
  const entries = Array.isArray(value) ? [...value.entries()] : Object.entries(value);
  return entries.flatMap(([key, inner]) => oversizedIntegers(inner, [...path, key]));
}

export const OVERSIZED_INTEGER = "Kubernetes would round this integer, which is past 64 bits; pass it as a string";
