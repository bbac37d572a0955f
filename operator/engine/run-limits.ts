import { formatCount, LIMITS } from "../api/limits.ts";
import { type Failure, failure } from "./progress.ts";

/** Branches and composites make Chains, and one whose steps are all skipped makes no Task. */
const CHAINS_PER_TASK = 10;

/** `finally` gets twice the room, so that it can still run after `chain` has used up the limit. */
export function runTooLarge(
  size: { tasks: number; chains: number },
  maxTasks: number,
  inFinally = false,
): Failure | undefined {
  const limit = maxTasks * (inFinally ? 2 : 1);
  const over = (count: number, what: string, most: number, why = ""): Failure | undefined =>
    count > most
      ? failure(
          "TooManyTasks",
          `the run would have ${formatCount(count)} ${what}, over the limit of ${formatCount(most)}${why}`,
        )
      : undefined;
  return (
    over(size.tasks, "Tasks", limit) ??
    over(size.chains, "Chains", limit * CHAINS_PER_TASK, ` (${CHAINS_PER_TASK} for each Task of runs.maxTasks)`)
  );
}

/** `depth` is the number of Tasks above a new one. */
export function tooDeep(depth: number): Failure | undefined {
  if (depth < LIMITS.callDepth) return undefined;
  const message = `calls nest deeper than the limit of ${LIMITS.callDepth}; does a service call itself without end?`;
  return failure("TooDeep", message);
}
