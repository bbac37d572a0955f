import { expect, test } from "vitest";
import { LABEL } from "../../../operator/api/names.ts";
import { isFinished } from "../../../operator/api/resources.ts";
import { scheduledTime } from "../../../operator/engine/scheduled-run.ts";
import { ApiError } from "../../../operator/kube/port.ts";
import { startNow } from "../../../operator/runs/schedules/controls.ts";
import { EPOCH } from "../simulation/virtual-clock.ts";
import { intercepted, MINUTE, namespace, rig } from "./rig.ts";

const instant = { chain: [{ approval: {}, when: "false" }] };
const endless = { chain: [{ approval: {} }] };
const failsInAMinute = { ...endless, timeout: "1m" };
const at = (minute: number): string => scheduledTime(EPOCH + minute * MINUTE);
const minuteOf = ({ metadata }) => (Date.parse(metadata.annotations["baton.dev/scheduled-at"]) - EPOCH) / MINUTE;

/** A Schedule for every ten minutes. `made` has the minute of each run that an operator has created. */
async function scheduled(spec, overrides = {}) {
  const world = rig(overrides);
  const { kube, pass, get } = world;
  const made = [];
  const noting = intercepted(kube, (method, kind, object) => {
    if (method !== "create" || kind !== "Workflow") return undefined;
    return kube.create(kind, object).then((run) => made.push(minuteOf(run)) && run);
  });
  const edit = async (change, forMs = 1000) => {
    await kube.patch("Schedule", namespace, "tick", { spec: change });
    await pass(forMs);
  };
  await world.create("Schedule", "tick", { cron: "*/10 * * * *", ...spec });
  let requests = 0;
  return {
    ...world,
    made,
    noting,
    edit,
    ask: (from, to, more = {}, forMs = 1000) =>
      edit({ backfill: { from: at(from), to: at(to), id: String(++requests), rerun: [], ...more } }, forMs),
    status: async () => (await get("Schedule", "tick")).status,
  };
}

test("a time that two lines name starts one run", async () => {
  const { start, pass, made, noting } = await scheduled({
    cron: undefined,
    crons: ["*/10 * * * *", "*/15 * * * *"],
    workflow: instant,
  });
  start("only", noting);
  await pass(41 * MINUTE);
  expect(made).toEqual([10, 15, 20, 30, 40]);
});

test("only what is missing starts, although the earlier runs have been pruned or have expired", async () => {
  const { start, pass, ask, made, noting, list, status } = await scheduled({
    successfulHistory: 0,
    workflow: { ...instant, ttl: "1m" },
  });
  start("only", noting);
  await pass(21 * MINUTE);
  await ask(-20, 0, {}, 5 * MINUTE);
  expect([made, await list("Workflow")]).toEqual([[10, 20, -20, -10, 0], []]);
  await ask(-40, 500);
  expect(made.slice(5)).toEqual([-40, -30]);
  expect((await status()).backfill).toMatchObject({ phase: "Finished", succeeded: 2, failed: 0, skipped: 5 });
});

test("a few run at a time, also after a stop, and failures start again only when asked", async () => {
  const { start, pass, ask, edit, made, noting, list, status } = await scheduled({
    suspend: true,
    failedHistory: 0,
    workflow: failsInAMinute,
  });
  start("only", noting);
  await ask(-50, -10, { parallel: 2 });
  await edit({ backfill: null });
  expect((await status()).backfill).toMatchObject({ phase: "Stopped", running: { length: 2 } });
  await ask(-50, -10, { parallel: 2 });
  expect(made).toEqual([-50, -40]);
  await pass(4 * MINUTE);
  expect((await status()).backfill).toMatchObject({ phase: "Finished", succeeded: 0, failed: 3, skipped: 2 });
  await ask(-50, -10);
  expect([made.length, (await list("Workflow")).length]).toEqual([5, 5]);

  await edit({ workflow: { ...instant, timeout: null } });
  await ask(-50, -40, { rerun: ["Failed"] });
  await ask(-50, -30, { rerun: ["Failed"] });
  expect(made.slice(5)).toEqual([-50, -40, -30]);
  const phases = (await list("Workflow")).map((run) => run.status.phase);
  expect(phases).toEqual(["Succeeded", "Succeeded", "Succeeded", "Failed", "Failed"]);
});

test("a time that succeeded once and then fails on a rerun is recorded as failed", async () => {
  const { kube, start, ask, edit, noting, list, status } = await scheduled({ suspend: true, workflow: instant });
  start("only", noting);
  await ask(-10, -10, {}, 20 * MINUTE);
  await edit({ workflow: endless });
  await ask(-10, -10, { rerun: ["Succeeded"] });
  await kube.delete("Workflow", namespace, (await list("Workflow"))[0].metadata.name);
  await edit({});
  expect(await status()).toMatchObject({ backfill: { phase: "Finished", failed: 1 }, record: { succeeded: "" } });
});

