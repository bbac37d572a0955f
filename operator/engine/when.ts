import { createContext, Script } from "node:vm";
import { Environment } from "@marcbachmann/cel-js";
import { isJsonObject, isRawNumber, type Json } from "../api/json.ts";
import { LIMITS } from "../api/limits.ts";
import { didYouMean } from "../api/problems.ts";

/** The variable through which an expression tests for a name: `has(bag.name)`. */
const BAG = "bag";
const CEL_WORDS = [
  "bool",
  "bytes",
  "cel",
  "double",
  "google",
  "int",
  "list",
  "map",
  "null_type",
  "optional",
  "string",
  "type",
  "uint",
];
const RESERVED = new Set([BAG, "__proto__", ...CEL_WORDS]);
const OPTIONS = { enableOptionalTypes: true, homogeneousAggregateLiterals: false };

const anyNames = new Environment({ ...OPTIONS, unlistedVariablesAreDyn: true });
const knownNames = new Environment(OPTIONS).registerVariable(BAG, "map");

/** Every word of the expression, so a superset of the names that it reads. */
export const mentionedNames = (expression: string): Set<string> => new Set(expression.match(/[A-Za-z_]\w*/g));

const summaryOf = (error: unknown): string => (error as { summary?: string }).summary ?? (error as Error).message;

function usesVariable(node: unknown, name: string): boolean {
  if (Array.isArray(node)) return node.some((inner) => usesVariable(inner, name));
  if (typeof node !== "object" || node === null || !("op" in node) || !("args" in node)) return false;
  return node.op === "id" ? node.args === name : usesVariable(node.args, name);
}

/** What is wrong with an expression, given the names that the bag may hold. `open` means that it may hold any. */
export function whenProblem(expression: string, names: readonly string[], open: boolean): string | undefined {
  try {
    const { ast } = anyNames.parse(expression);
    const hidden = names.find((name) => name !== BAG && RESERVED.has(name) && usesVariable(ast, name));
    if (hidden) return `"${hidden}" is a word of CEL's own; write bag.${hidden}`;
    const environment = open ? anyNames : knownNames.clone();
    const mentioned = mentionedNames(expression);
    for (const name of open ? [] : names)
      if (mentioned.has(name) && !RESERVED.has(name)) environment.registerVariable(name, "dyn");
    const { error, type } = environment.check(expression);
    if (!error) return type === "bool" || type === "dyn" ? undefined : `must be true or false, but gives ${type}`;
    const unknown = /^Unknown variable: (\w+)/.exec(summaryOf(error))?.[1];
    if (!unknown) return summaryOf(error);
    return `the bag has no "${unknown}" at this point${didYouMean(unknown, names) || `; test for it with has(bag.${unknown})`}`;
  } catch (error) {
    return summaryOf(error);
  }
}

/** CEL's integers are BigInts. Maps keep a key such as `constructor` from meaning anything to JavaScript. */
function toCel(value: Json): unknown {
  if (typeof value === "number") return Number.isSafeInteger(value) ? BigInt(value) : value;
  if (isRawNumber(value)) return /^-?\d+$/.test(value.rawJSON) ? BigInt(value.rawJSON) : Number(value.rawJSON);
  if (Array.isArray(value)) return value.map(toCel);
  return isJsonObject(value) ? new Map(Object.entries(value).map(([key, inner]) => [key, toCel(inner)])) : value;
}

const timed = { script: new Script("evaluate()"), scope: createContext({}) };

/** The library has no cost limit, but V8 can interrupt it. Time in which this thread did not run is not held against it. */
function withinBudget(evaluate: () => unknown): unknown {
  timed.scope.evaluate = evaluate;
  for (let timeout: number = LIMITS.expressionMilliseconds; ; timeout *= 2) {
    const before = process.threadCpuUsage();
    try {
      return timed.script.runInContext(timed.scope, { timeout });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
      const { user, system } = process.threadCpuUsage(before);
      if ((user + system) / 1000 > LIMITS.expressionMilliseconds * 0.9) {
        throw new Error(`it is over the limit of ${LIMITS.expressionMilliseconds} ms of processor time`);
      }
    }
  }
}

export function evaluateWhen(expression: string, values: ReadonlyMap<string, Json>): boolean | { error: string } {
  const bag = new Map([...values].map(([name, value]) => [name, toCel(value)]));
  try {
    const program = anyNames.parse(expression);
    const answer = withinBudget(() => program(new Map([...bag, [BAG, bag]]) as unknown as Record<string, unknown>));
    return typeof answer === "boolean" ? answer : { error: "it gives neither true nor false" };
  } catch (error) {
    return { error: summaryOf(error) };
  }
}
