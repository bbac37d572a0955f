import { formatProblem, type Problem } from "../api/problems.ts";

/** A request about a run that cannot be met, in words for the user. Nothing was changed. */
export class Refusal extends Error {
  /** `NotApplicable`: the run is in no state for it. */
  readonly reason: "NotFound" | "NotApplicable" | "Invalid";
  readonly problems: readonly Problem[];

  constructor(reason: Refusal["reason"], message: string, problems: readonly Problem[] = []) {
    super(message);
    this.name = "Refusal";
    this.reason = reason;
    this.problems = problems;
  }
}

export function refuseProblems(problems: readonly Problem[]): void {
  if (problems.length > 0) throw new Refusal("Invalid", problems.map(formatProblem).join("\n"), problems);
}
