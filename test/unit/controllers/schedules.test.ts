import { expect, test } from "vitest";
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