test.for(["Forbid", "Replace"])(
  "under %s, backfilled runs and the Schedule's own leave each other alone",
  async (overlap) => {
    const { start, pass, ask, noting, list } = await scheduled({ overlap, workflow: endless });
    start("only", noting);
    await ask(-10, -10, {}, 11 * MINUTE);
    await ask(-20, -20);
    await pass(1000);
    expect((await list("Workflow")).filter((run) => !isFinished(run)).map(minuteOf)).toEqual([-20, -10, 10]);
  },
);

test("a run by hand counts for overlap, but neither for the history nor as its time's run", async () => {
  const { kube, start, pass, ask, made, noting, get, list, status } = await scheduled({
    failedHistory: 0,
    workflow: failsInAMinute,
  });
  start("only", noting);
  await pass(9.5 * MINUTE);
  await startNow(kube, await get("Schedule", "tick"));
  await pass(8 * MINUTE);
  expect([made, (await status()).reason, (await list("Workflow")).length]).toEqual([[], "Overlap", 1]);
  await ask(10, 10);
  expect(made).toEqual([10]);
});

test("resuming does not repeat a time that was backfilled and has expired", async () => {
  const spec = { suspend: true, startingDeadline: "1h", workflow: { ...instant, ttl: "5s" } };
  const { start, pass, ask, edit, made, noting, list } = await scheduled(spec);
  start("only", noting);
  await pass(11 * MINUTE);
  await ask(10, 10, {}, 5 * MINUTE);
  expect(await list("Workflow")).toEqual([]);
  await edit({ suspend: false });
  expect(made).toEqual([10]);
});

test.for([1, 2, 3, 4, 5, 6])(
  "a leader that dies after write %i of a rerun starts and counts each time once",
  async (last) => {
    const { start, ask, made, noting, status } = await scheduled(
      { suspend: true, workflow: instant },
      { leaderElection: { enabled: true } },
    );
    let writes = -Infinity;
    const mortal = intercepted(noting, (method, kind, object) => {
      if (writes >= last && method !== "watch") return new Promise(() => {});
      const isOfBackfill = kind === "Workflow" ? ["create", "delete"].includes(method) : object?.kind === "Schedule";
      if (isOfBackfill) writes++;
      return undefined;
    });
    start("first", mortal);
    await ask(-30, -20, {}, 5000);
    start("second", noting);
    writes = 0;
    await ask(-30, 0, { parallel: 2, rerun: ["Succeeded"] }, 2 * MINUTE);
    expect([writes >= last, made]).toEqual([true, [-30, -20, -30, -20, -10, 0]]);
    expect((await status()).backfill).toMatchObject({ phase: "Finished", succeeded: 4, failed: 0, skipped: 0 });
  },
);

test("a refusal is shown and waited out, and holds up none of the Schedule's own runs", async () => {
  const { start, pass, ask, made, noting, status } = await scheduled({ workflow: instant });
  let isFull = true;
  const refusing = (method, _kind, object) =>
    isFull && method === "create" && object.metadata.labels?.[LABEL.backfill]
      ? Promise.reject(new ApiError(403, "Forbidden", "exceeded quota: runs"))
      : undefined;
  start("only", intercepted(noting, refusing));
  await ask(-10, 0, {}, 11 * MINUTE);
  expect([made, (await status()).backfill.message]).toEqual([[10], "exceeded quota: runs"]);
  isFull = false;
  await pass(5000);
  expect([made, (await status()).backfill.message]).toEqual([[10, -10, 0], undefined]);
});

test("the times of a release that kept no record are unknown, and start only when asked", async () => {
  const { kube, start, pass, ask, made, noting, get } = await scheduled({ successfulHistory: 1, workflow: instant });
  const before = start();
  await pass(31 * MINUTE);
  await before.stop();
  const schedule = await get("Schedule", "tick");
  await kube.updateStatus("Schedule", { ...schedule, status: { ...schedule.status, record: undefined } });
  start("upgraded", noting);
  await ask(-10, 30);
  expect(made).toEqual([-10]);
  await ask(-10, 30, { rerun: ["Unknown"] });
  expect(made).toEqual([-10, 0, 10, 20]);
});

test("a copy of a Schedule ignores the original's request, and a long range of skips comes to its end", async () => {
  const { kube, start, pass, ask, made, noting, get, status } = await scheduled({ suspend: true, workflow: instant });
  const record = { format: 1, started: `${EPOCH / 1000 - 300_000}+600x500`, succeeded: "" };
  await kube.updateStatus("Schedule", { ...(await get("Schedule", "tick")), status: { record } });
  start("only", noting);
  await ask(-5000, 0, { scheduleUid: "another" });
  expect([made, (await status()).backfill]).toEqual([[], undefined]);
  await ask(-5000, 0, { scheduleUid: null });
  await pass(1000);
  expect([made, (await status()).backfill.skipped]).toEqual([[0], 500]);
});
