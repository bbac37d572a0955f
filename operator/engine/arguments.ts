import { RE2JS } from "re2js";
import { holdsFiles, isAddress, isFileHandle } from "../api/files.ts";
import { canonicalJson, isJsonObject, type Json, jsonType, own, parseJson } from "../api/json.ts";
import { formatCount, LIMITS } from "../api/limits.ts";
import { didYouMean } from "../api/problems.ts";
import type { Param, Service } from "../api/resources.ts";
import type { Bag, Binding } from "./bag.ts";
import { type Failure, failure } from "./progress.ts";

// One wording for a fault, whether it is found before the run or as a step starts.

export const quoted = (names: readonly string[]): string => names.map((name) => `"${name}"`).join(", ");

export function missingMessage(service: string, missing: readonly string[]): string {
  return `${service} is missing the argument${missing.length > 1 ? "s" : ""} ${quoted(missing)}`;
}

export function unresolvedMessage(name: string, wanted: string, bag: Bag): string {
  const hint = didYouMean(
    wanted,
    [...bag.keys()].filter((known) => known !== name && known !== wanted),
  );
  return `"${name}" refers to "@${wanted}", which has no value at this point${hint || `; write "@@${wanted}" for the text`}`;
}

export function bindingFailure(service: string, { missing, unresolved }: Binding, bag: Bag): Failure | undefined {
  const [first] = unresolved;
  if (first) return failure("UnresolvedReference", `${service}: ${unresolvedMessage(...first, bag)}`);
  return missing.length > 0 ? failure("MissingArguments", missingMessage(service, missing)) : undefined;
}

type ValueType = NonNullable<Param["type"]>;

export const hasType = (value: Json, type: ValueType): boolean =>
  type === "file"
    ? isFileHandle(value)
    : jsonType(value) === type || (type === "number" && jsonType(value) === "integer");

/** An address will be a file by the time that the service runs. */
const isArgumentOf = (value: Json, type: ValueType): boolean =>
  hasType(value, type) || (type === "file" && isAddress(value));

/** The API server stores 1.0 as 1. */
const isSame = (a: Json, b: Json): boolean =>
  canonicalJson(a).replace(/^(-?\d+)\.0+$/, "$1") === canonicalJson(b).replace(/^(-?\d+)\.0+$/, "$1");

function shown(value: Json): string {
  const text = JSON.stringify(value);
  return text.length > 60 ? `${text.slice(0, 60)}…` : text;
}

/** What a value is, for a message that says it should be of type `wanted`. */
function described(value: Json, wanted: ValueType): string {
  if (isFileHandle(value)) return `the file ${shown(value.name)}`;
  if (wanted === "file" && isJsonObject(value) && "$file" in value) return `a malformed handle: ${shown(value)}`;
  const isText = wanted === "file" && typeof value === "string";
  const ways = "; a file comes from a step's result, an s3:// or https:// address, or `baton submit --NAME PATH`";
  return `${jsonType(value)}: ${shown(value)}${isText ? ways : ""}`;
}

/** Null stands for "no value", so a param that can do without one takes it. */
export function typeMessage(service: string, name: string, param: Param | undefined, value: Json): string | undefined {
  if (!param || (value === null && (param.optional || param.default === null))) return undefined;
  const wrong = (wanted: string, found: string): string => `${service} needs "${name}" to ${wanted}, but ${found}`;
  const { pattern, items, type = items ? "array" : pattern ? "string" : undefined } = param;
  if (type && !isArgumentOf(value, type)) return wrong(`be of type ${type}`, `it is ${described(value, type)}`);
  if (param.enum && !param.enum.some((allowed) => isSame(allowed, value)))
    return wrong(`be one of ${param.enum.slice(0, 20).map(shown).join(", ")}`, `it is ${shown(value)}`);
  const matches = (text: string): boolean => !pattern || RE2JS.compile(pattern).test(text);
  if (holdsFiles(param)) {
    // An address may hold a password, so it is not shown.
    if (![value].flat().filter(isAddress).every(matches)) return wrong(`match ${pattern}`, "its address does not");
  } else if (!matches(value as string)) return wrong(`match ${pattern}`, `it is ${shown(value)}`);
  const stray = items ? (value as Json[]).findIndex((item) => !isArgumentOf(item, items)) : -1;
  const item = stray < 0 ? undefined : ((value as Json[])[stray] ?? null);
  return item === undefined || !items
    ? undefined
    : wrong(`hold items of type ${items}`, `item ${stray + 1} is ${described(item, items)}`);
}

/** Checks a call's arguments one by one, so that the rest need not be read once they are over the limit. */
export class ArgumentCheck {
  readonly #name: string;
  readonly #service: Service;
  readonly #most: number;
  #size = 0;

  constructor(name: string, service: Service, hasStore = false) {
    this.#most = LIMITS.argumentBytes + (hasStore ? LIMITS.storedResultBytes : 0);
    this.#name = name;
    this.#service = service;
  }

  add(key: string, text: string): Failure | undefined {
    this.#size += Buffer.byteLength(text);
    if (this.#size > this.#most) {
      const what = this.#service.children ? "its arguments and bag" : "its arguments";
      const [size, limit] = [this.#size, this.#most].map(formatCount);
      return failure("ArgumentsTooLarge", `${what} reach ${size} bytes with "${key}", over the limit of ${limit}`);
    }
    const param = own(this.#service.params, key);
    const isChecked = param?.type ?? param?.enum ?? param?.pattern ?? param?.items;
    const wrongType = isChecked && typeMessage(this.#name, key, param, parseJson(text));
    return wrongType ? failure("InvalidArgument", wrongType) : undefined;
  }
}
