import {
  isJsonObject,
  type Json,
  type JsonObject,
  jsonType,
  nestingOf,
  parseJson,
  survivesApiServer,
} from "../api/json.ts";
import { LIMITS, mostResultBytes } from "../api/limits.ts";
import { didYouMean } from "../api/problems.ts";
import { VALUE_NAME } from "../api/schema/fields.ts";
import { type Texts, totalBytes } from "../api/stored.ts";
import { quoted } from "./arguments.ts";
import { tooLarge } from "./position.ts";
import { type Failure, failure, type Progress } from "./progress.ts";

/** What a service handed back. `value` is absent when it returned nothing. */
export type Returned = { value?: Json } | { tuple: Json[] } | { items: ItemEnd[] };

/** How the call for one item of a batch ended, and how long it took. */
export interface ItemEnd {
  outcome: { state: "returned"; returned: Returned } | Failure;
  seconds?: number;
}

const invalid = (message: string): Failure => failure("InvalidResults", message);

function byPosition(returns: readonly string[], tuple: Json[]): Map<string, Json> | Failure {
  if (tuple.length !== returns.length)
    return invalid(`it returned ${tuple.length} values for the names ${quoted(returns)}`);
  const results = new Map<string, Json>();
  for (const [index, name] of returns.entries()) {
    const value = tuple[index] ?? null;
    if (name !== "*") results.set(name, value);
    else if (isJsonObject(value)) for (const [key, inner] of Object.entries(value)) results.set(key, inner);
    else if (value !== null)
      return invalid(`the value for "*" must be an object of results, but it is ${jsonType(value)}`);
  }
  return results;
}

function byName(returns: readonly string[], returned: Returned): Map<string, Json> | Failure {
  if ("tuple" in returned) return byPosition(returns, returned.tuple);
  if ("items" in returned) return invalid("it reported on a batch, and its call is not one");
  const { value } = returned;
  const named = returns.filter((name) => name !== "*");
  if (isJsonObject(value)) return new Map(Object.entries(value));
  if (value !== undefined && named.length === 1) return new Map([[named[0] ?? "", value]]);
  if (value === undefined || value === null) return new Map();
  return invalid(`it must return an object with ${quoted(returns)}, but it returned ${jsonType(value)}`);
}

/** Matches what a service returned to the names that it declares. `ifMissing` gives a name's hint, or nothing if it may be missing. */
export function shapeResults(
  returns: readonly string[] = [],
  returned: Returned,
  ifMissing: (name: string) => string | undefined = () => "",
): Progress {
  if (returns.length === 0) return { state: "succeeded", results: new Map() };
  const results = byName(returns, returned);
  if ("state" in results) return results;
  const names = [...results.keys()];
  const [undeclared] = returns.includes("*") ? [] : names.filter((name) => !returns.includes(name));
  if (undeclared !== undefined) {
    const hint = didYouMean(undeclared, returns) || `; it declares ${quoted(returns)}`;
    return invalid(`it returned "${undeclared.slice(0, 100)}", which is not in its returns${hint}`);
  }
  const missing = returns.filter((name) => name !== "*" && !results.has(name) && ifMissing(name) !== undefined);
  if (missing.length > 0) return invalid(`it did not return ${quoted(missing)}${missing.map(ifMissing).join("")}`);
  const misnamed = names.find((name) => !VALUE_NAME.test(name));
  if (misnamed !== undefined) return invalid(`"${misnamed.slice(0, 100)}" is not a valid result name`);
  return withinLimits(new Map([...results].map(([name, value]) => [name, JSON.stringify(value)])));
}

/** Results past a ConfigMap's size need a store. */
export function withinStorage(progress: Progress, hasStore: boolean): Progress {
  const size = progress.state === "succeeded" ? totalBytes(progress.results.values()) : 0;
  return size > mostResultBytes(hasStore) ? tooLarge("its results take", size, mostResultBytes(hasStore)) : progress;
}

/** `wrapping` is the number of lists that Baton has put around each value. */
export function withinLimits(results: Texts, wrapping = 0): Progress {
  const size = totalBytes(results.values());
  if (size > LIMITS.storedResultBytes) return tooLarge("its results take", size, LIMITS.storedResultBytes);
  if (results.size > LIMITS.resultsPerTask) {
    return failure(
      "ResultsTooLarge",
      `it returned ${results.size} results, over the limit of ${LIMITS.resultsPerTask}`,
    );
  }
  const [deep] = [...results].find(([, text]) => nestingOf(text) > LIMITS.valueNesting + wrapping) ?? [];
  if (deep) return invalid(`"${deep}" nests deeper than the limit of ${LIMITS.valueNesting} levels`);
  return { state: "succeeded", results };
}

/** The results that a status shows: those that fit, and that the API server would not alter. */
export function inlineResults(results: Texts): JsonObject {
  const shown: [string, Json][] = [];
  let room: number = LIMITS.inlineResultBytes;
  for (const [name, text] of [...results].sort(([, a], [, b]) => a.length - b.length)) {
    room -= name.length + Buffer.byteLength(text);
    if (room < 0) break;
    const value = parseJson(text);
    if (survivesApiServer(value)) shown.push([name, value]);
  }
  return Object.fromEntries(shown);
}
