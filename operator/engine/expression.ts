import { type ASTNode, Environment } from "@marcbachmann/cel-js";
import { type Json, type JsonObject, parseJson } from "../api/json.ts";
import { formatCount, LIMITS } from "../api/limits.ts";
import { ANNOTATION } from "../api/names.ts";
import { didYouMean } from "../api/problems.ts";
import type { Runnable } from "../api/resources.ts";
import { spend, withinBudget } from "./cel/budget.ts";
import { patterns, REPLACED, withFunctions } from "./cel/functions.ts";
import { BAG, bagName, fieldOf, nodesOf, type Scoped, textLiteral } from "./cel/syntax.ts";
import { jsonText, toCel } from "./cel/values.ts";
import { compilePattern } from "./patterns.ts";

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

/** The fields of the variable `run`. */
export const RUN_FIELDS = ["id", "uid", "namespace", "createdAt", "scheduledAt"];

export const runFacts = ({ metadata }: Runnable): JsonObject => ({
  id: metadata.name,
  uid: metadata.uid,
  namespace: metadata.namespace,
  createdAt: metadata.creationTimestamp,
  scheduledAt: metadata.annotations?.[ANNOTATION.scheduledAt] ?? null,
});

const anyNames = withFunctions(new Environment({ ...OPTIONS, unlistedVariablesAreDyn: true }));
const knownNames = withFunctions(new Environment(OPTIONS)).registerVariable(BAG, "map");

/** Every word of the expression, so a superset of the names that it reads. */
export const mentionedNames = (expression: string): Set<string> => new Set(expression.match(/[A-Za-z_]\w*/g));

const summaryOf = (error: unknown): string =>
  Object.entries(REPLACED).reduce(
    (text, [name, ours]) => text.replaceAll(ours, name),
    (error as { summary?: string }).summary ?? (error as Error).message,
  );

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

/** The pattern, if the node is a call that takes one and spells it out. */
function patternIn(node: ASTNode): string | undefined {
  if (node.op === "rcall" && ["matches", "find", "findAll"].includes(node.args[0])) return textLiteral(node.args[2][0]);
  return node.op === "call" && node.args[0] === "matches" ? textLiteral(node.args[1][1]) : undefined;
}

/** The fields that an expression reads from a variable by name, as in `run.id` or `steps["my-step"]`. */
export const fieldsRead = (expression: string, variable: string): string[] =>
  nodesIn(expression).flatMap((scoped) => fieldOf(scoped, variable) ?? []);

function parseWithOurMethods(environment: Environment, expression: string): ReturnType<Environment["parse"]> {
  const program = environment.parse(expression);
  for (const [node] of nodesOf(program.ast))
    if (node.op === "rcall" && Object.hasOwn(REPLACED, node.args[0])) node.args[0] = REPLACED[node.args[0]] as string;
  return program;
}

/**
 * What is wrong with an expression, given the names that it may read. `open` means that there may be any others.
 * `wanted` is the CEL type that it must give.
 */
export function expressionProblem(
  expression: string,
  names: readonly string[],
  open: boolean,
  wanted?: "bool" | "list",
): string | undefined {
  if (expression.length > LIMITS.expressionCharacters)
    return `is over the limit of ${formatCount(LIMITS.expressionCharacters)} characters for an expression`;
  if (expression.startsWith("@")) return 'this field is always an expression, so leave out the "@"';
  try {
    const nodes = [...nodesOf(anyNames.parse(expression).ast)].map(([node]) => node);
    for (const source of nodes.flatMap((node) => patternIn(node) ?? [])) compilePattern(source);
    const isUsed = (name: string): boolean => nodes.some(({ op, args }) => op === "id" && args === name);
    const hidden = names.find((name) => name !== BAG && RESERVED.has(name) && isUsed(name));
    if (hidden) return `"${hidden}" is a word of CEL's own; write bag.${hidden}`;
    const environment = open ? anyNames : knownNames.clone();
    for (const name of new Set(open ? [] : names))
      if (isUsed(name) && !RESERVED.has(name)) environment.registerVariable(name, "dyn");
    const { error, type = "dyn" } = parseWithOurMethods(environment, expression).check();
    if (!error && (!wanted || type === "dyn" || type.startsWith(wanted))) return undefined;
    if (!error) return `must be ${wanted === "bool" ? "true or false" : "a list"}, but gives ${type}`;
    const unknown = /^Unknown variable: (\w+)/.exec(summaryOf(error))?.[1];
    if (!unknown) return summaryOf(error);
    return `the bag has no "${unknown}" at this point${didYouMean(unknown, names) || `; test for it with has(bag.${unknown})`}`;
  } catch (error) {
    return summaryOf(error);
  }
}

type Evaluation = (...args: unknown[]) => unknown;

/** Has each operator and function count what it builds. The library has no limit, and `x + x` doubles in no time. */
function countBuilding(ast: ASTNode): void {
  for (const [node] of nodesOf(ast)) {
    const { meta } = node as unknown as { meta: { evaluate: Evaluation } };
    const { evaluate } = meta;
    if (node.op !== "+" && node.op !== "call" && node.op !== "rcall") continue;
    meta.evaluate = (...args) => {
      const value = evaluate(...args);
      spend(typeof value === "string" || Array.isArray(value) || value instanceof Uint8Array ? value.length : 0);
      return value;
    };
  }
}

/** An expression's value as JSON text. `facts` are further variables, which a value of the same name hides. */
export function evaluateToText(
  expression: string,
  values: ReadonlyMap<string, Json>,
  facts: JsonObject = {},
): { text: string } | { error: string } {
  const bag = new Map([...values].map(([name, value]) => [name, toCel(value)]));
  const variables = new Map([...(toCel(facts) as Map<string, unknown>), ...bag, [BAG, bag]]);
  try {
    const program = parseWithOurMethods(anyNames, expression);
    const { error } = program.check();
    if (error) throw error;
    countBuilding(program.ast);
    return { text: withinBudget(() => jsonText(program(variables as unknown as Record<string, unknown>))) };
  } catch (error) {
    return { error: summaryOf(error) };
  } finally {
    patterns.clear();
  }
}

export function evaluate(
  expression: string,
  values: ReadonlyMap<string, Json>,
  facts?: JsonObject,
): { value: Json } | { error: string } {
  const answer = evaluateToText(expression, values, facts);
  return "error" in answer ? answer : { value: parseJson(answer.text) };
}
