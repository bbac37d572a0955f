import { durationMs } from "../api/duration.ts";
import { type CommonStatus, isRoot, type Runnable } from "../api/resources.ts";
import type { Settings } from "../settings/settings.ts";
import { clockStart } from "./status.ts";

export interface Deadline {
  at: number;
  /** As it was written, for messages. */
  timeout: string;
}

/** The time allowed for an object as a whole. Only a root has a default. */
export function deadlineOf(object: Runnable, status: CommonStatus, settings: Settings): Deadline | undefined {
  const fallback = isRoot(object) ? settings.runs.timeout : undefined;
  const { timeout: given } = object.spec;
  // A Task's own timeout is for each attempt, so it can only lengthen the default.
  const applies = object.kind !== "Task" || (fallback && given && durationMs(given) > durationMs(fallback));
  const timeout = (applies ? given : undefined) ?? fallback;
  return timeout === undefined ? undefined : { at: clockStart(status) + durationMs(timeout), timeout };
}
