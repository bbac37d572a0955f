import { instantsAround } from "../api/cron.ts";
import { durationMs, timestamp } from "../api/duration.ts";
import { formatProblem } from "../api/problems.ts";
import { isFinished, phaseOf, type Schedule, type ScheduleStatus, type Workflow } from "../api/resources.ts";
import { validateResource } from "../api/validate.ts";
import { clip } from "./status.ts";

const DEFAULT_HISTORY = 3;

export interface SchedulePlan {
  /** The fields that change. */
  status: ScheduleStatus;
  wakeAt?: number;
  /** The instant to start a run for. */
  due?: number;
}

/** Only the latest instant that is due can start: a backlog is never worked off. */
export function planSchedule(schedule: Schedule, now: number): SchedulePlan {
  const { metadata, spec, status } = schedule;
  const problems = validateResource(schedule).map(formatProblem);
  const instants = problems.length === 0 ? instantsAround(spec, now) : undefined;
  if (!instants || "error" in instants) {
    const message = instants?.error ?? problems.join("\n");
    return { status: { reason: "InvalidSpec", message: clip(message), nextScheduledAt: undefined } };
  }
  if (spec.suspend)
    return {
      status: { reason: "Suspended", message: "No run starts until it is resumed", nextScheduledAt: undefined },
    };
  const { latest = -Infinity, next: wakeAt } = instants;
  const mended = ["Suspended", "InvalidSpec"].includes(status?.reason ?? "") && {
    reason: undefined,
    message: undefined,
  };
  const upcoming = { ...mended, nextScheduledAt: wakeAt === undefined ? undefined : timestamp(wakeAt) };
  if (latest <= Date.parse(status?.lastScheduledAt ?? metadata.creationTimestamp)) return { status: upcoming, wakeAt };
  const { startingDeadline = "5m" } = spec;
  // Instants are whole seconds, and no timer is exact.
  if (now > latest + durationMs(startingDeadline) + 1000) {
    const message = `Missed ${timestamp(latest)} by more than ${startingDeadline}`;
    return { status: { ...upcoming, lastScheduledAt: timestamp(latest), reason: "Missed", message }, wakeAt };
  }
  return { status: upcoming, wakeAt, due: latest };
}

/** The finished runs that are past the history limits. */
export function surplusRuns({ spec }: Schedule, runs: readonly Workflow[]): Workflow[] {
  const newestFirst = runs.filter(isFinished).sort((a, b) => b.metadata.name.localeCompare(a.metadata.name));
  return [
    ...newestFirst.filter((run) => phaseOf(run) === "Succeeded").slice(spec.successfulHistory ?? DEFAULT_HISTORY),
    ...newestFirst.filter((run) => phaseOf(run) !== "Succeeded").slice(spec.failedHistory ?? DEFAULT_HISTORY),
  ];
}
