import { formatCount, LIMITS } from "../api/limits.ts";
import { type Failure, failure } from "./progress.ts";

export function tooManyTasks(tasks: number, maxTasks: number): Failure | undefined {
  if (tasks <= maxTasks) return undefined;
  const message = `the run would have ${formatCount(tasks)} Tasks, over the limit of ${formatCount(maxTasks)}`;
  return failure("TooManyTasks", message);
}

/** `depth` is the number of Tasks above a new one. */
export function tooDeep(depth: number): Failure | undefined {
  if (depth < LIMITS.callDepth) return undefined;
  const message = `calls nest deeper than the limit of ${LIMITS.callDepth}; does a service call itself without end?`;
  return failure("TooDeep", message);
}
