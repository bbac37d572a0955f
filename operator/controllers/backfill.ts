import { timestamp } from "../api/duration.ts";
import { LABEL } from "../api/names.ts";
import { isFinished, ownerOf, phaseOf, type Schedule, type Workflow } from "../api/resources.ts";
import { type Backfill, type BackfillStatus, DEFAULT_BACKFILL_PARALLEL } from "../api/schema/schedule.ts";
import { backfillOf, instantsBetween, isWanted, requestOf } from "../engine/backfill.ts";
import type { ScheduleRecord } from "../engine/schedule-record.ts";
import { runFor, runName, startedBy } from "../engine/scheduled-run.ts";
import { clip } from "../engine/status.ts";
import type { Context } from "../state/context.ts";
import { startedFor } from "../state/people.ts";
import { REFUSAL_RETRY_MS } from "../state/refusals.ts";

/** Finding instants takes the processor, which other reconciles wait for. */
const INSTANTS_PER_PASS = 200;

interface Pass {
  context: Context;
  schedule: Schedule;
  /** The Schedule's runs, by name. */
  runs: ReadonlyMap<string, Workflow>;
  record: ScheduleRecord;
  /** Changed as the pass goes, so that an error loses nothing that was done before it. */
  status: BackfillStatus;
}

const readRun = ({ context, schedule }: Pass, instant: number): Promise<Workflow | undefined> =>
  context.kube.get("Workflow", schedule.metadata.namespace, runName(schedule, instant));

/** A run that this backfill started, perhaps just before a crash. */
const isOurs = ({ status }: Pass, run: Workflow | undefined): boolean =>
  run?.metadata.labels?.[LABEL.backfill] === status.request;

async function countEnded(pass: Pass): Promise<void> {
  const { schedule, runs, record, status } = pass;
  for (const time of status.running) {
    const instant = Date.parse(time);
    const known = runs.get(runName(schedule, instant));
    const run = isOurs(pass, known) ? known : await readRun(pass, instant);
    if (run) record.note(instant, phaseOf(run));
    if (run && !isFinished(run)) continue;
    status[record.stateOf(instant) === "Succeeded" ? "succeeded" : "failed"]++;
    status.running = status.running.filter((other) => other !== time);
  }
}

/** Answers whether the instant now has a run of this backfill. What is known of it may be stale, so it is read first. */
async function start(pass: Pass, request: Backfill, instant: number): Promise<boolean> {
  const { context, schedule, record, status } = pass;
  const old = await readRun(pass, instant);
  if (old) {
    record.note(instant, phaseOf(old));
    if (isOurs(pass, old)) return true;
    const isOwned = ownerOf(old)?.uid === schedule.metadata.uid;
    if (!isOwned || !isWanted(record.stateOf(instant, phaseOf(old)), request)) return false;
    const { namespace, name, uid, resourceVersion } = old.metadata;
    await context.kube.delete("Workflow", namespace, name, { uid, resourceVersion });
  }
  const own = { labels: { [LABEL.backfill]: status.request }, annotations: startedFor(context.settings, schedule) };
  await context.kube.create("Workflow", runFor(schedule, instant, own));
  record.note(instant, "Pending");
  return true;
}

/** Goes on through the range while there is room. Answers whether to come back at once. */
async function startMore(pass: Pass, request: Backfill): Promise<boolean> {
  const { context, schedule, runs, record, status } = pass;
  // Those of an earlier backfill count too.
  const active = [...runs.values()].filter((run) => startedBy(run) === "backfill" && !isFinished(run));
  const underWay = new Set([
    ...active.map(({ metadata }) => metadata.name),
    ...status.running.map((time) => runName(schedule, Date.parse(time))),
  ]);
  const from = status.reached ? Date.parse(status.reached) + 1 : Date.parse(status.from);
  let passed = 0;
  for (const instant of instantsBetween(schedule, from, Date.parse(status.to), context.clock.now())) {
    if (passed++ === INSTANTS_PER_PASS) return true;
    const name = runName(schedule, instant);
    const known = runs.get(name);
    const isDue = isOurs(pass, known) || isWanted(record.stateOf(instant, known && phaseOf(known)), request);
    if (isDue && !underWay.has(name) && underWay.size >= (request.parallel ?? DEFAULT_BACKFILL_PARALLEL)) return false;
    if (isDue && (await start(pass, request, instant))) {
      underWay.add(name);
      status.running = [...status.running, timestamp(instant)];
    } else status.skipped++;
    status.reached = timestamp(instant);
  }
  if (status.running.length === 0) status.phase = "Finished";
  return false;
}

/** Works on `spec.backfill`, and notes in the record what it starts. Returns its status, and when to come back. */
export async function advanceBackfill(
  given: Omit<Pass, "status">,
  isValid: boolean,
): Promise<[BackfillStatus | undefined, number | undefined]> {
  const now = given.context.clock.now();
  const before = backfillOf(given.schedule, now);
  if (!before) return [undefined, undefined];
  const pass = { ...given, status: { ...before, message: undefined } };
  const request = before.phase === "Running" && requestOf(given.schedule);
  try {
    await countEnded(pass);
    if (request && !isValid) return [{ ...pass.status, message: "The Schedule is malformed" }, undefined];
    return [pass.status, request && (await startMore(pass, request)) ? now : undefined];
  } catch (error) {
    // The Schedule's own runs must go on whatever befalls a backfill.
    return [{ ...pass.status, message: clip((error as Error).message) }, now + REFUSAL_RETRY_MS];
  }
}
