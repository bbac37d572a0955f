import { isJsonObject, type Json } from "../../api/json.ts";
import type { Path } from "../../api/problems.ts";
import type { Warning } from "./warning.ts";

// Without --server-side, `kubectl apply` drops every key whose value is null, at any depth.

const LAST_APPLIED = "kubectl.kubernetes.io/last-applied-configuration";

/** `inValue` is true below `args`, `default` and `in`, where a null is data. Elsewhere it is only an empty field. */
function* nullsIn(value: Json | undefined, path: Path, inValue: boolean): Generator<Warning> {
  if (Array.isArray(value)) for (const [at, item] of value.entries()) yield* nullsIn(item, [...path, at], inValue);
  if (!isJsonObject(value)) return;
  for (const [key, inner] of Object.entries(value)) {
    const at = [...path, key];
    const isDefault = !inValue && key === "default" && path.at(-2) === "params";
    const isName = path.at(-1) === "params" || path.at(-1) === "services";
    if (inner !== null)
      yield* nullsIn(inner, at, inValue || isDefault || (!isName && ["args", "with", "in"].includes(key)));
    else if (inValue) {
      const message = "kubectl apply drops a key whose value is null; leave it out, or apply with --server-side";
      yield { code: "dropped-null", path: at, message };
    } else if (isDefault && value.optional !== true) {
      const message = "kubectl apply drops a null default, which makes the param required; add optional: true";
      yield { code: "dropped-null", path: at, message };
    }
  }
}

/** The nulls of a manifest that would be lost. */
export const nullsToDrop = ({ spec }: { spec?: unknown }): Warning[] => [...nullsIn(spec as Json, ["spec"], false)];

/** The nulls that a stored object has lost. kubectl keeps the manifest, with them, in an annotation. */
export function droppedNulls(object: { metadata: { annotations?: Record<string, string> }; spec: unknown }): Warning[] {
  try {
    const kept = new Set(nullsToDrop(object).map(({ path }) => path.join()));
    const applied = JSON.parse(object.metadata.annotations?.[LAST_APPLIED] ?? "{}");
    return nullsToDrop(applied).filter(({ path }) => !kept.has(path.join()));
  } catch {
    // Anyone may write anything there.
    return [];
  }
}
