import { LABEL } from "../../api/names.ts";
import type { Runnable } from "../../api/resources.ts";
import { summarize } from "../../runs/summary.ts";
import { awaitsOperator, isUnnoticed, NO_OPERATOR } from "../../runs/unnoticed.ts";

export function noOperatorAdvice({ metadata: { namespace, labels } }: Runnable): string {
  const instance = labels?.[LABEL.instance];
  const command = `baton doctor -n ${namespace}${instance ? ` --instance ${instance}` : ""}`;
  return `${NO_OPERATOR}. It starts as soon as one does. To find out why, run: ${command}`;
}

/** What to say, at one look, of a run that waits for an operator. */
export function formatUnnoticed(root: Runnable, now: number): string | undefined {
  const summary = summarize(root);
  if (isUnnoticed(summary, now)) return noOperatorAdvice(root);
  return awaitsOperator(summary) ? "Waiting for: an operator to pick it up" : undefined;
}
