import { expect, test } from "vitest";
import { LABEL } from "../../../operator/api/names.ts";
import { RUN_KINDS } from "../../../operator/api/resources.ts";
import { sleep } from "../../../operator/kube/clock.ts";
import { isLabelledFinished, labelFinished } from "../../../operator/state/finished.ts";
import { registerObjectGauges } from "../../../operator/telemetry/object-gauges.ts";
import { Registry } from "../../../operator/telemetry/registry.ts";
import { samples } from "../telemetry/stand-in.ts";
import { intercepted, MINUTE, namespace, rig } from "./rig.ts";

const HOUR = 60 * MINUTE;
const instant = { chain: [{ approval: {}, when: "false" }] };
const approvals = (count) => ({ chain: Array.from({ length: count }, () => ({ approval: {} })) });
const isLabelling = (method, patch) => method === "patch" && Boolean(patch.metadata?.labels?.[LABEL.finished]);

function scene(settings = {}) {
  const world = rig(settings);
  const { kube, list, pass } = world;
  const everything = async () => (await Promise.all(RUN_KINDS.map(list))).flat();
  return {
    ...world,
    everything,
    /** Answers the approvals that are open, once for each verdict. */
    async decide(...verdicts) {
      for (const approved of verdicts) {
        await pass(1000);
        for (const { metadata, status } of await list("Task")) {
          if (status.reason === "AwaitingApproval")
            await kube.patch("Task", namespace, metadata.name, { spec: { decision: { approved } } });
        }
      }
      await pass(1000);
    },
    edit: (name, spec, kind = "Workflow") => kube.patch(kind, namespace, name, { spec }),
    names: async () => (await list("Workflow")).map(({ metadata }) => metadata.name),
  };
}

const held = ({ context: { cache } }) => RUN_KINDS.reduce((sum, kind) => sum + cache[kind].size, 0);

/** The series of `baton_runs` and `baton_tasks` that are not zero. */
function gaugesOf(operator) {
  const registry = new Registry();
  registerObjectGauges(registry, operator);
  return async () =>
    Object.entries(samples(await registry.text()))
      .filter(([series, value]) => value !== 0 && series.includes("phase"))
      .map(([series, value]) => `${series.replace(/\{phase="(\w+)"\}/, " $1")} ${value}`);
}

test("finished runs of every kind leave memory, and are counted until they are deleted", async () => {
  const { kube, start, pass, create, decide, everything } = scene();
  await create("Workflow", "good", approvals(1));
  await create("Chain", "chain", { steps: approvals(1).chain });
  await create("Task", "task", { approval: {} });
  await create("Workflow", "bad", approvals(2));
  const first = start();
  const gauges = gaugesOf(first);
  await decide(true, false);
  const counted = ["runs Succeeded 3", "runs Failed 1", "tasks Succeeded 4", "tasks Failed 1"];
  expect([held(first), await gauges()]).toEqual([10, counted]);
  await pass(3 * MINUTE);
  expect([held(first), await gauges()]).toEqual([0, counted]);
  for (const { metadata, status } of await everything()) expect(metadata.labels[LABEL.finished]).toBe(status.phase);

  void first.stop();
  const second = start();
  const afterRestart = gaugesOf(second);
  await pass(3 * HOUR);
  expect([held(second), await afterRestart()]).toEqual([0, counted]);
  await kube.delete("Workflow", namespace, "bad");
  await pass(1000);
  expect(await afterRestart()).toEqual(["runs Succeeded 3", "tasks Succeeded 3"]);
});

test.for(["while the operator runs", "while none runs", "by replacing it without its label"])(
  "a labelled run that is retried %s goes on from its failure",
  async (how) => {
    const { kube, start, pass, create, decide, edit, get, list, everything } = scene();
    await create("Workflow", "run", approvals(3));
    let operator = start();
    await decide(true, false);
    await pass(3 * MINUTE);
    expect(held(operator)).toBe(0);
    const [passed] = (await list("Task")).filter(({ status }) => status.phase === "Succeeded");

    if (how.includes("none")) await operator.stop();
    const metadata = how.includes("label") ? { labels: null } : {};
    await kube.patch("Workflow", namespace, "run", { metadata, spec: { retryCount: 1 } });
    if (how.includes("none")) operator = start();
    await pass(1000);
    expect((await everything()).filter(isLabelledFinished)).toEqual([]);
    await decide(true, true);
    expect((await get("Workflow", "run")).status).toMatchObject({ phase: "Succeeded", progress: "3/3" });
    expect((await get("Task", passed.metadata.name)).status).toEqual(passed.status);
    await edit("run", { retryCount: 2 });
    await pass(3 * MINUTE);
    expect([held(operator), (await get("Workflow", "run")).status.observedGeneration]).toEqual([0, 3]);
  },
);

test("a labelled run that another release has retried is taken up whole", async () => {
  const { kube, start, create, decide, get, pass, everything } = scene();
  await create("Workflow", "run", approvals(3));
  const first = start();
  await decide(true);
  await pass(MINUTE);
  await first.stop();
  for (const object of await everything()) await labelFinished({ kube }, object);
  start();
  await decide(true, true);
  expect((await get("Workflow", "run")).status).toMatchObject({ phase: "Succeeded", progress: "3/3" });
});

test("a label that lands after its run was retried is taken off again", async () => {
  const { kube, start, create, decide, get, list, pass } = scene();
  await create("Workflow", "run", approvals(1));
  start();
  await pass(1000);
  await labelFinished({ kube }, (await list("Task"))[0]);
  await decide(true);
  expect((await get("Workflow", "run")).status.phase).toBe("Succeeded");
});

