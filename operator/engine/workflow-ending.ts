import { type Chain, type Ending, phaseOf } from "../api/resources.ts";
import type { Deadline } from "./deadline.ts";
import { CANCELLED, failedWith, failureOf, SUCCEEDED, timedOut } from "./status.ts";

/** How a Workflow's `chain` ended. It is read from the finished Chain, so that it stays the same while `finally` runs. */
export function mainEnding(main: Chain, deadline: Deadline | undefined): Ending {
  if (phaseOf(main) === "Succeeded") return SUCCEEDED;
  if (phaseOf(main) === "Failed") return failedWith(failureOf(main));
  const { cause, finishedAt = "", message } = main.status ?? {};
  if (!(deadline && Date.parse(finishedAt) >= deadline.at)) return cause ? { ...CANCELLED, message, cause } : CANCELLED;
  return cause ? failedWith(failureOf(main)) : timedOut(deadline.timeout);
}

/** The text starts a line of its own, by which the command line finds it. */
function withFinallyTrouble(ending: Ending, text: string): Ending {
  if (ending.phase === "Succeeded") return { phase: "Failed", reason: "FinallyFailed", message: text };
  return { ...ending, message: `${ending.message}\n${text}` };
}

export const endingWithoutFinally = (ending: Ending, why: string): Ending =>
  withFinallyTrouble(ending, `finally did not run: ${why}`);

/** How a Workflow ends, given how `chain` did and the finished Chain of `finally`. */
export function endingAfterFinally(ending: Ending, cleanup: Chain): Ending {
  if (phaseOf(cleanup) === "Succeeded") return ending;
  const { message, cause } = failureOf(cleanup);
  if (ending.phase === "Succeeded") return { ...withFinallyTrouble(ending, `finally: ${message}`), cause };
  return withFinallyTrouble(ending, `finally failed too: ${message}`);
}
