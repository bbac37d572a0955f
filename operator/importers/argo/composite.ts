import { LIMITS } from "../../api/limits.ts";
import type { Service } from "../../api/resources.ts";
import { artifactOf, destinationOf } from "./artifacts.ts";
import type { Caller } from "./call.ts";
import { type Called, scopeAfter } from "./called.ts";
import { dagFlow } from "./dag.ts";
import type { Field } from "./field.ts";
import { outputParameter, outputStep } from "./outputs.ts";
import { stepsFlow } from "./steps.ts";
import type { Template } from "./template.ts";
import { computed, type Scope, settingOf, type Value, wholeNumberOf } from "./value.ts";
import { globalWishes, templateScope } from "./variables.ts";

// A steps or DAG template as a composite service.

const PLACEMENT = ["nodeSelector", "affinity", "tolerations"];

function outputArtifact(field: Field, scope: Scope): Value | undefined {
  const bucket = destinationOf(field);
  if (bucket) return bucket.refuse("give the bucket to the output of the step that makes this file");
  const refuse = (): undefined =>
    field.refuse("an output is a whole artifact of one of the steps; have a step make this one");
  const value = artifactOf(field, field, scope, { download: refuse, change: refuse });
  return field.get("optional").value === true && value?.orElse ? computed(value.orElse("null")) : value;
}

/** The workflow's outputs that its steps set become its own results, on their way to the run. */
function passOnGlobals(template: Template, steps: readonly Called[], { project }: Caller): void {
  for (const { globalOutputs, isSure, field, callee, name } of steps) {
    for (const key of globalOutputs) {
      const isInBag = steps.some((other) => other.isSure && other.globalOutputs.includes(key));
      if (isSure || (isInBag && !project.outputsRead.has(key)))
        template.addOutput(key, globalWishes(key)[0] ?? key, { file: callee?.outputs.get(key)?.file });
      else if (!project.outputsRead.has(key))
        field.note(`${key} is not among the run's results, since ${name} may not give it`);
      else
        field.report.add(
          field.place,
          `${name} may be skipped, fail or repeat, so it may not give ${key}; pass the value as an output and an argument`,
        );
    }
  }
}

/** Argo places the template's own pods by these, and Baton's defaults would reach further. */
function placement(steps: readonly Called[], template: Template): Service["defaults"] {
  const pod = PLACEMENT.flatMap((key) => {
    // One from `templateDefaults` reaches the pods by itself.
    const setting = template.definition.field.get(key).filled();
    if (!setting) return [];
    const isPlain = steps.every(
      ({ callee }) => callee?.isPod && callee.field.get(key).empty && !callee.settings?.spec.get(key).present,
    );
    if (!isPlain) return setting.refuse(`move ${key} to the templates that have a pod`) ?? [];
    return [[key, settingOf(setting, () => ({ why: `move ${key} to the templates that have a pod` }))]];
  });
  return pod.length > 0 ? { pod: Object.fromEntries(pod) } : undefined;
}

export function compositeOf(template: Template, field: Field, caller: Caller): Service {
  const scope = templateScope(template);
  const limit = wholeNumberOf(field.get("parallelism"), scope) || undefined;
  const failFast = field.get("failFast").flag() ?? false;
  // With no limit, Argo has started all the items of a loop and the steps of a group before one can fail.
  const pace = { limit, failFast: failFast && limit !== undefined };
  const { chain, called } = field.get("dag").present
    ? dagFlow(field.get("dag"), scope, caller, pace, failFast)
    : stepsFlow(field.get("steps"), scope, caller, pace);
  if (failFast && called.some(({ isTolerated }) => isTolerated))
    field
      .get("failFast")
      .refuse("Argo's failFast also stops at a failure that continueOn or depends handles; remove one of them");
  if (caller.project.catalog.isRecursive(template.definition))
    field.note(
      `${template.definition.name} calls itself; Baton's calls nest ${LIMITS.callDepth} levels deep, and Argo's 100`,
    );
  passOnGlobals(template, called, caller);
  const last = scopeAfter(called, scope, caller, ({ isTolerated, isFatal }) => isTolerated && !isFatal);
  const valueFor = (output: Field, kind: string) =>
    kind === "parameters" ? outputParameter(output, last) : outputArtifact(output, last);
  const steps = [...chain, ...outputStep(template, valueFor)];
  // Loops side by side would each have the whole limit.
  const isShared = limit !== undefined && limit > 1 && chain.some(({ graph }) => graph?.some(({ forEach }) => forEach));
  if (isShared && called.some(({ callee }) => !callee?.isPod))
    field.get("parallelism").note("parallelism counts pods here, and not the templates that have them");
  return {
    maxParallel: isShared ? limit : undefined,
    defaults: placement(called, template),
    chain: steps.length > 0 ? steps : [{ args: {} }],
  };
}
