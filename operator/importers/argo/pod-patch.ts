import { isJsonObject, type Json, mapValues } from "../../api/json.ts";
import { parseDocuments } from "../../manifests/read.ts";
import type { Field } from "./field.ts";
import { replaceTags, tagsIn } from "./tags.ts";

const STAND_IN = /zzTag(\d+)zz/g;

/** YAML or JSON that has tags in it. They stay in the strings, or become strings if they stood alone. */
export function parseWithTags(text: string): Json | undefined {
  const tags = tagsIn(text);
  const { documents, findings } = parseDocuments(
    "",
    replaceTags(text, tags, (_, at) => `zzTag${at}zz`),
  );
  const restored = (piece: string): string =>
    piece.replace(STAND_IN, (_, at) => text.slice(tags[Number(at)]?.start, tags[Number(at)]?.end));
  const restore = (value: Json): Json => {
    if (typeof value === "string") return restored(value);
    if (Array.isArray(value)) return value.map(restore);
    if (!isJsonObject(value)) return value;
    return Object.fromEntries(Object.entries(mapValues(value, restore)).map(([key, inner]) => [restored(key), inner]));
  };
  return findings.length === 0 && documents.length === 1 ? restore(documents[0]?.value ?? null) : undefined;
}

/** A `podSpecPatch` as a piece of a pod's spec. */
export function patchOf(field: Field): Field {
  const text = field.text()?.trim();
  if (!text) return field.holding(null);
  const patch = parseWithTags(text);
  const isPlain =
    isJsonObject(patch) && !/"\$(patch|setElementOrder|retainKeys|deleteFrom)/.test(JSON.stringify(patch));
  if (!isPlain)
    field.refuse("this patch has no fixed shape; write its fields in the service's pod, with $from for their values");
  return field.holding(isPlain ? patch : null);
}
