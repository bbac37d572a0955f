import { type Json, parseJson } from "../api/json.ts";
import { didYouMean, type Path, type Problem } from "../api/problems.ts";
import type { Step, ValueRef } from "../api/resources.ts";
import { stepLabel } from "../api/steps.ts";
import { type Bag, isBound, UNKNOWN } from "./bag.ts";
import { fieldOf } from "./cel/syntax.ts";
import {
  evaluateToText,
  expressionProblem,
  fieldsRead,
  mentionedNames,
  namesRead,
  nodesIn,
  RUN_FIELDS,
} from "./expression.ts";
import { STEP_FIELDS } from "./step-facts.ts";

/** What can be known of the bag at a step before the run. */
export interface KnownBag {
  bag: Bag;
  /** A `"*"` return may have added or replaced any name. */
  open: boolean;
  /** The step may not run, or may fail without harm, so an expression of it that would fail is no mistake. */
  unsure?: boolean;
  /** The steps that have ended, for `steps.NAME`. */
  steps?: readonly string[];
  /** In a graph: the step that would give a name, or has one, if this step came after it. */
  supplierOf?(name: string): Step | undefined;
  stepCalled?(name: string): Step | undefined;
}

type Report = (reason: Problem["reason"], path: Path, message: string) => void;

/** Computing is only a way to report mistakes sooner, so it stops once it has cost this much. */
const COMPUTING_MS = 200;

export function afterHint({ supplierOf }: KnownBag, name: string): string | undefined {
  const step = supplierOf?.(name);
  return step && `"${name}" comes from step ${stepLabel(step)}; add ${stepLabel(step)} to this step's after`;
}

function unknownField(variable: string, field: string | undefined, fields: readonly string[]): string | undefined {
  if (field === undefined || fields.includes(field)) return undefined;
  return `${variable} has no field "${field}"${didYouMean(field, fields) || `; it has ${fields.join(", ")}`}`;
}

export const runProblem = (expression: string): string | undefined =>
  fieldsRead(expression, "run")
    .map((field) => unknownField("run", field, RUN_FIELDS))
    .find(Boolean);

function stepsProblem(expression: string, { steps = [], stepCalled }: KnownBag): string | undefined {
  const nodes = nodesIn(expression);
  const named = nodes.flatMap((scoped) => fieldOf(scoped, "steps") ?? []);
  const uses = nodes.filter(([node, locals]) => node.op === "id" && node.args === "steps" && !locals.includes("steps"));
  if (uses.length > named.length) return 'steps must be followed by a name, as in steps.build or steps["my-build"]';
  const unknown = named.find((name) => !steps.includes(name));
  if (unknown !== undefined) {
    const other = stepCalled?.(unknown);
    const hint = other ? `; add ${stepLabel(other)} to this step's after` : didYouMean(unknown, steps);
    return `no step "${unknown}" has ended at this point${hint}`;
  }
  const ofSteps = nodes.flatMap(([node, locals]) =>
    node.op === "." && fieldOf([node.args[0], locals], "steps") ? [node.args[1]] : [],
  );
  return ofSteps.map((field) => unknownField("a step", field, STEP_FIELDS)).find(Boolean);
}

/** Checks expressions, and computes those whose inputs are all written in the manifest. */
export class ExpressionCheck {
  readonly #report: Report;
  #spentMs = 0;

  constructor(report: Report) {
    this.#report = report;
  }

  when(expression: string, known: KnownBag, path: Path): void {
    // A name that a reference still waits for may be tested with `has`.
    const problem = this.#problem(expression, known, [...known.bag.keys()], "bool");
    if (problem) this.#report("InvalidSpec", path, problem);
  }

  /** The expression's value, or a stand-in. `what` starts the message if `path` is not where it is written. */
  value(expression: string, known: KnownBag, path: Path, wanted?: "list", what = ""): ValueRef {
    const names = [...known.bag].flatMap(([name, ref]) => (isBound(ref) ? [name] : []));
    const problem = this.#problem(expression, known, names, wanted);
    const answer = problem ? { error: problem } : this.#compute(expression, known);
    if (answer && "text" in answer) return { json: answer.text };
    const asText = problem && !/[("']/.test(expression) ? `; for the text, write "@@${expression.slice(0, 60)}"` : "";
    if (answer) this.#report("InvalidExpression", path, `${what}${answer.error}${asText}`);
    return UNKNOWN;
  }

  #problem(expression: string, known: KnownBag, names: string[], wanted?: "bool" | "list"): string | undefined {
    const problem = expressionProblem(expression, [...names, "run", "steps"], known.open, wanted);
    if (problem) {
      const absent = /^the bag has no "(\w+)"/.exec(problem)?.[1];
      return (absent && afterHint(known, absent)) || problem;
    }
    // A name in the bag hides either, and an open bag may have any name.
    const isFacts = (name: string): boolean => !known.open && !known.bag.has(name) && expression.includes(name);
    return (
      (isFacts("run") ? runProblem(expression) : undefined) ??
      (isFacts("steps") ? stepsProblem(expression, known) : undefined)
    );
  }

  #compute(expression: string, { bag, open, unsure }: KnownBag): { text: string } | { error: string } | undefined {
    if (unsure || open || this.#spentMs > COMPUTING_MS) return undefined;
    if ([...namesRead(expression)].some((name) => !bag.has(name))) return undefined;
    const values = new Map<string, Json>();
    for (const name of mentionedNames(expression)) {
      const ref = bag.get(name);
      if (ref && ref.json === undefined) return undefined;
      if (ref?.json) values.set(name, parseJson(ref.json));
    }
    const before = process.threadCpuUsage();
    const answer = evaluateToText(expression, values);
    const { user, system } = process.threadCpuUsage(before);
    this.#spentMs += (user + system) / 1000;
    return answer;
  }
}
