import { timestamp } from "../api/duration.ts";
import { LIMITS } from "../api/limits.ts";
import type { Attempt, TaskStatus } from "../api/resources.ts";
import { shorten } from "../engine/status.ts";
import type { FrameReader } from "../pods/frames.ts";
import type { Context } from "../state/context.ts";
import type { Work } from "./executor.ts";

// What a call says while it runs: its display, its progress and its metrics.

/** The more Tasks a run has at work, the less often each one's progress is written: ten writes a second for the run. */
const PROGRESS_MS = { least: 2000, forEachTask: 100 };

export function withDisplay(status: TaskStatus, frames: FrameReader | undefined): TaskStatus {
  const html = frames?.complete.display;
  return html === undefined ? status : { ...status, display: shorten(html, LIMITS.displayCharacters) };
}

/** Passes an attempt's metrics on, and gives it with its progress. If it is too soon to write that, `dueAt` says until when. */
export function hearReports(
  { cache, clock, signals }: Context,
  { task, service }: Work,
  attempt: Attempt,
  frames: FrameReader | undefined,
  isOver = false,
): { attempt: Attempt; dueAt: number } {
  const { progress, complete } = frames ?? {};
  // Code that is not trusted must not spend its namespace's series.
  if (complete?.metrics && !service.sandbox) signals.emit("metrics", task, attempt.number, complete.metrics);
  const shown = attempt.progress;
  if (!progress || (progress.done === shown?.done && progress.total === shown.total))
    return { attempt, dueAt: Infinity };
  const intervalMs = Math.max(PROGRESS_MS.least, cache.tasksOfRun(task).counts.running * PROGRESS_MS.forEachTask);
  const dueAt = shown && !isOver ? Date.parse(shown.at) + intervalMs : 0;
  if (clock.now() < dueAt) return { attempt, dueAt };
  return { attempt: { ...attempt, progress: { ...progress, at: timestamp(clock.now()) } }, dueAt: Infinity };
}
