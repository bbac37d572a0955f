import { type Chain, type Ending, phaseOf } from "../api/resources.ts";
import type { Deadline } from "./deadline.ts";
import { CANCELLED, failedWith, failureOf, SUCCEEDED, timedOut } from "./status.ts";

/** How a Workflow's `chain` ended. It is read from the finished Chain, so that it stays the same while `finally` runs. */
export function mainEnding(main: Chain, deadline: Deadline | undefined): Ending {
  if (phaseOf(main) === "Succeeded") return SUCCEEDED;
  if (phaseOf(main) === "Failed") return failedWith(failureOf(main));
  return deadline && Date.parse(main.status?.finishedAt ?? "") >= deadline.at ? timedOut(deadline.timeout) : CANCELLED;
}

/** How a Workflow ends, given how `chain` did and the finished Chain of `finally`. */
export function endingAfterFinally(ending: Ending, cleanup: Chain): Ending {
  if (phaseOf(cleanup) === "Succeeded") return ending;
  const { message, cause } = failureOf(cleanup);
  if (ending.phase === "Succeeded")
    return { phase: "Failed", reason: "FinallyFailed", message: `finally: ${message}`, cause };
  return { ...ending, message: `${ending.message}\nfinally failed too: ${message}` };
}
