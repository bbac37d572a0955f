import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { baton, kubectl, outputOf } from "../support/commands.ts";
import { expectedReport, TABLE } from "../support/csv-report.ts";
import { ANSWER, calling, endings, hangsOnce, sh, useScene } from "./faults/scene.ts";

const cluster = (command) => outputOf("test/cluster/cluster.sh", [command]);

const HOST = "kubernetes.io/hostname";
const tolerations = [{ key: "baton.dev/second", operator: "Exists" }];
const on = (node) => ({ tolerations, nodeSelector: { [HOST]: node } });
const preference = { matchExpressions: [{ key: HOST, operator: "In", values: ["second"] }] };
const ratherOnSecond = {
  tolerations,
  affinity: { nodeAffinity: { preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 100, preference }] } },
};
const labelSelector = { matchLabels: { group: "apart" } };
const apart = [{ weight: 100, podAffinityTerm: { topologyKey: HOST, labelSelector } }];
const ratherApart = {
  tolerations,
  labels: labelSelector.matchLabels,
  affinity: { podAntiAffinity: { preferredDuringSchedulingIgnoredDuringExecution: apart } },
};

describe.skipIf(process.env.CONTEXT)("a cluster of two nodes", () => {
  const scene = useScene();
  const { namespace, submit, control, results, tasks, pods, until } = scene;
  const create = (object) =>
    kubectl(["-n", namespace, "create", "-f", "-"], { input: JSON.stringify({ apiVersion: "v1", ...object }) });

  beforeAll(() => cluster("add-node"));
  afterAll(async () => {
    await cluster("remove-node");
    await kubectl(["delete", "persistentvolumes", "-l", `test=${namespace}`, "--wait=false"]);
  });

  /** A workspace for one new volume. Both nodes see the same /dev/shm, as they would a disk on the network. */
  async function workspace(name, mode = "ReadWriteOnce") {
    const request = { storageClassName: `${namespace}-${name}`, accessModes: [mode] };
    await create({
      kind: "PersistentVolume",
      metadata: { name: request.storageClassName, labels: { test: namespace } },
      spec: { ...request, capacity: { storage: "1Gi" }, hostPath: { path: "/dev/shm" } },
    });
    return request;
  }

  async function existingClaim(name, mode) {
    const spec = { ...(await workspace(name, mode)), resources: { requests: { storage: "1Gi" } } };
    await create({ kind: "PersistentVolumeClaim", metadata: { name }, spec });
    return { claimName: name };
  }

  /** The node of each of the Task's pods, oldest first. */
  const nodesOf = (task) => [
    ...new Map(
      scene
        .witness()
        .podHistory(task)
        .map(({ metadata, spec }) => [metadata.uid, spec.nodeName]),
    ).values(),
  ];

  /** The nodes that a wide step takes when its pods would rather be apart. */
  async function nodesOfFanOut(workspace, more = {}) {
    const run = await submit({
      ...more,
      workspace,
      services: { first: sh(ANSWER, { pod: ratherApart }), work: sh("sleep 3600", { pod: ratherApart }) },
      chain: [{ service: "first" }, { service: "work", forEach: { item: "n", in: [1, 2, 3, 4] } }],
    });
    const working = await until(async () => {
      const all = (await pods(run)).filter(({ metadata }) => metadata.labels["baton.dev/service"] === "work");
      return all.length === 4 && all.every(({ status }) => status.phase === "Running") && all;
    });
    await control(run, { cancel: true });
    await scene.finished(run);
    return new Set(working.map(({ spec }) => spec.nodeName));
  }

  describe.concurrent("while both are well", () => {
    it("runs a parent on one node and its child on the other", async () => {
      const source = 'def main(task): return task.run({"service": "child"})["answer"]';
      const parent = { returns: ["answer"], children: true, script: { language: "python", source }, pod: on("second") };
      const run = await submit({
        services: { parent, child: sh(ANSWER, { pod: on("node") }) },
        chain: [{ service: "parent" }],
      });
      await scene.succeeded(run);
      expect(await results(run)).toEqual({ answer: "done" });
      expect((await tasks(run)).map(nodesOf)).toEqual([["second"], ["node"]]);
    });

    it("turns a CSV into a report with files that cross between the nodes, and then has it all cached", async () => {
      const library = JSON.parse((await baton(["render", "-o", "json", "examples/csv-report"])).stdout);
      const { split, add_up, rank, write_report } = library.spec.services;
      [split.pod, add_up.pod, rank.pod, write_report.pod] = ["second", "node", "node", "second"].map(on);
      rank.container.image = scene.images.busybox;
      const report = async () => {
        const words = ["submit", "-n", namespace, "--sync", "-f", "-", "--chain", "sales_report", "--table", TABLE];
        const { code, stderr } = await baton(words, { input: JSON.stringify(library) });
        expect(code, stderr).toBe(0);
        const id = /Run ID: (\S+)/.exec(stderr)[1];
        expect((await baton(["cp", "-n", namespace, `${id}:report`, "-"])).stdout).toBe(expectedReport());
        return (await tasks(await scene.kube.get("Workflow", namespace, id))).slice(1);
      };
      const places = (await report()).map((task) => `${task.spec.service} ${nodesOf(task)}`);
      expect(new Set(places)).toEqual(new Set(["split second", "add_up node", "rank node", "write_report second"]));
      expect((await report()).map(({ status }) => status.reason)).toEqual(Array(6).fill("Cached"));
    });

    it("keeps a fan-out on one node for a ReadWriteOnce workspace, and only for that", async () => {
      expect((await nodesOfFanOut(await existingClaim("many", "ReadWriteMany"))).size).toBe(2);
      expect((await nodesOfFanOut(await workspace("cold"))).size).toBe(1);
      expect((await nodesOfFanOut(await workspace("warm"), { warm: { ahead: 4 } })).size).toBe(1);
    });

    it("lets a ReadWriteOnce claim move as soon as the last pod on its node has ended", async () => {
      const claim = await existingClaim("handed-over", "ReadWriteOnce");
      const holder = await submit({ ...calling(hangsOnce({ pod: on("node") })), workspace: claim });
      await scene.workingPod(holder);
      const waiter = await submit({ ...calling(sh(ANSWER, { pod: on("second") })), workspace: claim });
      await scene.taskWhere(
        waiter,
        ({ reason, message }) => reason === "Unschedulable" && /pod affinity/.test(message),
      );
      await control(holder, { cancel: true });
      // Left to itself, the scheduler would take five minutes, which is longer than this waits.
      expect(nodesOf(await scene.succeeded(waiter))).toEqual(["second"]);
    });
  });

  it("moves the steps of a drained node to the other, workspace and all, at no cost to their retries", async () => {
    const run = await submit({
      workspace: await workspace("drained"),
      services: { work: hangsOnce({ pod: ratherOnSecond }) },
      chain: [{ service: "work", forEach: { item: "n", in: [1, 2] } }],
    });
    await until(async () => (await tasks(run)).filter(({ status }) => status?.attempts?.[0].startedAt).length === 2);
    await kubectl(["drain", "second", "--timeout=2m"]);
    await scene.succeeded(run);
    for (const task of await tasks(run)) {
      expect(endings(task)).toEqual(["Evicted", "Succeeded"]);
      expect(nodesOf(task)).toEqual(["second", "node"]);
      expect([task.status.losses, task.status.failures]).toEqual([1, undefined]);
    }
  });

  it("runs the steps of a lost node again, and moves a workspace once the node is declared out of service", async () => {
    await kubectl(["uncordon", "second"]);
    await until(
      async () => !(await kubectl(["get", "node/second", "-o=jsonpath={.spec.taints}"])).includes("unschedulable"),
    );
    const spec = calling(hangsOnce({ pod: ratherOnSecond }));
    const runs = [await submit(spec), await submit({ ...spec, workspace: await workspace("lost") })];
    await Promise.all(runs.map(scene.workingPod));
    await cluster("cut-node");

    await scene.succeeded(runs[0]);
    await scene.taskWhere(runs[1], ({ reason }) => reason === "Unschedulable");
    await kubectl(["taint", "node", "second", "node.kubernetes.io/out-of-service=nodeshutdown:NoExecute"]);
    for (const run of runs) {
      const task = await scene.succeeded(run);
      expect(endings(task)).toEqual(["NodeLost", "Succeeded"]);
      expect(nodesOf(task)).toEqual(["second", "node"]);
      expect(await results(run)).toEqual({ answer: "done" });
    }
  });
});
