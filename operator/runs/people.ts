import type { Approval } from "../api/resources.ts";
import type { Action } from "../api/schema/people.ts";

// The command line and the web UI use the same words.

/** `step` names the approval, in a list for a whole run. */
export type StepAction = Action & { step?: string };

export function describePerson({ user, claimed, via }: Action): string {
  const name = user ?? (claimed === undefined ? "unknown" : `${claimed} (unverified)`);
  return via ? `${name}, through ${via}` : name;
}

/** Who may decide, if not everyone. */
export function describeApprovers({ approvers, excludeSubmitter }: Approval = {}): string | undefined {
  if (!approvers) return excludeSubmitter ? "anyone but the submitter" : undefined;
  const named = [...(approvers.users ?? []), ...(approvers.groups ?? []).map((group) => `group ${group}`)];
  return named.join(", ") + (excludeSubmitter ? ", but not the submitter" : "");
}

export const isDecision = ({ action }: Action): boolean => action === "Approved" || action === "Rejected";
