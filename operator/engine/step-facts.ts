import { type Chain, inputsOf, phaseOf, type Step, type Task, type ValueRef } from "../api/resources.ts";
import { allSteps, stepLabel } from "../api/steps.ts";
import type { Catalog } from "../api/stored.ts";
import { type Bag, bagOf, expressionIn, isStepKey, STEP_PREFIX } from "./bag.ts";
import { type Caller, resolveStep } from "./catalog.ts";
import { fieldsRead } from "./expression.ts";
import { firstFailure } from "./fan-out.ts";

// `steps.NAME` travels in the bag, so it reaches branches, graphs and `finally` as values do. Only steps that some
// expression asks about are recorded: their keys are put in the bag as the Chain starts.

type Child = Chain | Task;

export interface StepFacts {
  phase: string;
  reason?: string;
  exitCode?: number;
  startedAt?: string;
  finishedAt?: string;
}

export const STEP_FIELDS = ["phase", "reason", "exitCode", "startedAt", "finishedAt"] as const;

const refOf = (facts: StepFacts): ValueRef => ({
  json: JSON.stringify(Object.fromEntries(STEP_FIELDS.map((field) => [field, facts[field] ?? null]))),
});

/** The expressions that are computed as a step starts, without those of the steps inside it. */
export function expressionsOf(catalog: Catalog, step: Step, caller: Caller): string[] {
  const defaults = Object.values(resolveStep(catalog, step, caller)?.service.params ?? {}).map(
    (param) => param.default,
  );
  const values = [...Object.values(step.args ?? {}), ...Object.values(step.with ?? {}), step.forEach?.in, ...defaults];
  return [step.when, ...values.map(expressionIn)].filter((expression) => expression !== undefined);
}

/** Adds a key for each step that these steps ask about. */
export function withFactsWanted(bag: Bag, catalog: Catalog, steps: readonly Step[], caller: Caller): Bag {
  const expressions = [...allSteps(steps)].flatMap((step) => expressionsOf(catalog, step, caller));
  const names = bag.has("steps")
    ? []
    : expressions.flatMap((each) => (each.includes("steps") ? fieldsRead(each, "steps") : []));
  if (names.length === 0) return bag;
  return new Map([...names.map((name) => [STEP_PREFIX + name, refOf({ phase: "NotRun" })] as const), ...bag]);
}

/** A step's own entry, if anything asks about it. */
export function factsEntry(bag: Bag, step: Step, facts: () => StepFacts): Bag {
  const key = STEP_PREFIX + stepLabel(step);
  return new Map(bag.has(key) ? [[key, refOf(facts())]] : []);
}

/** How a step's calls, items or branches ended. */
export function factsOf(children: readonly Child[]): StepFacts {
  const failed = firstFailure(children.filter((child) => phaseOf(child) !== "Succeeded"));
  const telling = failed ?? (children.length === 1 ? children[0] : undefined);
  const attempt = telling?.kind === "Task" ? telling.status?.attempts?.at(-1) : undefined;
  const times = (field: "startedAt" | "finishedAt"): string[] =>
    children.flatMap(({ status }) => status?.[field] ?? []).sort();
  return {
    phase: failed ? phaseOf(failed) : "Succeeded",
    reason: telling?.status?.reason ?? "Succeeded",
    // A script's result is often heard before its container has exited.
    exitCode: attempt?.exitCode ?? (attempt?.pod && !failed ? 0 : undefined),
    startedAt: times("startedAt")[0],
    finishedAt: times("finishedAt").at(-1),
  };
}

/** What a branch or a graph's step has recorded of the steps inside it. */
export function factsRecordedBy(child: Child | undefined): Bag {
  if (child?.kind !== "Chain") return new Map();
  const given = bagOf(inputsOf(child));
  const isNews = (key: string, ref: ValueRef): boolean =>
    isStepKey(key) && given.has(key) && given.get(key)?.json !== ref.json;
  return new Map([...bagOf(child.status?.bag)].filter(([key, ref]) => isNews(key, ref)));
}
