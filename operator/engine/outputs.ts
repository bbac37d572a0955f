import { own } from "../api/json.ts";
import type { Step } from "../api/resources.ts";
import { innerSteps, isArgsAlone } from "../api/steps.ts";
import type { Catalog } from "../api/stored.ts";
import { type Caller, resolveStep } from "./catalog.ts";

/** The names that a step's body declares that it returns, `"*"` included, before the step's `as`. */
export function bodyOutputs(catalog: Catalog, step: Step, caller: Caller): string[] {
  if (step.service) return resolveStep(catalog, step, caller)?.service.returns ?? [];
  if (step.approval) return Object.keys(step.approval.params ?? {});
  const inner = innerSteps(step).flatMap(({ steps }) => steps);
  return [...new Set(inner.flatMap((innerStep) => declaredOutputs(catalog, innerStep, caller)))];
}

/** The same names as they enter the bag. */
export function declaredOutputs(catalog: Catalog, step: Step, caller: Caller): string[] {
  const names = bodyOutputs(catalog, step, caller);
  return names.map((name) => own(step.as, name) ?? name);
}

/** Applies a step's `as`. A result that is renamed wins over one that already had the name. */
export function renamed<V>({ as }: Step, results: ReadonlyMap<string, V>): Map<string, V> {
  const moved = [...results].flatMap(([name, value]) =>
    own(as, name) ? [[own(as, name) as string, value] as const] : [],
  );
  return new Map([...[...results].filter(([name]) => !own(as, name)), ...moved]);
}

/** The names that a step of a graph passes to those after it besides its results: those of steps of `args` alone. */
export function computedNames(step: Step): string[] {
  if (isArgsAlone(step)) return Object.keys(step.args ?? {});
  return step.forEach ? [] : (step.graph ?? []).flatMap(computedNames);
}
