import { type Json, jsonType, own, parseJson } from "../api/json.ts";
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

/** Null stands for "no value", so a param that can do without one takes it. */
export function typeMessage(service: string, name: string, param: Param | undefined, value: Json): string | undefined {
  const [expected, actual] = [param?.type, jsonType(value)];
  if (!param || !expected || expected === actual || (expected === "number" && actual === "integer")) return undefined;
  if (value === null && (param.optional || param.default === null)) return undefined;
  const text = JSON.stringify(value);
  return `${service} needs "${name}" to be of type ${expected}, but it is ${actual}: ${text.length > 60 ? `${text.slice(0, 60)}…` : text}`;
}

/** Checks a call's arguments one by one, so that the rest need not be read once they are over the limit. */
export class ArgumentCheck {
  readonly #name: string;
  readonly #service: Service;
  #size = 0;

  constructor(name: string, service: Service) {
    this.#name = name;
    this.#service = service;
  }

  add(key: string, text: string): Failure | undefined {
    this.#size += Buffer.byteLength(text);
    if (this.#size > LIMITS.argumentBytes) {
      const what = this.#service.children ? "its arguments and bag" : "its arguments";
      const [size, limit] = [this.#size, LIMITS.argumentBytes].map(formatCount);
      return failure("ArgumentsTooLarge", `${what} reach ${size} bytes with "${key}", over the limit of ${limit}`);
    }
    const param = own(this.#service.params, key);
    const wrongType = param?.type && typeMessage(this.#name, key, param, parseJson(text));
    return wrongType ? failure("InvalidArgument", wrongType) : undefined;
  }
}
