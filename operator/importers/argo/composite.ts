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

function outputArtifact(field: Field, scope: Scope, { project }: Caller): Value | undefined {
  const bucket = destinationOf(field);
  if (bucket) return bucket.refuse("give the bucket to the output of the step that makes this file");
  const value = artifactOf(field, field, scope, project);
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
function placement(field: Field, steps: readonly Called[], template: Template): Service["defaults"] {
  const pod = PLACEMENT.flatMap((key) => {
    const setting = field.get(key);
    if (setting.empty || template.settings?.spec.get("templateDefaults", key).present) return setting.take() ? [] : [];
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
  // With no limit Argo has started them all before one can fail.
  const pace = { limit, failFast: (field.get("failFast").flag() ?? false) && limit !== undefined };
  const { chain, called } = field.get("dag").present
    ? dagFlow(field.get("dag"), scope, caller, pace)
    : stepsFlow(field.get("steps"), scope, caller, pace);
  passOnGlobals(template, called, caller);
  const last = scopeAfter(called, scope, caller);
  const valueFor = (output: Field, kind: string) =>
    kind === "parameters" ? outputParameter(output, last) : outputArtifact(output, last, caller);
  const steps = [...chain, ...outputStep(template, valueFor)];
  // Loops side by side would each have the whole limit.
  const isShared = limit !== undefined && limit > 1 && chain.some(({ graph }) => graph?.some(({ forEach }) => forEach));
  if (isShared && called.some(({ callee }) => !callee?.isPod))
    field.get("parallelism").note("parallelism counts pods here, and not the templates that have them");
  return {
    maxParallel: isShared ? limit : undefined,
    defaults: placement(field, called, template),
    chain: steps.length > 0 ? steps : [{ args: {} }],
  };
}
