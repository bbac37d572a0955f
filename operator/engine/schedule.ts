import { cronLines, instantsAround } from "../api/cron.ts";
import { durationMs, timestamp } from "../api/duration.ts";
import { formatProblem } from "../api/problems.ts";
import { isFinished, phaseOf, type Schedule, type ScheduleStatus, type Workflow } from "../api/resources.ts";
import { validateResource } from "../api/validate.ts";
import { startedBy } from "./scheduled-run.ts";
import { clip } from "./status.ts";

const DEFAULT_HISTORY = 3;

export interface SchedulePlan {
  /** The fields that change. */
  status: ScheduleStatus;
  wakeAt?: number;
  /** The instant to start a run for. */
  due?: number;
  /** The instant that `status` gives up on. */
  missed?: number;
}

type ObservedCron = NonNullable<ScheduleStatus["observedCron"]>;

/** A new line or time zone applies from when it is first seen, so that an edit starts nothing for an instant before it. */
export function observedCron({ metadata, spec, status }: Schedule, now: number): ObservedCron {
  const [cron, timeZone] = [cronLines(spec).join("; "), spec.timeZone ?? "UTC"];
  const known = status?.observedCron;
  if (known?.cron === cron && known.timeZone === timeZone) return known;
  // With no line on record, the Schedule is new or its status was written by an earlier release.
  const unchanged =
    !known && (status?.observedGeneration ?? 1) === metadata.generation && status?.reason !== "InvalidSpec";
  return { cron, timeZone, since: timestamp(unchanged ? Date.parse(metadata.creationTimestamp) : now) };
}

export function planSchedule(schedule: Schedule, now: number): SchedulePlan {
  const line = observedCron(schedule, now);
  const plan = planSince(schedule, Date.parse(line.since), now);
  return { ...plan, status: { ...plan.status, observedCron: line } };
}

/** Only the latest instant that is due can start: a backlog is never worked off. */
function planSince(schedule: Schedule, since: number, now: number): SchedulePlan {
  const { spec, status } = schedule;
  const dealtWith = Math.max(since, status?.lastScheduledAt ? Date.parse(status.lastScheduledAt) : since);
  const problems = validateResource(schedule).map(formatProblem);
  const instants = problems.length === 0 ? instantsAround(spec, now, since) : undefined;
  if (!instants || "error" in instants) {
    const message = instants?.error ?? problems.join("\n");
    return { status: { reason: "InvalidSpec", message: clip(message), nextScheduledAt: undefined } };
  }
  if (spec.suspend)
    return {
      status: {
        reason: "Suspended",
        message: "Its times start no run until it is resumed",
        nextScheduledAt: undefined,
      },
    };
  const { latest = -Infinity, next: wakeAt } = instants;
  const mended = ["Suspended", "InvalidSpec"].includes(status?.reason ?? "") && {
    reason: undefined,
    message: undefined,
  };
  const upcoming = { ...mended, nextScheduledAt: wakeAt === undefined ? undefined : timestamp(wakeAt) };
  if (latest <= dealtWith) return { status: upcoming, wakeAt };
  const { startingDeadline = "5m" } = spec;
  // Instants are whole seconds, and no timer is exact.
  if (now > latest + durationMs(startingDeadline) + 1000) {
    const message = `Missed ${timestamp(latest)} by more than ${startingDeadline}`;
    return {
      status: { ...upcoming, lastScheduledAt: timestamp(latest), reason: "Missed", message },
      wakeAt,
      missed: latest,
    };
  }
  return { status: upcoming, wakeAt, due: latest };
}

/** The finished runs that are past the history limits. Those that someone asked for stay until their `ttl`. */
export function surplusRuns({ spec }: Schedule, runs: readonly Workflow[]): Workflow[] {
  const newestFirst = runs
    .filter((run) => isFinished(run) && startedBy(run) === "clock")
    .sort((a, b) => b.metadata.name.localeCompare(a.metadata.name));
  return [
    ...newestFirst.filter((run) => phaseOf(run) === "Succeeded").slice(spec.successfulHistory ?? DEFAULT_HISTORY),
    ...newestFirst.filter((run) => phaseOf(run) !== "Succeeded").slice(spec.failedHistory ?? DEFAULT_HISTORY),
  ];
}
