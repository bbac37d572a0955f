import { isUtf8 } from "node:buffer";
import { type Json, type JsonObject, nestingOf, parseJson } from "../../api/json.ts";
import { LIMITS, NESTS_TOO_DEEP } from "../../api/limits.ts";
import { Refused } from "./outcomes.ts";

/** A request as it arrived. Headers are named in lower case, and have a character for each byte. */
export interface Delivery {
  headers: Record<string, string | undefined>;
  bytes: Buffer;
}

export interface Content {
  body: Json;
  event: JsonObject;
}

export const mediaType = (contentType = ""): string => contentType.replace(/;.*/s, "").trim().toLowerCase();

export function textOf(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw new Refused("Malformed", "the body is not UTF-8");
  return new TextDecoder().decode(bytes);
}

export const formField = (form: string, name: string): string => new URLSearchParams(form).get(name) ?? "";

/** JSON, with every integer kept whole. */
export function parseBody(text: string): Json {
  if (nestingOf(text) > LIMITS.valueNesting) throw new Refused("Malformed", `in the body, ${NESTS_TOO_DEEP}`);
  try {
    return parseJson(text);
  } catch (error) {
    throw new Refused("Malformed", `the body is not JSON: ${(error as Error).message}`);
  }
}

/** A body as its Content-Type says: JSON, a form's fields, or else text. */
export function contentOf(bytes: Buffer, contentType: string | undefined): Json {
  const [type, text] = [mediaType(contentType), textOf(bytes)];
  if (text.trim() === "") return {};
  const isForm = type === "application/x-www-form-urlencoded";
  // `curl -d` calls whatever it sends a form.
  if (/[/+]json$/.test(type) || ((isForm || !type) && /^\s*[[{]/.test(text))) return parseBody(text);
  return isForm ? Object.fromEntries(new URLSearchParams(text)) : text;
}
