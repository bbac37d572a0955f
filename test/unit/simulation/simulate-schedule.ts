import type { JsonObject } from "../../../operator/api/json.ts";
import { API_VERSION } from "../../../operator/api/names.ts";
import type { Schedule } from "../../../operator/api/resources.ts";
import { sleep } from "../../../operator/kube/clock.ts";
import { Chance } from "./chance.ts";
import { drawOutage } from "./outage.ts";
import { ScheduleReferee } from "./schedule-referee.ts";
import { NAMESPACE, type Report, World, type WorldOptions } from "./world.ts";

const NAME = "often";
const MINUTE = 60_000;
/** Each divides an hour, so its instants are its multiples. */
const PERIODS = [2, 3, 4, 5];

/** Creates the Schedule, edits it now and then, and in the end suspends it. */
async function own(world: World, given?: Partial<Schedule["spec"]>): Promise<void> {
  const { kube, clock } = world;
  const chance = world.chance("owner");
  const lines = PERIODS.map((minutes) => `*/${minutes} * * * *`);
  const freshLine = (): string => lines.splice(chance.between(0, lines.length - 1), 1)[0] as string;
  /** Half of the pauses end close to a whole minute, where an edit races with an instant. */
  const pause = (minutes: number): Promise<void> => {
    const ms = chance.between(1, minutes * MINUTE);
    const toMinute = MINUTE - ((clock.now() + ms) % MINUTE);
    return sleep(clock, ms + (chance.odds(0.5) ? toMinute + chance.between(-500, 500) : 0));
  };
  const edit = async (action: string, spec: JsonObject): Promise<void> => {
    await pause(10);
    world.did(action);
    await kube.patch("Schedule", NAMESPACE, NAME, { spec });
  };

  await pause(1);
  const spec: Schedule["spec"] = {
    cron: freshLine(),
    overlap: chance.pick([undefined, "Allow", "Replace"] as const),
    startingDeadline: chance.pick([undefined, "2s", "40s"]),
    successfulHistory: chance.pick([undefined, 0, 1]),
    failedHistory: chance.pick([undefined, 0, 1]),
    workflow: { chain: [{ approval: {} }] },
    ...given,
  };
  const metadata = { namespace: NAMESPACE, name: NAME };
  await kube.create("Schedule", { apiVersion: API_VERSION, kind: "Schedule", metadata, spec });
  for (let edits = chance.between(1, 3); edits > 0; edits--) {
    if (chance.odds(0.5)) await edit("new cron line", { cron: freshLine() });
    else for (const suspend of [true, null]) await edit("suspend", { suspend });
  }
  await edit("suspend", { suspend: true });
}

/** One seed: a Schedule whose runs wait for an approval, and so take any time and end either way without a pod. */
export async function simulateSchedule(
  seed: number,
  options: WorldOptions & { spec?: Partial<Schedule["spec"]> } = {},
): Promise<Report> {
  const chance = new Chance(seed, "schedule");
  const outage = drawOutage(chance, ["Workflow", "Schedule"], chance.between(0, 40), chance.between(1, 8 * MINUTE));
  // With its own status refused, a Schedule has no way to explain anything.
  if (outage.verbs.includes("updateStatus")) outage.lastsMs = Math.min(outage.lastsMs, 10_000);
  const world = new World(seed, { outage: chance.odds(0.5) ? outage : undefined, ...options });
  const { kube, clock } = world;
  const referee = new ScheduleReferee(world);
  void world.observe("Schedule", (_type, schedule) => {
    world.trace(() => `Schedule ${JSON.stringify([schedule.spec, schedule.status])}`);
    referee.sawSchedule(schedule);
  });
  void world.observe("Workflow", (type, run) => {
    world.trace(
      () => `${type} Workflow ${run.metadata.name} ${run.status?.phase} ${JSON.stringify(run.metadata.labels)}`,
    );
    referee.sawRun(type, run);
  });
  void world.observe("Task", (type, { metadata }) => {
    if (type !== "ADDED") return;
    const spec = { decision: { approved: chance.odds(0.6) } };
    const decide = () => void kube.patch("Task", NAMESPACE, metadata.name, { spec }).catch(() => {});
    clock.after(chance.between(1, chance.pick([100, MINUTE, 8 * MINUTE])), decide);
  });

  const settings = { runs: { historyDelay: chance.pick(["0s", "2m"]) }, concurrency: chance.pick([1, 16]) };
  const running = world.startOperator(settings, () => {
    const ms = chance.between(250, chance.odds(0.3) ? 7 * MINUTE : 4000);
    referee.downtimes.push({ from: clock.now(), until: clock.now() + ms });
    return ms;
  });
  let suspended = false;
  void own(world, options.spec).then(() => {
    suspended = true;
  });
  await world.eventually(
    () => suspended && referee.isTidy(),
    "runs end, and history is trimmed",
    () => `${referee.kept().map(({ metadata, status }) => `${metadata.name} ${status?.phase}`)}`,
  );
  if (world.report.violations.length === 0) referee.judgeInstants();
  running.release();
  return world.report;
}
