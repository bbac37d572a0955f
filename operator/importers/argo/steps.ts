import type { Step } from "../../api/resources.ts";
import type { Caller } from "./call.ts";
import { Called, scopeAfter } from "./called.ts";
import type { Field } from "./field.ts";
import { Names, serviceName } from "./names.ts";
import { failedAs, failIf } from "./outcomes.ts";
import { continuesOn, type Pace, paced, stepOf } from "./step.ts";
import type { Scope } from "./value.ts";

/** A template's steps or tasks as a chain. */
export interface Flow {
  chain: Step[];
  called: Called[];
}

/** `continueOnFailure` passes every failure, so one that `continueOn` does not cover has to end the chain afterwards. */
function uncovered(called: Called, labels: Names): Step[] {
  const { failed, errored } = continuesOn(called);
  // Argo's steps template has always failed, and never erred, whatever happened inside it.
  const mayErr = called.callee?.definition.body !== "steps";
  if (!called.isTolerated || (failed && (errored || !mayErr))) return [];
  const name = labels.of(`check ${called.name}`, `check-${called.label}`);
  const message = failed
    ? `${called.name} ended with an error, which continueOn does not cover`
    : `${called.name} failed`;
  return [failIf(name, failedAs(called.label, !failed, !errored || !mayErr), message)];
}

export function stepsFlow(field: Field, outer: Scope, caller: Caller, pace: Pace): Flow {
  const labels = new Names([], serviceName);
  const groups = field.list().map((group) => group.list().map((step) => new Called(step, labels, caller)));
  for (const called of groups.flat()) called.isTolerated = Object.values(continuesOn(called)).includes(true);
  const chain = groups.flatMap((group, at): Step[] => {
    const scope = scopeAfter(groups.slice(0, at).flat(), outer, caller);
    const steps = group.map((called) => stepOf(called, scope, caller, pace));
    const together = steps.length > 1 ? [{ graph: steps, ...paced(pace, steps.length) }] : steps;
    return [...together, ...group.flatMap((called) => uncovered(called, labels))];
  });
  return { chain, called: groups.flat() };
}
