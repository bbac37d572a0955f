import { type Json, nestingOf, own, parseJson } from "../api/json.ts";
import { LIMITS } from "../api/limits.ts";
import type { Problem } from "../api/problems.ts";
import { runtimeLanguage } from "../api/programs.ts";
import type { Result, Service } from "../api/resources.ts";
import type { Texts } from "../api/stored.ts";
import { hasType } from "./arguments.ts";
import type { Target } from "./catalog.ts";
import { failure, type Progress } from "./progress.ts";
import { type Returned, shapeResults, withinLimits } from "./results.ts";

const typeOf = ({ type, items }: Result): Result["type"] => type ?? (items && "array");

const typeName = (result: Result): string => (result.items ? `array of ${result.items}` : `${result.type}`);

function fits(result: Result, value: Json): boolean {
  const [type, { items, optional, default: fallback }] = [typeOf(result), result];
  if (!type || (value === null && (optional || fallback === null))) return true;
  return hasType(value, type) && (!items || (value as Json[]).every((item) => hasType(item, items)));
}

export const resultProblems = ({ name, library, service }: Target): Problem[] =>
  Object.entries(service.results ?? {})
    .filter(([, result]) => result.default !== undefined && !fits(result, result.default))
    .map(([key, result]) => ({
      reason: "InvalidSpec",
      library,
      path: ["spec", "services", name, "results", key, "default"],
      message: `must be of the result's type, ${typeName(result)}`,
    }));

/** Programs pad numbers, as `wc` and `date` do, and write booleans in their own language's way. */
function fromText(text: string, type: Result["type"]): Json {
  if (type === undefined || type === "string" || nestingOf(text) > LIMITS.valueNesting + 1) return text;
  const bare = text.trim();
  const number = bare.replace(/^(?:\+|(-))?0*(?=\d|\.\d)/, "$1").replace(/^(-?)\./, "$10.");
  try {
    return parseJson(type === "boolean" ? bare.toLowerCase() : type === "integer" || type === "number" ? number : bare);
  } catch {
    return text;
  }
}

/** Checks results against their declared types. `givesText` is for a body that has only text to give. */
export function typedResults({ results }: Service, given: Texts, givesText = false): Progress {
  const typed = new Map(given);
  for (const [name, result] of Object.entries(results ?? {})) {
    const text = given.get(name);
    if (text === undefined) {
      if (result.default !== undefined) typed.set(name, JSON.stringify(result.default));
      continue;
    }
    if (!typeOf(result)) continue;
    const raw = parseJson(text);
    const value = givesText && typeof raw === "string" ? fromText(raw, typeOf(result)) : raw;
    if (!fits(result, value)) {
      const shown = text.length > 200 ? `${text.slice(0, 200)}…` : text;
      return failure("InvalidResults", `the result "${name}" must be of type ${typeName(result)}, but it is ${shown}`);
    }
    typed.set(name, JSON.stringify(value));
  }
  return results ? withinLimits(typed) : { state: "succeeded", results: given };
}

/** Matches what a pod returned to its service's `returns` or `results`. */
export function resultsOf(service: Service, returned: Returned): Progress {
  const { returns, results } = service;
  const whyNeeded = (name: string): string | undefined => {
    const { optional, default: fallback, path } = own(results, name) ?? {};
    if (optional || fallback !== undefined) return undefined;
    return path ? `; there is no file at ${typeof path === "string" ? path : "its path"}` : "";
  };
  // The API server sorts a map's keys, so the order in which `results` was written is lost.
  if ("tuple" in returned && Object.keys(results ?? {}).length > 1)
    return failure("InvalidResults", "it returned a tuple, and results has no order; return a dict, or use returns");
  const shaped = shapeResults(returns, returned, whyNeeded);
  if (shaped.state !== "succeeded") return shaped;
  const language = runtimeLanguage(service);
  return typedResults(service, shaped.results, language === undefined || language === "sh");
}
