import { describe, expect, test } from "vitest";
import { LABEL, logTailName } from "../../operator/api/names.ts";
import { useTarget } from "../support/target.ts";
import { echo, forever, idle, params, python, sh } from "./support/services.ts";

const target = useTarget({ settings: { pods: { cleanupDelay: "100ms" } } });

const saying = (word) => python(`def main():\n    return "${word}"\n`, { returns: ["word"] });
const library = (name, services) => target.apply({ kind: "Library", metadata: { name }, spec: { services } });
const waitsFor = (run, reason) => target.until(async () => (await target.fresh(run)).status?.reason === reason);

describe.concurrent("runs", () => {
  test("a Task applied alone runs, and keeps its generation current after the end", async () => {
    const task = await target.finished(
      await target.apply({ kind: "Task", spec: { service: "echo", args: { value: 5 }, services: { echo } } }),
    );
    expect(await target.results(task)).toEqual({ echoed: 5 });
    const held = await target.kube.get("ConfigMap", target.namespace, task.status.resultsRefs[0]);
    expect(held).toMatchObject({
      immutable: true,
      data: { echoed: "5" },
      metadata: { labels: { [LABEL.workflow]: task.metadata.name } },
    });
    await target.control(task, { ttl: "1h" });
    await target.until(async () => (await target.fresh(task)).status.observedGeneration === 2);
    expect((await target.fresh(task)).status.finishedAt).toBe(task.status.finishedAt);
  });

  test("a missing Library is waited for, and editing it later leaves the run alone", async () => {
    const run = await target.submit({ libraries: ["late"], chain: [{ approval: {} }, { service: "say" }] });
    await waitsFor(run, "WaitingForLibrary");
    await library("late", { say: saying("frozen") });
    await waitsFor(run, "AwaitingApproval");
    await library("late", { say: saying("edited") });
    await target.control((await target.tasks(run))[0], { decision: { approved: true } });
    expect((await target.finished(run)).status.results).toEqual({ word: "frozen" });
  });

  test("later Libraries win, then services, then plugins, and $orig calls the layer below", async () => {
    const wrap = python("def main(word):\n    return word + '!'\n", { params: params("word"), returns: ["word"] });
    const louder = { returns: ["word"], chain: [{ service: "$orig" }, { service: "wrap" }] };
    await library("base", { say: saying("base"), wrap });
    await library("newer", { say: saying("newer") });
    await library("loud", { say: louder });
    const run = await target.run({
      libraries: ["base", "newer"],
      services: { say: louder },
      plugins: ["loud"],
      chain: [{ service: "say" }],
    });
    expect(run.status.results).toEqual({ word: "newer!!" });
    expect((await target.tasks(run)).map(({ status }) => status.plugin).filter(Boolean)).toEqual(["loud"]);
  });

  test("long names that share a prefix give valid names that never collide", async () => {
    const service = `_${"Long_Name-".repeat(6)}_`;
    const runs = await Promise.all(
      ["a", "b"].map(async (last) => {
        const spec = { args: { value: last }, chain: [{ service }], services: { [service]: echo } };
        return target.finished(await target.submit(spec, { name: `${"long.name-".repeat(6)}xx${last}` }));
      }),
    );
    expect(runs.map(({ status }) => status.results)).toEqual([{ echoed: "a" }, { echoed: "b" }]);
  });

  test("deleting a Workflow removes all that it made", async () => {
    const run = await target.submit({
      args: { value: "x".repeat(500) },
      chain: [{ service: "echo" }, { service: "forever" }],
      services: { echo, forever },
    });
    await target.until(async () => (await target.tasks(run))[1]?.status?.phase === "Running");
    await target.kube.delete("Workflow", target.namespace, run.metadata.name);
    const scope = { namespace: target.namespace, labelSelector: `${LABEL.workflow}=${run.metadata.name}` };
    for (const kind of ["Chain", "Task", "Pod", "ConfigMap"] as const) {
      await target.until(async () => (await target.kube.list(kind, scope)).items.length === 0);
    }
    expect(await target.tasks(run)).toEqual([]);
  });

  test("a finished run is deleted after its ttl", async () => {
    const { metadata } = await target.submit({
      ttl: "1s",
      chain: [{ service: "idle", when: "false" }],
      services: { idle },
    });
    const isGone = async () => !(await target.kube.get("Workflow", target.namespace, metadata.name));
    await expect(target.until(isGone)).resolves.toBe(true);
  });

  test("a bounded tail of the log outlives its pod", async () => {
    const chatty = sh('i=0; while [ $i -lt 9000 ]; do echo "line number $i"; i=$((i + 1)); done');
    const run = await target.run({ podCleanup: "Always", chain: [{ service: "chatty" }], services: { chatty } });
    await target.until(async () => (await target.pods(run)).length === 0);
    const [task] = await target.tasks(run);
    const { data } = await target.kube.get("ConfigMap", target.namespace, logTailName(task.status.attempts[0].pod));
    expect(data.log).toMatch(/^\[only the last 65,536 bytes of this log were kept\]\n[\s\S]*line number 8999\n$/);
    expect(data.log.length).toBeLessThan(65_536 + 100);
  });

  test("a Schedule starts one run per instant, skips while one is under way, and prunes its history", async () => {
    const workflow = { chain: [{ approval: {} }] };
    const schedule = await target.apply({
      kind: "Schedule",
      spec: { cron: "* * * * * *", successfulHistory: 1, workflow },
    });
    const scope = { namespace: target.namespace, labelSelector: `${LABEL.schedule}=${schedule.metadata.name}` };
    const runs = async () => (await target.kube.list("Workflow", scope)).items;
    const approved = [];
    while (approved.length < 2) {
      const run = await target.until(async () =>
        (await runs()).find(
          ({ metadata, status }) => status?.reason === "AwaitingApproval" && !approved.includes(metadata.name),
        ),
      );
      await target.until(async () => (await target.fresh(schedule)).status?.reason === "Overlap");
      expect((await runs()).filter(({ status }) => status?.phase !== "Succeeded")).toHaveLength(1);
      await target.control((await target.tasks(run))[0], { decision: { approved: true } });
      approved.push(run.metadata.name);
    }
    await target.until(async () => !(await runs()).some(({ metadata }) => metadata.name === approved[0]));
    expect((await target.kube.get("Workflow", target.namespace, approved[1])).status.phase).toBe("Succeeded");
    await target.kube.delete("Schedule", target.namespace, schedule.metadata.name);
  });
});
