import { type Json, type JsonObject, own, parseJson } from "../api/json.ts";
import type { Param, ValueRef } from "../api/resources.ts";
import { type Bag, expressionIn, isBound, isStepKey, namesNeeded, STEP_PREFIX, withArgs } from "./bag.ts";
import { evaluateToText, mentionedNames } from "./expression.ts";
import { hasHandle } from "./file-values.ts";
import { type Failure, failure } from "./progress.ts";
import { evaluateWhen } from "./when.ts";

// Computes the expressions of a step. `run` is the value of the variable of that name.

/** A computation that asks for stored values as it needs them, and so does no I/O itself. */
export type Reading<T> = Generator<ValueRef, T, Json>;

/** Asked for after each expression. One may take a while and a step may have thousands, so other work gets a turn. */
export const PAUSE: ValueRef = { json: "null" };

function* variablesOf(expression: string, bag: Bag, run: JsonObject): Reading<[Map<string, Json>, JsonObject]> {
  const mentioned = mentionedNames(expression);
  const values = new Map<string, Json>();
  for (const name of mentioned) {
    const ref = bag.get(name);
    if (isBound(ref)) values.set(name, yield ref);
  }
  const facts = mentioned.has("steps") ? [...bag].filter(([key]) => isStepKey(key)) : [];
  const steps = facts.map(([key, { json = "null" }]) => [key.slice(STEP_PREFIX.length), parseJson(json)]);
  return [values, { run, steps: Object.fromEntries(steps) }];
}

const failed = (what: string, expression: string, error: string): Failure =>
  failure("InvalidExpression", `${what} \`${expression}\` failed: ${error}`);

export function* computeWhen(when: string, bag: Bag, run: JsonObject): Reading<boolean | Failure> {
  const answer = evaluateWhen(when, ...(yield* variablesOf(when, bag, run)));
  yield PAUSE;
  return typeof answer === "boolean" ? answer : failed("when", when, answer.error);
}

/** `what` says where the expression is written. */
export function* computeValue(
  what: string,
  expression: string,
  bag: Bag,
  run: JsonObject,
): Reading<ValueRef | Failure> {
  const answer = evaluateToText(expression, ...(yield* variablesOf(expression, bag, run)));
  yield PAUSE;
  if ("error" in answer) return failed(what, expression, answer.error);
  // A file that is picked out of a list, or put in one, is still a file.
  const readsFile = [...mentionedNames(expression)].some((name) => bag.get(name)?.file);
  return { json: answer.text, origin: "step", ...(readsFile && hasHandle(parseJson(answer.text)) && { file: true }) };
}

/** The expressions among a step's `args`, each after those that it needs, with the args that it sees. */
export function argExpressions(args: JsonObject = {}): { name: string; expression: string; sees: JsonObject }[] {
  const found = Object.entries(args).flatMap(([name, value]) => {
    const expression = expressionIn(value);
    if (expression === undefined) return [];
    const needed = [...namesNeeded(args, name)].filter((other) => own(args, other) !== undefined);
    return [{ name, expression, sees: Object.fromEntries(needed.map((other) => [other, own(args, other) ?? null])) }];
  });
  // An arg needs all that the args which it needs do, and one more.
  return found.sort((a, b) => Object.keys(a.sees).length - Object.keys(b.sees).length);
}

/** The values of the expressions among `args`, added to those that are `known`. */
export function* computeArgs(
  args: JsonObject | undefined,
  bag: Bag,
  run: JsonObject,
  known?: Bag,
): Reading<Bag | Failure> {
  const computed = new Map(known);
  for (const { name, expression, sees } of argExpressions(args)) {
    if (computed.has(name)) continue;
    const ref = yield* computeValue(`args.${name}`, expression, withArgs(bag, sees, "step", computed), run);
    if ("state" in ref) return ref;
    computed.set(name, ref);
  }
  return computed;
}

/** The values of the expressions among `written`, which see only the bag. */
export function* computeEach(
  field: string,
  written: JsonObject = {},
  bag: Bag,
  run: JsonObject,
): Reading<Bag | Failure> {
  const computed = new Map<string, ValueRef>();
  for (const [name, value] of Object.entries(written)) {
    const expression = expressionIn(value);
    const ref = expression === undefined ? undefined : yield* computeValue(`${field}.${name}`, expression, bag, run);
    if (ref && "state" in ref) return ref;
    if (ref) computed.set(name, field === "default" ? { ...ref, origin: "default" } : ref);
  }
  return computed;
}

/** The defaults that a call with this bag falls back on. */
export const defaultsUsed = (params: Readonly<Record<string, Param>> = {}, bag: Bag): JsonObject =>
  Object.fromEntries(
    Object.entries(params).flatMap(([name, param]) =>
      bag.has(name) || param.default === undefined ? [] : [[name, param.default]],
    ),
  );
