import { ANNOTATION, LABEL } from "./names.ts";
import { type Approval, isRoot, type Resource, type Runnable } from "./resources.ts";

// The annotations here are checked by the chart's admission policies, in templates/people-policies.yaml.

/** What can be done to a run or an approval once in each round, where a retry starts a new round. */
export type Control = "cancelledBy" | "retriedBy" | "decidedBy";

export const controlAnnotation = (control: Control, retryCount: number | undefined, user: string) => ({
  [ANNOTATION[control]]: `${retryCount ?? 0}:${user}`,
});

/** The name that an object gives for a control in its present round. */
export function namedFor(control: Control, { metadata, spec }: Runnable): string | undefined {
  const [text, round] = [metadata.annotations?.[ANNOTATION[control]], `${spec.retryCount ?? 0}:`];
  return (text?.startsWith(round) && text.slice(round.length)) || undefined;
}

export const submitterNamedBy = ({ metadata }: Resource): string | undefined =>
  metadata.annotations?.[ANNOTATION.submittedBy] || undefined;

const NAMING: string[] = (["submittedBy", "submittedFor", "cancelledBy", "retriedBy", "decidedBy"] as const).map(
  (name) => ANNOTATION[name],
);

/** A manifest that was saved from another run still has the names of that run's people. */
export const withoutNames = (annotations: Record<string, string> = {}): Record<string, string> =>
  Object.fromEntries(Object.entries(annotations).filter(([key]) => !NAMING.includes(key)));

/** The policies go by labels, so as to skip the bulk of the operator's writes. A user can set those labels too. */
export function isSeenByPolicies({ kind, metadata: { labels = {} } }: Runnable): boolean {
  return kind === "Workflow" || LABEL.guarded in labels || !((kind === "Chain" ? LABEL.run : LABEL.service) in labels);
}

export const isRestricted = (approval: Approval | undefined): boolean =>
  approval?.approvers !== undefined || approval?.excludeSubmitter === true;

/** The root's UID, if this is a guarded run's root or something that the operator made in that run. */
export function guardOf(object: Runnable): string | undefined {
  if (isRoot(object)) return object.status?.guarded ? object.metadata.uid : undefined;
  return object.metadata.labels?.[LABEL.guarded];
}

/** True if someone has put this object where a guarded run expects one of its own. */
export function isStranger(object: Runnable, to: Runnable): boolean {
  const guard = guardOf(to);
  return guard !== undefined && guardOf(object) !== guard;
}
