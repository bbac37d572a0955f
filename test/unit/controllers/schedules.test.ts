import { expect, test } from "vitest";
import { ApiError } from "../../../operator/kube/port.ts";
import { EPOCH } from "../simulation/virtual-clock.ts";
import { intercepted, MINUTE, namespace, rig } from "./rig.ts";

const instant = { chain: [{ approval: {}, when: "false" }] };
const endless = { chain: [{ approval: {} }] };
const minuteOf = ({ metadata }) => (Number(metadata.name.split("-").at(-1)) * 1000 - EPOCH) / MINUTE;

test("a leader that dies after starting a run, before recording it, causes no second one", async () => {
  const { kube, start, pass, create, list, get } = rig({ leaderElection: { enabled: true } });
  const made = [];
  let dead = false;
  const noting = (mortal) =>
    intercepted(kube, (method, kind, object) => {
      if (mortal && dead && method !== "watch") return new Promise(() => {});
      if (method !== "create" || kind !== "Workflow") return undefined;
      return kube.create(kind, object).then((run) => {
        if (made.push(minuteOf(run)) === 2) dead = true;
        return run;
      });
    });
  await create("Schedule", "tick", { cron: "* * * * *", successfulHistory: 0, workflow: instant });
  start("first", noting(true));
  await pass(5000);
  const standby = start("second", noting(false));
  await pass(4 * MINUTE);
  expect([made, standby.isLeader(), await list("Workflow")]).toEqual([[1, 2, 3, 4], true, []]);
  expect((await get("Schedule", "tick")).status.lastScheduledAt).toBe(new Date(EPOCH + 4 * MINUTE).toISOString());
});

test("a run that was started and not recorded is not started again after a quota has refused it", async () => {
  const { kube, start, pass, create } = rig();
  const made = [];
  let full = false;
  const losingTheAnswer = (method, kind, object) => {
    if (method !== "create" || kind !== "Workflow") return undefined;
    if (full) return Promise.reject(new ApiError(403, "Forbidden", "exceeded quota: runs"));
    full = true;
    return kube.create(kind, object).then((run) => Promise.reject(new Error(`no answer ${made.push(minuteOf(run))}`)));
  };
  await create("Schedule", "tick", { cron: "*/10 * * * *", successfulHistory: 0, workflow: instant });
  start("only", intercepted(kube, losingTheAnswer));
  await pass(11 * MINUTE);
  full = false;
  await pass(MINUTE);
  expect(made).toEqual([10]);
});

test("a run that was started just before a crash is not reported as missed", async () => {
  const late = { cron: "*/10 * * * *", startingDeadline: "1s", workflow: endless };
  const { start, pass, create, get } = rig();
  const lastWorkflow = `tick-${(EPOCH + 10 * MINUTE) / 1000}`;
  await create("Schedule", "tick", late);
  await create("Workflow", lastWorkflow, endless);
  await pass(11 * MINUTE);
  start();
  await pass(1000);
  const { status } = await get("Schedule", "tick");
  expect([status.reason, status.lastWorkflow]).toEqual([undefined, lastWorkflow]);
});

test.for([
  ["within", "5m", [10, 30], undefined],
  ["past", "1m", [10], "Missed"],
])(
  "on resuming %s the deadline, no backlog runs and no instant runs twice",
  async ([, startingDeadline, minutes, reason]) => {
    const { kube, start, pass, create, list, get } = rig();
    const suspend = async (value, forMs) => {
      await kube.patch("Schedule", namespace, "tick", { spec: { suspend: value } });
      await pass(forMs);
    };
    await create("Schedule", "tick", { cron: "*/10 * * * *", startingDeadline, workflow: instant });
    start();
    await pass(11 * MINUTE);
    await suspend(true, 22 * MINUTE);
    await suspend(false, 1000);
    expect((await get("Schedule", "tick")).status.reason).toBe(reason);
    for (const value of [true, false]) await suspend(value, 1000);
    expect((await list("Workflow")).map(minuteOf)).toEqual(minutes);
  },
);

test.for([
  ["Allow", ["Running", "Running", "Running"]],
  ["Forbid", ["Running"]],
  ["Replace", ["Cancelled", "Cancelled", "Running"]],
])("overlap: %s", async ([overlap, phases]) => {
  const { start, pass, create, list } = rig();
  await create("Schedule", "tick", { cron: "* * * * *", overlap, workflow: endless });
  start();
  await pass(3.5 * MINUTE);
  expect((await list("Workflow")).map(({ status }) => status.phase)).toEqual(phases);
});

test.for([
  ["line", "within", "1h", { cron: "10,40 * * * *" }],
  ["line", "past", "1m", { cron: "10,40 * * * *" }],
  ["time zone", "within", "1h", { timeZone: "Asia/Kolkata" }],
])("a new %s starts nothing for an instant before the edit, %s the deadline", async ([, , startingDeadline, edit]) => {
  const { kube, start, pass, create, list, get } = rig();
  await create("Schedule", "tick", { cron: "40 * * * *", startingDeadline, workflow: instant });
  const first = start();
  await pass(20 * MINUTE);
  await kube.patch("Schedule", namespace, "tick", { spec: edit });
  await pass(MINUTE);
  await first.stop();
  start("second");
  await pass(MINUTE);
  expect([await list("Workflow"), (await get("Schedule", "tick")).status.reason]).toEqual([[], undefined]);
  await pass(49 * MINUTE);
  expect((await list("Workflow")).map(minuteOf)).toEqual(edit.cron ? [40, 70] : [70]);
});

test("an instant that came during an upgrade from a release which recorded no line still starts", async () => {
  const { kube, start, pass, create, list, get } = rig();
  await create("Schedule", "tick", { cron: "*/10 * * * *", workflow: instant });
  const before = start();
  await pass(11 * MINUTE);
  await before.stop();
  const schedule = await get("Schedule", "tick");
  await kube.updateStatus("Schedule", { ...schedule, status: { ...schedule.status, observedCron: undefined } });
  await pass(10 * MINUTE);
  start("upgraded");
  await pass(MINUTE);
  expect((await list("Workflow")).map(minuteOf)).toEqual([10, 20]);
});

test("@every counts from the Schedule's creation, and from an edit", async () => {
  const { kube, start, pass, create, list } = rig();
  await pass(3 * MINUTE);
  await create("Schedule", "tick", { cron: "@every 7m", successfulHistory: 9, workflow: instant });
  start();
  await pass(16 * MINUTE);
  await kube.patch("Schedule", namespace, "tick", { spec: { cron: "@every 1h" } });
  await pass(125 * MINUTE);
  expect((await list("Workflow")).map(minuteOf)).toEqual([10, 17, 79, 139]);
});
