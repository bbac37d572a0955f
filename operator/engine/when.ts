import { createContext, Script } from "node:vm";
import { type ASTNode, Environment } from "@marcbachmann/cel-js";
import { isJsonObject, isRawNumber, type Json } from "../api/json.ts";
import { LIMITS } from "../api/limits.ts";
import { didYouMean } from "../api/problems.ts";
import { BAG, bagName, nodesOf, type Scoped, textLiteral } from "./cel-syntax.ts";
import { compilePattern, type Pattern } from "./patterns.ts";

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

/** Those of the expression being evaluated. They are not kept, since an interruption may leave one half updated. */
const patterns = new Map<string, Pattern>();

function matches(text: string, source: string): boolean {
  const pattern = patterns.get(source) ?? compilePattern(source);
  patterns.set(source, pattern);
  return pattern.test(text);
}

const environmentWith = (unlistedVariablesAreDyn: boolean): Environment =>
  new Environment({ ...OPTIONS, unlistedVariablesAreDyn }).registerFunction("matches(string, string): bool", matches);

/** The library's own `text.matches(pattern)` cannot be replaced, so calls are renamed to this before they run. */
const RE2_MATCHES = "matchesRe2";

const anyNames = environmentWith(true);
const knownNames = environmentWith(false).registerVariable(BAG, "map");
const evaluator = environmentWith(true).registerFunction(`string.${RE2_MATCHES}(string): bool`, matches);

/** Every word of the expression, so a superset of the names that it reads. */
export const mentionedNames = (expression: string): Set<string> => new Set(expression.match(/[A-Za-z_]\w*/g));

const summaryOf = (error: unknown): string => (error as { summary?: string }).summary ?? (error as Error).message;

/** Every node of an expression; none if it cannot be parsed. */
export function nodesIn(expression: string): Scoped[] {
  try {
    return [...nodesOf(anyNames.parse(expression).ast)];
  } catch {
    return [];
  }
}

/** The names that an expression reads or tests for, without words in strings, fields and macros' variables. */
export const namesRead = (expression: string): Set<string> =>
  new Set(nodesIn(expression).flatMap((scoped) => bagName(scoped) ?? []));

export const readsName = (expression: string, name: string): boolean => namesRead(expression).has(name);

/** The pattern, if the node is a call of `matches` that spells it out. */
function patternIn(node: ASTNode): string | undefined {
  if (node.op === "rcall" && node.args[0] === "matches") return textLiteral(node.args[2][0]);
  return node.op === "call" && node.args[0] === "matches" ? textLiteral(node.args[1][1]) : undefined;
}

/** What is wrong with an expression, given the names that the bag may hold. `open` means that it may hold any. */
export function whenProblem(expression: string, names: readonly string[], open: boolean): string | undefined {
  try {
    const nodes = [...nodesOf(anyNames.parse(expression).ast)].map(([node]) => node);
    for (const source of nodes.flatMap((node) => patternIn(node) ?? [])) compilePattern(source);
    const isUsed = (name: string): boolean => nodes.some(({ op, args }) => op === "id" && args === name);
    const hidden = names.find((name) => name !== BAG && RESERVED.has(name) && isUsed(name));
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
    } finally {
      patterns.clear();
    }
  }
}

export function evaluateWhen(expression: string, values: ReadonlyMap<string, Json>): boolean | { error: string } {
  const bag = new Map([...values].map(([name, value]) => [name, toCel(value)]));
  try {
    const program = evaluator.parse(expression);
    for (const [node] of nodesOf(program.ast))
      if (node.op === "rcall" && node.args[0] === "matches") node.args[0] = RE2_MATCHES;
    const answer = withinBudget(() => program(new Map([...bag, [BAG, bag]]) as unknown as Record<string, unknown>));
    return typeof answer === "boolean" ? answer : { error: "it gives neither true nor false" };
  } catch (error) {
    return { error: summaryOf(error).replace(RE2_MATCHES, "matches") };
  }
}
