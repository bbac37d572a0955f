import { progressText } from "../api/counts.ts";
import { timestamp } from "../api/duration.ts";
import { LIMITS } from "../api/limits.ts";
import { plainText } from "../api/plain-text.ts";
import { reportedReason } from "../api/reasons.ts";
import {
  type Cause,
  type Chain,
  type ChainStatus,
  type CommonStatus,
  type Condition,
  type Counts,
  type Ending,
  isFinal,
  phaseOf,
  type Runnable,
  type Task,
  type TaskStatus,
} from "../api/resources.ts";
import type { Failure } from "./progress.ts";

/** Makes text fit for a status: plain, and short. */
export const clip = (text: string, limit: number = LIMITS.messageCharacters): string => shorten(plainText(text), limit);

/** Cuts the middle out of a long text, and says that it did. */
export function shorten(text: string, limit: number): string {
  const half = Math.floor(limit / 2) - 20;
  const kept =
    text.length <= limit ? text : `${text.slice(0, half)} […${text.length - 2 * half} more…] ${text.slice(-half)}`;
  return kept.toWellFormed();
}

export const SUCCEEDED: Ending = { phase: "Succeeded", reason: "Succeeded" };
export const CANCELLED: Ending = { phase: "Cancelled", reason: "Cancelled", message: "It was cancelled" };

/** How a call ends that had not begun when another item or branch of its step failed. */
export const WITHDRAWN: Ending = {
  phase: "Cancelled",
  reason: "Withdrawn",
  message: "It was withdrawn, because another item or branch failed",
};

export const isWithdrawn = (object: Runnable): boolean =>
  phaseOf(object) === "Cancelled" && object.status?.reason === WITHDRAWN.reason;

/** Whether it has failed or been cancelled, or is only waiting for its work to stop before it says so. */
export function hasFailed(object: Runnable): boolean {
  const decided = object.kind === "Task" ? object.status?.ending?.phase : undefined;
  return ["Failed", "Cancelled"].includes(decided ?? phaseOf(object));
}

export const failedWith = ({ reason, message, cause, withdrawn }: Failure): Ending =>
  withdrawn ? WITHDRAWN : { phase: "Failed", reason, message: clip(message), cause };

export const timedOut = (timeout: string): Ending => ({
  phase: "Failed",
  reason: "Timeout",
  message: `It did not finish within ${timeout}`,
});

export const causeMessage = ({ task, service, message }: Cause): string =>
  `Task ${task} (${service}) failed: ${message}`;

/** Why a parent cannot go on, given a child that failed or was cancelled. */
export function failureOf(child: Chain | Task): Failure {
  const { cause, reason = "Error", message = "" } = child.status ?? {};
  if (cause) return { state: "failed", reason: reportedReason(cause.reason), message: causeMessage(cause), cause };
  if (child.status?.phase !== "Cancelled") return { state: "failed", reason: reportedReason(reason), message };
  const cancelled = `${child.kind} ${child.metadata.name} was cancelled`;
  return { state: "failed", reason: "StepCancelled", message: cancelled, withdrawn: isWithdrawn(child) };
}

/** How a Chain ends that was stopped while it waited for the rest of a step to finish, after a Task of it had failed. */
export const stoppedAfter = (stop: Ending, failed: Failure): Ending =>
  stop.phase === "Failed"
    ? failedWith(failed)
    : { ...stop, message: clip(`${stop.message}. ${failed.message}`), cause: failed.cause };

/** The status to build on: a first one, or after a retry by hand one that is open again. */
export function openStatus<T extends Runnable>({ kind, spec, status }: T, now: number): NonNullable<T["status"]> {
  const current: TaskStatus = { phase: "Pending", startedAt: timestamp(now), ...status, retryCount: spec.retryCount };
  if (!isFinal(status?.phase)) return current;
  const cleared = [
    "finishedAt",
    "reason",
    "message",
    "cause",
    "results",
    "failures",
    "losses",
    "error",
    "decision",
    "firstAttemptAt",
  ];
  const kept = Object.fromEntries(Object.entries(current).filter(([field]) => !cleared.includes(field)));
  const round = kind === "Task" ? (current.round ?? 0) + 1 : (spec.retryCount ?? 0);
  return {
    ...kept,
    phase: "Pending",
    retriedAt: timestamp(now),
    ...(kind === "Task" && { round }),
    ...(status?.phase === "Succeeded" && rewound(status, round)),
  };
}

/** A Chain goes back to its start. It passes the steps before `redo.step` again from the children that they have. */
const rewound = ({ firstToleratedStep }: ChainStatus, round: number): ChainStatus => ({
  redo: { round, step: firstToleratedStep },
  toleratedFailures: undefined,
  firstToleratedStep: undefined,
  step: undefined,
  skipped: undefined,
  tolerated: undefined,
  bag: undefined,
  outputs: undefined,
  resultsRefs: undefined,
});

export function closeStatus<S extends CommonStatus>(
  status: S,
  { phase, reason, message, cause }: Ending,
  now: number,
): S {
  return { ...status, phase, reason, message: message && clip(message), cause, finishedAt: timestamp(now) };
}

/** When the clock of a timeout started. */
export const clockStart = (status: CommonStatus): number => Date.parse(status.retriedAt ?? status.startedAt ?? "");

export const countsStatus = (counts: Counts): Pick<CommonStatus, "counts" | "progress"> => ({
  counts: { ...counts },
  progress: progressText(counts),
});

/** Adds what follows from the rest: the generation and the conditions. */
export function withConditions<S extends CommonStatus>(status: S, generation: number | undefined, now: number): S {
  const { phase = "Pending", message } = status;
  const condition = (type: string, holds: Condition["status"]): Condition => {
    const before = status.conditions?.find((known) => known.type === type);
    const lastTransitionTime = before?.status === holds ? before.lastTransitionTime : timestamp(now);
    const reason = status.reason ?? phase;
    return {
      type,
      status: holds,
      reason,
      ...(holds === "False" && type === "Succeeded" && { message }),
      lastTransitionTime,
      observedGeneration: generation,
    };
  };
  const succeeded = phase === "Succeeded" ? "True" : isFinal(phase) ? "False" : "Unknown";
  const conditions = [condition("Complete", isFinal(phase) ? "True" : "False"), condition("Succeeded", succeeded)];
  return { ...status, observedGeneration: generation, conditions };
}
