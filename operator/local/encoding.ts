import { isJsonObject, isRawNumber, type Json, survivesApiServer } from "../api/json.ts";
import { ApiError } from "../kube/port.ts";

/** JSON text as the API server hands it back: keys sorted, numbers as int64 or float64, and only valid Unicode. */
export function encode(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.toWellFormed());
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "null";
  if (Array.isArray(value)) return `[${value.map(encode).join(",")}]`;
  if (isRawNumber(value)) return survivesApiServer(value) ? value.rawJSON : encodeFloat(value.rawJSON);
  let members = "";
  for (const key of Object.keys(value).sort()) {
    const member = (value as Record<string, unknown>)[key];
    if (member !== undefined) members += `${members && ","}${encode(key)}:${encode(member)}`;
  }
  return `{${members}}`;
}

function encodeFloat(text: string): string {
  if (!Number.isFinite(Number(text))) throw new ApiError(400, "BadRequest", `number ${text} does not fit a float64`);
  return String(Number(text));
}

/** RFC 7386. */
export function mergePatch(target: Json | undefined, patch: Json): Json {
  if (!isJsonObject(patch)) return patch;
  const merged = new Map(isJsonObject(target) ? Object.entries(target) : []);
  for (const [key, change] of Object.entries(patch)) {
    if (change === null) merged.delete(key);
    else if (change !== undefined) merged.set(key, mergePatch(merged.get(key), change));
  }
  return Object.fromEntries(merged);
}

/** Kubernetes' own timestamps have whole seconds. */
export const apiTime = (ms: number): string => `${new Date(ms).toISOString().slice(0, 19)}Z`;
