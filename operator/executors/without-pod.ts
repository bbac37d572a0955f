import { durationMs, timestamp } from "../api/duration.ts";
import type { Attempt, Service, TaskStatus } from "../api/resources.ts";
import { failure, type Progress } from "../engine/progress.ts";
import { withAttempt } from "../engine/retry.ts";
import { working } from "../engine/task-status.ts";
import type { Context } from "../state/context.ts";
import type { Executor, Work } from "./executor.ts";

/** An executor that works within the operator, as through Chains that the Task owns. `advance` says how far it is. */
export const withoutPod = (
  { clock }: Context,
  runs: (service: Service) => boolean,
  advance: (work: Work, status: TaskStatus, attempt: Attempt) => Promise<Progress & { wakeAt?: number }>,
): Executor => ({
  runs,
  keepsChildren: false,
  async start(_work, status, number) {
    const now = timestamp(clock.now());
    return { status: withAttempt(working(status), { number, createdAt: now, startedAt: now }) };
  },
  async observe(work, status, attempt) {
    const { timeout } = work;
    const progress = await advance(work, status, attempt);
    const wakeAt = timeout ? Date.parse(attempt.createdAt) + durationMs(timeout) : Infinity;
    if (progress.state !== "running") return { status, outcome: progress };
    if (clock.now() >= wakeAt) return { status, outcome: failure("Timeout", `it did not finish within ${timeout}`) };
    return { status: working(status), wakeAt: Math.min(wakeAt, progress.wakeAt ?? Infinity) };
  },
});
