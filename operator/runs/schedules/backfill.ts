import { randomUUID } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import { formatCount } from "../../api/limits.ts";
import type { Schedule } from "../../api/resources.ts";
import { type Backfill, DEFAULT_BACKFILL_PARALLEL, SCHEDULE_LIMITS } from "../../api/schema/schedule.ts";
import { validateResource } from "../../api/validate.ts";
import { formatInZone, parseRangeEnd } from "../../api/zoned-time.ts";
import { backfillOf, instantsBetween, isWanted, requestHash, requestOf } from "../../engine/backfill.ts";
import { ScheduleRecord } from "../../engine/schedule-record.ts";
import { runName, scheduledTime } from "../../engine/scheduled-run.ts";
import { isConflict, type Kube } from "../../kube/port.ts";
import { Refusal, refuseProblems } from "../refusal.ts";
import type { BackfillPlan, BackfillQuery } from "./shapes.ts";
import { findSchedule, runsOfSchedule } from "./view.ts";

const INSTANTS_PER_TURN = 100;
const TRIES = 10;

const zoneOf = ({ spec }: Schedule): string => spec.timeZone ?? "UTC";

function rangeEnd(schedule: Schedule, end: "from" | "to", text: string): number {
  const instant = parseRangeEnd(text, end, zoneOf(schedule));
  if (instant !== undefined) return instant;
  const forms = "2026-03-01, 2026-03-01T06:30 or 2026-03-01T06:30:00Z";
  throw new Refusal("Invalid", `${end}: "${text}" is not a date, such as ${forms}`);
}

async function instantsAsked(schedule: Schedule, query: BackfillQuery, now: number): Promise<number[]> {
  const from = rangeEnd(schedule, "from", query.from);
  const to = query.to === undefined ? now : rangeEnd(schedule, "to", query.to);
  if (from > now) throw new Refusal("Invalid", `from: ${query.from} has yet to come, and a backfill is for the past`);
  if (from > to) throw new Refusal("Invalid", `to: ${query.to} is before ${query.from}, where the range starts`);
  const instants: number[] = [];
  for (const instant of instantsBetween(schedule, from, Math.min(to, now), now)) {
    if (instants.length === SCHEDULE_LIMITS.backfillTimes) {
      const [most, last] = [formatCount(instants.length), scheduledTime(instants.at(-1) as number)];
      throw new Refusal("Invalid", `one backfill takes at most ${most} scheduled times; end this one at ${last}`);
    }
    // The run API shares its process with the reconcilers.
    if (instants.push(instant) % INSTANTS_PER_TURN === 0) await nextTurn();
  }
  return instants;
}

/** What has become of each instant, by the Schedule's record and by the runs that are kept. */
export async function planFor(
  kube: Kube,
  schedule: Schedule,
  instants: number[],
  query: Pick<Backfill, "rerun">,
): Promise<BackfillPlan> {
  const record = new ScheduleRecord(schedule);
  const phases = new Map((await runsOfSchedule(kube, schedule)).map(({ id, phase }) => [id, phase]));
  const times = instants.map((instant) => {
    const id = runName(schedule, instant);
    const state = record.stateOf(instant, phases.get(id));
    return { time: scheduledTime(instant), id, state, starts: isWanted(state, query) };
  });
  return { schedule: schedule.metadata.name, timeZone: zoneOf(schedule), times };
}

const requestUnderWay = (schedule: Schedule): Backfill | undefined =>
  backfillOf(schedule, Date.now())?.phase === "Running" ? requestOf(schedule) : undefined;

/** Runs a change that depends on what it has read. The operator's status writes make it conflict, and try again. */
async function onLatest<T>(kube: Kube, first: Schedule, change: (schedule: Schedule) => Promise<T>): Promise<T> {
  for (let schedule = first, tries = 1; ; tries++) {
    try {
      return await change(schedule);
    } catch (error) {
      if (!isConflict(error) || tries === TRIES) throw error;
      schedule = await findSchedule(kube, first.metadata.namespace, first.metadata.name);
    }
  }
}

function setRequest(kube: Kube, { metadata }: Schedule, backfill: Required<Backfill> | null): Promise<Schedule> {
  const { namespace, name, resourceVersion } = metadata;
  return kube.patch("Schedule", namespace, name, { metadata: { resourceVersion }, spec: { backfill } });
}

function join(schedule: Schedule, other: Backfill, wanted: Backfill): Pick<BackfillPlan, "request" | "joined"> {
  const meaning = ({ from, to, rerun = [] }: Backfill): string => [from, to, ...new Set(rerun.toSorted())].join();
  if (meaning(other) === meaning(wanted)) return { request: requestHash(other), joined: true };
  const [from, to] = [other.from, other.to].map((time) => formatInZone(time, zoneOf(schedule)));
  const advice = "wait for it to finish, or stop it";
  throw new Refusal("NotApplicable", `another backfill, from ${from} to ${to}, is under way; ${advice}`);
}

/** Asks the operator for the runs that a range lacks. The same request as the one under way joins it. */
export async function startBackfill(kube: Kube, schedule: Schedule, query: BackfillQuery): Promise<BackfillPlan> {
  refuseProblems(validateResource(schedule));
  const plan = await planFor(kube, schedule, await instantsAsked(schedule, query, Date.now()), query);
  const [from, to] = [plan.times[0]?.time, plan.times.at(-1)?.time];
  if (query.dryRun || !from || !to || !plan.times.some(({ starts }) => starts)) return plan;
  const { parallel = DEFAULT_BACKFILL_PARALLEL, rerun = [] } = query;
  const request = { from, to, parallel, rerun, id: randomUUID(), scheduleUid: schedule.metadata.uid };
  return onLatest(kube, schedule, async (latest) => {
    const other = requestUnderWay(latest);
    if (other) return { ...plan, ...join(latest, other, request) };
    const stored = requestOf(await setRequest(kube, latest, request));
    if (stored) return { ...plan, request: requestHash(stored) };
    throw new Error("the cluster did not keep the request; upgrade Baton and its CRDs to backfill");
  });
}

/** Starts no more of a backfill's runs. Those under way go on. With a `request`, no other backfill is stopped. */
export const stopBackfill = (kube: Kube, schedule: Schedule, request?: string): Promise<Schedule> =>
  onLatest(kube, schedule, async (latest) => {
    const current = requestUnderWay(latest);
    if (current && (request === undefined || request === requestHash(current))) return setRequest(kube, latest, null);
    throw new Refusal("NotApplicable", `Schedule "${latest.metadata.name}" has no backfill under way`);
  });
