import type { Step } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { type Caller, resolveStep } from "./catalog.ts";

/** The names that a step declares it returns, `"*"` included. */
export function declaredOutputs(catalog: Catalog, step: Step, caller: Caller): string[] {
  if (step.service) return resolveStep(catalog, step, caller)?.service.returns ?? [];
  if (step.approval) return Object.keys(step.approval.params ?? {});
  const inner = (step.parallel ?? []).flatMap((branch) => branch.chain);
  return [...new Set(inner.flatMap((innerStep) => declaredOutputs(catalog, innerStep, caller)))];
}
