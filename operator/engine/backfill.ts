import { instantsAfter } from "../api/cron.ts";
import { timestamp } from "../api/duration.ts";
import { canonicalJson } from "../api/json.ts";
import { sha256 } from "../api/names.ts";
import type { Schedule } from "../api/resources.ts";
import type { Backfill, BackfillStatus, TimeState } from "../api/schema/schedule.ts";
import { observedCron } from "./schedule.ts";

export const requestHash = (request: Backfill): string => sha256(canonicalJson(request)).slice(0, 12);

/** The request, unless it was copied from another Schedule. */
export const requestOf = ({ metadata, spec: { backfill } }: Schedule): Backfill | undefined =>
  (backfill?.scheduleUid ?? metadata.uid) === metadata.uid ? backfill : undefined;

/** The status of the latest backfill, brought up to date with the spec. */
export function backfillOf(schedule: Schedule, now: number): BackfillStatus | undefined {
  const request = requestOf(schedule);
  const status = schedule.status?.backfill;
  if (!request) return status?.phase === "Running" ? { ...status, phase: "Stopped", message: undefined } : status;
  if (status?.request === requestHash(request))
    return status.phase === "Stopped" ? { ...status, phase: "Running" } : status;
  return {
    request: requestHash(request),
    phase: "Running",
    from: request.from,
    to: Date.parse(request.to) > now ? timestamp(now) : request.to,
    running: [],
    succeeded: 0,
    failed: 0,
    skipped: 0,
  };
}

export const isWanted = (state: TimeState, { rerun = [] }: Pick<Backfill, "rerun">): boolean =>
  state === "Missing" || rerun.some((outcome) => outcome === state);

/** A valid Schedule's instants from one time to another, both included. Runs' names cannot hold any before 1970. */
export function* instantsBetween(schedule: Schedule, from: number, to: number, now: number): Generator<number> {
  const since = Date.parse(observedCron(schedule, now).since);
  for (const instant of instantsAfter(schedule.spec, Math.max(from, 0) - 1, since)) {
    if (!(instant <= to)) return;
    yield instant;
  }
}
