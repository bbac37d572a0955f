import { formatProblem, type Problem } from "../api/problems.ts";
import type { Reason } from "../api/reasons.ts";
import type { Cause } from "../api/resources.ts";
import type { Texts } from "../api/stored.ts";

export interface Failure {
  state: "failed";
  reason: Reason;
  message: string;
  /** Set when the failure began in another Task. */
  cause?: Cause;
  /** It is no failure of its own: work that it needed was withdrawn after a failure elsewhere. */
  withdrawn?: boolean;
}

/** How far a Task's body has come. */
export type Progress =
  | { state: "running" }
  /** `files` names results that a step within it declared as files. */
  | { state: "succeeded"; results: Texts; files?: string[] }
  | Failure;

export const failure = (reason: Reason, message: string, cause?: Cause): Failure => ({
  state: "failed",
  reason,
  message,
  cause,
});

/** Every problem is reported; the reason is that of an unresolved reference if there is one, as it may explain the rest. */
export function failureForProblems(problems: readonly Problem[]): Failure | undefined {
  const lead = problems.find(({ reason }) => reason === "UnresolvedReference") ?? problems[0];
  return lead && failure(lead.reason, problems.map(formatProblem).join("\n"));
}
