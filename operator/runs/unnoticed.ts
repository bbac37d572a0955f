import type { RunSummary } from "./summary.ts";

type Run = Pick<RunSummary, "kind" | "phase" | "reason" | "createdAt" | "startedAt">;

/** An operator takes a run up within a second, or within a lease when its leader has died. */
export const UNNOTICED_MS = 15_000;

export const NO_OPERATOR = "No operator has picked up this run";

/** Whether a run, or its retry, has had no answer. A Task is also Pending, with no reason, while its pod starts. */
export const awaitsOperator = ({ kind, phase, reason, startedAt }: Run): boolean =>
  phase === "Pending" && !reason && !(kind === "Task" && startedAt);

/** Nothing records when a retry was asked for, so only a run that never started can be judged at one look. */
export const isUnnoticed = (run: Run, now: number): boolean =>
  awaitsOperator(run) && !run.startedAt && now - Date.parse(run.createdAt) >= UNNOTICED_MS;
