import { setTimeout as sleep } from "node:timers/promises";
import type { Schedule } from "../../api/resources.ts";
import { RERUNS, SCHEDULE_LIMITS } from "../../api/schema/schedule.ts";
import { formatInZone } from "../../api/zoned-time.ts";
import { backfillOf } from "../../engine/backfill.ts";
import type { Kube } from "../../kube/port.ts";
import { Refusal } from "../../runs/refusal.ts";
import { planFor, startBackfill, stopBackfill } from "../../runs/schedules/backfill.ts";
import type { BackfillPlan, BackfillQuery } from "../../runs/schedules/shapes.ts";
import { describeSchedule, findSchedule } from "../../runs/schedules/view.ts";
import { describeTimes } from "../../runs/schedules/words.ts";
import { EXIT, InputError } from "../exit.ts";
import { note, print, printData, table, warn } from "../output.ts";
import { onInterrupt } from "../submit/interrupts.ts";
import { plural } from "../text.ts";
import { type ScheduleOptions, usingSchedule } from "./schedules.ts";

interface BackfillOptions extends ScheduleOptions, Partial<Omit<BackfillQuery, "rerun">> {
  rerun?: string[];
  sync?: boolean;
  stop?: boolean;
}

const POLL_MS = 500;
const UNNOTICED_MS = 15_000;
const STOPPED = "No more runs start, and those under way go on. The same range again starts what is missing.";

function queryOf({ from, to, parallel, rerun = [], dryRun }: BackfillOptions): BackfillQuery {
  if (from === undefined) throw new InputError("say where the range starts, with --from DATE");
  if (parallel !== undefined && (parallel < 1 || parallel > SCHEDULE_LIMITS.backfillParallel))
    throw new InputError(`--parallel is 1 to ${SCHEDULE_LIMITS.backfillParallel}`);
  return { from, to, parallel, dryRun, rerun: RERUNS.filter((outcome) => rerun.includes(outcome.toLowerCase())) };
}

function adviseOnSkipped({ times }: BackfillPlan): void {
  const skipped = (state: string): boolean => times.some((time) => time.state === state && !time.starts);
  if (skipped("Failed")) note("A time that failed starts again only with --rerun failed.");
  if (skipped("Unknown")) note("An unknown time may have had a run that is gone. It starts only with --rerun unknown.");
}

function printPlan(plan: BackfillPlan, { dryRun }: BackfillOptions): void {
  const starting = plan.times.filter(({ starts }) => starts).length;
  const rows = plan.times.map(({ time, id, state, starts }) => [
    formatInZone(time, plan.timeZone),
    id,
    state,
    starts ? "start" : "skip",
  ]);
  if (dryRun && rows.length > 0) print(table([[`TIME (${plan.timeZone})`, "ID", "STATE", "ACTION"], ...rows]));
  const action = plan.joined
    ? "This backfill is under way already"
    : `${dryRun ? "Would start" : "Starting"} ${plural(starting, "run")}`;
  print(`${describeTimes(plan)}. ${starting > 0 ? action : "Nothing to start"}.`);
}

/** Reports each change in the range until nothing in it is left to run, and returns how it then stands. */
async function followBackfill(
  kube: Kube,
  first: Schedule,
  start: BackfillPlan,
  signal: AbortSignal,
): Promise<BackfillPlan> {
  const { namespace, name, uid } = first.metadata;
  const instants = start.times.map(({ time }) => Date.parse(time));
  const began = Date.now();
  let [plan, seenVersion, said] = [start, "", ""];
  for (; ; await sleep(POLL_MS, undefined, { signal })) {
    const schedule = await kube.get("Schedule", namespace, name);
    if (schedule?.metadata.uid !== uid) throw new Error(`Schedule "${name}" has been deleted`);
    const status = backfillOf(schedule, Date.now());
    const isOurs = status !== undefined && status.request === start.request;
    const isUnnoticed =
      isOurs && schedule.status?.backfill?.request !== start.request && Date.now() > began + UNNOTICED_MS;
    const trouble = isUnnoticed ? "no operator has taken up the backfill; try baton doctor" : isOurs && status.message;
    if (trouble && trouble !== said) warn(trouble);
    said = trouble || said;
    if (schedule.metadata.resourceVersion === seenVersion) continue;
    seenVersion = schedule.metadata.resourceVersion;
    const before = plan.times;
    plan = { ...start, ...(await planFor(kube, schedule, instants, {})) };
    for (const [at, { time, id, state }] of plan.times.entries())
      if (state !== before[at]?.state) note(`${formatInZone(time, plan.timeZone)}  ${id}  ${state}`);
    if (isOurs && status.phase === "Stopped") throw new Error(`someone stopped the backfill. ${STOPPED}`);
    if (!(isOurs && status.phase === "Running") && plan.times.every(({ state }) => state !== "Running")) return plan;
  }
}

/** Stays with a backfill to its end, and returns the exit code. Ctrl-C stops it, unless another command began it. */
async function attendBackfill(kube: Kube, schedule: Schedule, start: BackfillPlan, output?: string): Promise<number> {
  const leaving = new AbortController();
  const restore = onInterrupt(
    () => leaving.abort(),
    () => process.exit(EXIT.interrupted),
  );
  try {
    const end = await followBackfill(kube, schedule, start, leaving.signal);
    const times = end.times.map((time, at) => ({ ...time, starts: start.times[at]?.starts === true }));
    if (!(await printData(output, { ...end, times }))) print(`${describeTimes(end)}.`);
    adviseOnSkipped(end);
    return times.some(({ state }) => state === "Failed" || state === "Missing") ? EXIT.runFailed : EXIT.ok;
  } catch (error) {
    if (!leaving.signal.aborted) throw error;
    if (start.request && !start.joined) {
      const latest = await findSchedule(kube, schedule.metadata.namespace, schedule.metadata.name);
      await stopBackfill(kube, latest, start.request).catch((error) => {
        if (!(error instanceof Refusal)) throw error;
      });
      note(STOPPED);
    }
    return EXIT.interrupted;
  } finally {
    restore();
  }
}

const stop = (name: string, options: BackfillOptions): Promise<void> =>
  usingSchedule(name, options, async (kube, schedule) => {
    const summary = await describeSchedule(kube, await stopBackfill(kube, schedule));
    if (!(await printData(options.output, summary))) print(STOPPED);
  });

export async function backfill(name: string, options: BackfillOptions): Promise<void> {
  if (options.stop) return stop(name, options);
  const query = queryOf(options);
  await usingSchedule(name, options, async (kube, schedule) => {
    const plan = await startBackfill(kube, schedule, query);
    const waits = options.sync && plan.times.length > 0;
    if (!options.output) printPlan(plan, options);
    else if (!waits) await printData(options.output, plan);
    if (waits) process.exitCode = await attendBackfill(kube, schedule, plan, options.output);
    else adviseOnSkipped(plan);
    if (plan.request && !waits && !options.output)
      note(`Follow it with: baton schedule get ${name} -n ${schedule.metadata.namespace}`);
  });
}
