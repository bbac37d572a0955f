import { formatProblem, type Problem } from "../../api/problems.ts";
import { HttpError } from "../http-error.ts";

const PROBLEMS_SHOWN = 10;

export function refuseProblems(statusCode: number, problems: readonly Problem[]): void {
  const [first] = problems;
  if (!first) return;
  const shown = problems.slice(0, PROBLEMS_SHOWN).map(formatProblem);
  if (problems.length > shown.length) shown.push(`and ${problems.length - shown.length} more`);
  throw new HttpError(statusCode, first.reason, shown.join("\n"));
}
