import { timestamp } from "../api/duration.ts";
import { canonicalJson } from "../api/json.ts";
import { LABEL } from "../api/names.ts";
import { isFinished, ownerOf, phaseOf, type Schedule, type ScheduleStatus, type Workflow } from "../api/resources.ts";
import { planSchedule, surplusRuns } from "../engine/schedule.ts";
import { ScheduleRecord } from "../engine/schedule-record.ts";
import { instantOf, runFor, runName, startedBy } from "../engine/scheduled-run.ts";
import { clip } from "../engine/status.ts";
import { isAlreadyExists, listAll } from "../kube/port.ts";
import type { Context } from "../state/context.ts";
import { startedFor } from "../state/people.ts";
import { classify, REFUSAL_RETRY_MS } from "../state/refusals.ts";
import { earliest } from "../state/status.ts";
import { advanceBackfill } from "./backfill.ts";

/** By name. A run that a backfill has replaced may linger in the history, beside the new one. */
function runsOf({ cache }: Context, { metadata: { namespace, uid } }: Schedule): Map<string, Workflow> {
  const cached = cache.Workflow.values().filter((run) => ownerOf(run)?.uid === uid);
  return new Map([...cache.history.runsOfSchedule(namespace, uid), ...cached].map((run) => [run.metadata.name, run]));
}

/** The runs that were retried while no operator led, if this one has not been through the finished runs yet. */
async function retriedUnseen({ cache, kube }: Context, { metadata }: Schedule, known: Workflow[]): Promise<Workflow[]> {
  if (cache.history.isComplete) return [];
  const scope = { namespace: metadata.namespace, labelSelector: `${LABEL.schedule}=${metadata.name}` };
  const isUnseen = (run: Workflow): boolean => known.every((other) => other.metadata.uid !== run.metadata.uid);
  const runs = await Array.fromAsync(listAll(kube, "Workflow", scope));
  return runs.filter((run) => ownerOf(run)?.uid === metadata.uid && !isFinished(run) && isUnseen(run));
}

const started = (schedule: Schedule, instant: number): ScheduleStatus => ({
  lastScheduledAt: timestamp(instant),
  lastWorkflow: runName(schedule, instant),
  reason: undefined,
  message: undefined,
});

async function startRun(
  { kube, settings }: Context,
  schedule: Schedule,
  instant: number,
  active: Workflow[],
): Promise<ScheduleStatus> {
  const { metadata, spec } = schedule;
  const name = runName(schedule, instant);
  const others = active.filter((run) => run.metadata.name !== name && startedBy(run) !== "backfill");
  if (others.length > 0 && (spec.overlap ?? "Forbid") === "Forbid") {
    return {
      lastScheduledAt: timestamp(instant),
      reason: "Overlap",
      message: `Skipped ${timestamp(instant)}: ${others[0]?.metadata.name} was still running`,
    };
  }
  for (const run of spec.overlap === "Replace" ? others : []) {
    await kube.patch("Workflow", metadata.namespace, run.metadata.name, { spec: { cancel: true } });
  }
  try {
    await kube.create("Workflow", runFor(schedule, instant, { annotations: startedFor(settings, schedule) }));
  } catch (error) {
    if (!isAlreadyExists(error)) throw error;
  }
  return started(schedule, instant);
}

async function advance(
  context: Context,
  schedule: Schedule,
  active: Workflow[],
  record: ScheduleRecord,
): Promise<[ScheduleStatus, number | undefined]> {
  const now = context.clock.now();
  const { status, wakeAt, due, missed } = planSchedule(schedule, now);
  const instant = due ?? missed;
  if (instant === undefined) return [status, wakeAt];
  // A backfill was there first.
  if (record.has(instant)) return [{ ...status, ...started(schedule, instant) }, wakeAt];
  try {
    // Its run may have started just before a crash. Creating it again would not show that, if a quota refused first.
    const existing = await context.kube.get("Workflow", schedule.metadata.namespace, runName(schedule, instant));
    if (existing) {
      record.note(instant, phaseOf(existing));
      return [{ ...status, ...started(schedule, instant) }, wakeAt];
    }
    if (due === undefined) return [status, wakeAt];
    const overlapping = [...active, ...(await retriedUnseen(context, schedule, active))];
    const outcome = await startRun(context, schedule, due, overlapping);
    if (outcome.lastWorkflow) record.note(due, "Pending");
    return [{ ...status, ...outcome }, wakeAt];
  } catch (error) {
    const refusal = classify(error);
    if (!refusal) throw error;
    return [{ ...status, reason: refusal.reason, message: clip(refusal.message) }, now + REFUSAL_RETRY_MS];
  }
}

export async function reconcileSchedule(context: Context, schedule: Schedule | undefined): Promise<number | undefined> {
  if (!schedule || schedule.metadata.deletionTimestamp) return undefined;
  const runs = runsOf(context, schedule);
  const record = new ScheduleRecord(schedule);
  for (const run of runs.values()) {
    const instant = instantOf(run);
    if (instant !== undefined) record.note(instant, phaseOf(run));
  }
  const active = [...runs.values()].filter((run) => !isFinished(run));
  const [changes, wakeAt] = await advance(context, schedule, active, record);
  const isValid = changes.reason !== "InvalidSpec";
  const [backfill, backfillAt] = await advanceBackfill(
    { context, schedule, runs: runsOf(context, schedule), record },
    isValid,
  );
  const status = {
    ...schedule.status,
    ...changes,
    active: active.length,
    backfill,
    record: record.stored(),
    observedGeneration: schedule.metadata.generation,
  };
  if (canonicalJson(status) !== canonicalJson(schedule.status ?? {}))
    await context.kube.updateStatus("Schedule", { ...schedule, status });
  // Only now: until its instant is recorded, a run is all that stops a second one.
  for (const { metadata } of surplusRuns(schedule, [...runs.values()]))
    await context.kube.delete("Workflow", metadata.namespace, metadata.name, { uid: metadata.uid });
  return earliest(wakeAt, backfillAt);
}