test("a child that turns up after its run has left is cancelled, and leaves too", async () => {
  const { kube, start, create, list, get, pass } = scene();
  await create("Workflow", "run", instant);
  const operator = start();
  await pass(3 * MINUTE);
  const [{ apiVersion, kind, metadata, spec }] = await list("Chain");
  const { [LABEL.finished]: _, ...labels } = metadata.labels;
  const late = { namespace, name: "late", labels, ownerReferences: metadata.ownerReferences };
  await kube.create(kind, { apiVersion, kind, metadata: late, spec: { ...spec, steps: approvals(1).chain } });
  await pass(MINUTE);
  expect([(await get("Chain", "late")).status.phase, await list("Task"), held(operator)]).toEqual(["Cancelled", [], 0]);
});

test("a copy of a labelled run, applied under a new name, runs", async () => {
  const { kube, start, create, get, pass } = scene();
  await create("Workflow", "run", instant);
  start();
  await pass(3 * MINUTE);
  const original = await get("Workflow", "run");
  await kube.create("Workflow", { ...original, metadata: { ...original.metadata, name: "copy", resourceVersion: "" } });
  await pass(1000);
  expect((await get("Workflow", "copy")).status.phase).toBe("Succeeded");
});

test("labelled runs expire on time, by the ttl that they have by then", async () => {
  const { start, pass, create, edit, names, get } = scene({ runs: { ttl: "7h" } });
  const ttls = { brief: "10m", hour: "1h", kept: "never", lengthened: "1h", shortened: "never", usual: undefined };
  for (const [name, ttl] of Object.entries(ttls)) await create("Workflow", name, { ...instant, ttl });
  const first = start();
  await pass(5 * MINUTE);
  expect([held(first), isLabelledFinished(await get("Workflow", "brief"))]).toEqual([2, false]);
  await edit("lengthened", { ttl: "5h" });
  await edit("shortened", { ttl: "30m" });
  await pass(54 * MINUTE);
  expect(await names()).toEqual(["hour", "kept", "lengthened", "usual"]);
  await first.stop();
  start();
  const remaining = async (ms) => {
    await pass(ms);
    return (await names()).join();
  };
  expect(await remaining(2 * MINUTE)).toBe("kept,lengthened,usual");
  expect(await remaining(4 * HOUR - 2 * MINUTE)).toBe("kept,lengthened,usual");
  expect(await remaining(2 * MINUTE)).toBe("kept,usual");
  expect(await remaining(2 * HOUR)).toBe("kept");
});

test("a large labelled run is swept in bulk when it is deleted, and not when it leaves or comes back", async () => {
  const { kube, start, pass, create, decide, edit } = scene();
  const swept = [];
  await create("Workflow", "run", approvals(22));
  start(
    "only",
    intercepted(kube, (method, kind) => void (method === "deleteCollection" && swept.push(kind))),
  );
  await decide(...Array(22).fill(true));
  await pass(3 * MINUTE);
  await edit("run", { ttl: "1d" });
  await pass(3 * MINUTE);
  expect(swept).toEqual([]);
  await kube.delete("Workflow", namespace, "run");
  await pass(1000);
  expect(swept).toEqual(["Pod", "Chain", "Task", "ConfigMap"]);
});

test("a Schedule's history limit covers labelled runs, and one that is retried overlaps", async () => {
  const { kube, start, pass, create, edit, names, get } = scene();
  const workflow = { ...approvals(1), timeout: "4m" };
  await create("Schedule", "tick", { cron: "*/10 * * * *", failedHistory: 3, workflow });
  const first = start();
  await pass(59 * MINUTE);
  const kept = await names();
  expect([kept.length, held(first)]).toEqual([3, 0]);
  await edit("tick", { failedHistory: 2 }, "Schedule");
  await pass(1000);
  expect(await names()).toEqual(kept.slice(1));

  await first.stop();
  await edit(kept[2], { retryCount: 1 });
  await pass(MINUTE);
  const neverScans = (method, _kind, options) =>
    method === "list" && options.labelSelector?.endsWith(`,${LABEL.finished}`) ? new Promise(() => {}) : undefined;
  start("second", intercepted(kube, neverScans));
  await pass(1000);
  expect([(await get("Schedule", "tick")).status.reason, await names()]).toEqual(["Overlap", kept.slice(1)]);
});

test("a history without labels is worked off behind new work and retries, and counted all the while", async () => {
  const { kube, clock, start, pass, create, decide, edit, get, everything } = scene();
  for (let index = 0; index < 30; index++) await create("Workflow", `old-${index}`, approvals(2));
  const first = start();
  await decide(true, false);
  await first.stop();
  await pass(HOUR);
  const statuses = async () => (await everything()).map(({ status }) => status);
  const before = await statuses();

  const slowLabels = (method, ...args) =>
    isLabelling(method, args[3]) ? sleep(clock, 1000).then(() => kube.patch(...args)) : undefined;
  const second = start("second", intercepted(kube, slowLabels));
  const gauges = gaugesOf(second);
  await pass(6500);
  expect(await gauges()).toEqual(["runs Failed 30", "tasks Succeeded 30", "tasks Failed 30"]);
  expect(await statuses()).toEqual(before);

  expect(isLabelledFinished(await get("Workflow", "old-0"))).toBe(true);
  await create("Workflow", "new", instant);
  await edit("old-0", { retryCount: 1 });
  await pass(4000);
  const phases = [await get("Workflow", "new"), await get("Workflow", "old-0")].map(({ status }) => status.phase);
  expect(phases).toEqual(["Succeeded", "Running"]);
  expect(held(second)).toBeGreaterThan(60);
  await decide(true);
  await pass(3 * MINUTE);
  expect(held(second)).toBe(0);
});
