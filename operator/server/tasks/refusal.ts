import { formatProblem, type Problem } from "../../api/problems.ts";

const PROBLEMS_SHOWN = 10;

/** An answer other than 200. Clients repeat a request that gets a 5xx, and no other. */
export class Refusal extends Error {
  readonly statusCode: number;
  readonly reason: string;

  constructor(statusCode: number, reason: string, message: string) {
    super(message);
    this.statusCode = statusCode;
    this.reason = reason;
  }
}

export function refuseProblems(statusCode: number, problems: readonly Problem[]): void {
  const [first] = problems;
  if (!first) return;
  const shown = problems.slice(0, PROBLEMS_SHOWN).map(formatProblem);
  if (problems.length > shown.length) shown.push(`and ${problems.length - shown.length} more`);
  throw new Refusal(statusCode, first.reason, shown.join("\n"));
}
