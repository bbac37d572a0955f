import type { Cause } from "../api/resources.ts";
import type { Texts } from "../api/stored.ts";

export interface Failure {
  state: "failed";
  reason: string;
  message: string;
  /** Set when the failure began in another Task. */
  cause?: Cause;
}

/** How far a Task's body has come. */
export type Progress = { state: "running" } | { state: "succeeded"; results: Texts } | Failure;

export const failure = (reason: string, message: string, cause?: Cause): Failure => ({
  state: "failed",
  reason,
  message,
  cause,
});
