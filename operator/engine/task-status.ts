import { timestamp } from "../api/duration.ts";
import type { Reason } from "../api/reasons.ts";
import type { Ending, Task, TaskStatus } from "../api/resources.ts";
import { closeAttempt } from "./retry.ts";
import { causeMessage, clip, closeStatus } from "./status.ts";

export function waiting(
  status: TaskStatus,
  now: number,
  reason: Reason,
  message: string,
  wakeAt?: number,
): { status: TaskStatus; wakeAt?: number } {
  const waitingSince = (status.reason === reason && status.waitingSince) || timestamp(now);
  return { status: { ...status, phase: "Pending", reason, message: clip(message), waitingSince }, wakeAt };
}

/** Its open attempt is held up by something that it names, such as a lack of room, so none of its work has been done. */
export const awaitsStart = ({ phase, reason, waitingSince }: TaskStatus): boolean =>
  phase === "Pending" && waitingSince !== undefined && reason !== "PodStarting";

export const working = (status: TaskStatus): TaskStatus => ({
  ...status,
  phase: "Running",
  reason: undefined,
  message: undefined,
  waitingSince: undefined,
});

/** Ends the open attempt early, and the Task with it. */
export const interrupt = (status: TaskStatus, ending: Ending, now: number): TaskStatus => ({
  ...closeAttempt(status, now, { reason: ending.reason, message: ending.message, interrupted: true }),
  ending,
});

export function closeTask(task: Task, status: TaskStatus, ending: Ending, now: number): TaskStatus {
  const { reason, message = "" } = ending;
  const ownCause = {
    task: task.metadata.name,
    service: task.spec.service ?? task.spec.lineage?.stepName ?? "approval",
    reason,
    message,
  };
  const cause = ending.phase === "Failed" ? (ending.cause ?? ownCause) : undefined;
  const noResults = ending.phase !== "Succeeded" && {
    results: undefined,
    resultsRefs: undefined,
    resultNames: undefined,
  };
  const cleared = { ...status, ...noResults, ending: undefined, semaphore: undefined, waitingSince: undefined };
  return closeStatus(cleared, { ...ending, cause, message: ending.message ?? (cause && causeMessage(cause)) }, now);
}
