import { describe, expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { submitRun } from "../../operator/runs/submit.ts";
import { taskDetail } from "../../operator/server/runs/details.ts";
import { useTarget } from "../support/target.ts";
import { echo, fail, forever, idle, params, python } from "./support/services.ts";

const target = useTarget();

const create = python("def main(zone):\n    assert zone != 'full', 'no capacity'\n    return 'vm-' + zone\n", {
  params: params("zone"),
  returns: ["machine"],
});
const destroy = python("def main(machine=None, outcome=None):\n    return {'seen': machine, 'why': outcome}\n", {
  params: { machine: { optional: true }, outcome: {} },
  returns: ["seen", "why"],
});
const gate = { approval: {} };

const tasksOf = async (run, service) => (await target.tasks(run)).filter(({ spec }) => spec.service === service);
const endings = (tasks) => tasks.map(({ status }) => [status.reason, status.attempts?.length ?? 0]).sort();
const seenByFinally = async (run) => (await tasksOf(run, "destroy"))[0].status.results;
const waitingApproval = (run) =>
  target.until(async () => (await target.tasks(run)).find(({ status }) => status?.reason === "AwaitingApproval"));

describe.concurrent("after a failure", () => {
  const once = python("def main(task):\n    assert task.attempt > 1, 'not yet'\n");
  const forEach = { item: "number", in: [1, 2, 3] };

  test.for([
    ["items", { service: "migrate", forEach }],
    ["items of a composite", { service: "wrapped", forEach }],
    ["branches", { parallel: [1, 2, 3].map(() => ({ chain: [{ service: "migrate" }] })) }],
  ])("%s that wait for a semaphore are withdrawn", async ([kind, step]) => {
    const migrate = { ...once, semaphore: { name: kind.replaceAll(" ", "-") } };
    const run = await target.run({
      chain: [step],
      services: { migrate, wrapped: { chain: [{ service: "migrate" }] } },
    });
    expect(run.status).toMatchObject({ phase: "Failed", cause: { service: "migrate", message: "not yet" } });
    // A Chain that is late creates no Task at all.
    const others = endings(await tasksOf(run, "migrate")).filter(([reason]) => reason !== "Withdrawn");
    expect(others).toEqual([["Error", 1]]);
  });

  test("an approval is withdrawn, even one that may be passed, and a retry asks for it", async () => {
    const run = await target.run({
      chain: [
        {
          parallel: [
            { chain: [{ ...gate, continueOnFailure: true }, { service: "idle" }] },
            { chain: [{ service: "once" }] },
          ],
        },
      ],
      finally: [{ service: "destroy" }],
      services: { once, idle, destroy },
    });
    expect(run.status).toMatchObject({ phase: "Failed", reason: "Error", cause: { service: "once" } });
    expect((await seenByFinally(run)).why).toMatchObject({ reason: "Error", service: "once" });
    expect(await tasksOf(run, "idle")).toEqual([]);
    await target.control(run, { retryCount: 1 });
    await target.control(await waitingApproval(run), { decision: { approved: true } });
    expect((await target.finished(run)).status.phase).toBe("Succeeded");
  });

  test("a branch that has begun goes on, and a cancel meanwhile still names the failure", async () => {
    const run = await target.submit({
      chain: [{ parallel: [{ chain: [{ service: "idle" }, { service: "queued" }] }, { chain: [gate] }] }],
      services: { idle, queued: forever },
    });
    await target.until(async () => (await tasksOf(run, "idle"))[0]?.status?.attempts?.[0].startedAt);
    await target.control(await waitingApproval(run), { decision: { approved: false, comment: "Friday" } });
    await target.until(async () => (await target.tasks(run)).some(({ status }) => status?.reason === "Rejected"));
    await target.until(async () => (await tasksOf(run, "queued"))[0]?.status?.attempts?.[0].startedAt);
    const { status } = await target.finished(await target.control(run, { cancel: true }));
    expect(status).toMatchObject({ phase: "Cancelled", cause: { reason: "Rejected" } });
  });
});

describe.concurrent("finally sees what succeeded", () => {
  const withFinally = (chain, services = {}) => ({
    chain,
    finally: [{ service: "destroy" }],
    services: { create, destroy, fail, ...services },
  });
  const provision = {
    params: params("zone"),
    returns: ["machine"],
    chain: [{ service: "create" }, { service: "fail" }],
  };
  const handsOver = python(
    "def main(zone, task):\n    task.next([{'service': 'create', 'args': {'zone': zone}}, {'service': 'fail'}])\n",
    {
      params: params("zone"),
      returns: ["machine"],
      children: true,
    },
  );
  const args = { zone: "a" };

  test.for([
    [
      "in a fan-out",
      { service: "create", forEach: { item: "zone", in: ["a", "full", "c"] }, maxParallel: 1 },
      ["vm-a", null, null],
    ],
    [
      "in a branch",
      { args, maxParallel: 1, parallel: [{ chain: [{ service: "create" }] }, { chain: [{ service: "fail" }] }] },
      "vm-a",
    ],
    ["in a composite", { service: "provision", args }, "vm-a"],
    ["after a hand-over", { service: "handsOver", args }, "vm-a"],
    [
      "in items whose failure was passed",
      { service: "provision", forEach: { item: "zone", in: ["full", "b"] }, continueOnFailure: true },
      [null, "vm-b"],
    ],
  ])("%s", async ([, step, machines]) => {
    const run = await target.run(withFinally([step], { provision, handsOver }));
    expect((await seenByFinally(run)).seen).toEqual(machines);
  });

  test("after a cancel", async () => {
    const slow = {
      params: params("zone"),
      returns: ["machine"],
      chain: [{ ...gate, when: "zone == 'b'" }, { service: "create" }],
    };
    const run = await target.submit(
      withFinally([{ service: "slow", forEach: { item: "zone", in: ["a", "b"] } }], { slow }),
    );
    await target.until(async () => (await tasksOf(run, "slow")).some(({ status }) => status?.phase === "Succeeded"));
    await target.finished(await target.control(run, { cancel: true }));
    expect((await seenByFinally(run)).seen).toEqual(["vm-a", null]);
  });
});

describe.concurrent("continueOnFailure", () => {
  test("passes a step that fails before it has a Task, and records why", async () => {
    const tolerant = { service: "echo", continueOnFailure: true };
    const run = await target.run({
      args: { zero: 0 },
      chain: [{ service: "fail" }, { service: "create", args: { zone: "a" } }],
      finally: [
        { ...tolerant, args: { value: "@machine" } },
        { ...tolerant, when: "1 / zero == 1" },
        { ...tolerant, forEach: { item: "value", in: "@machine" } },
        { service: "idle" },
      ],
      services: { fail, create, echo, idle },
    });
    expect(run.status.message).not.toContain("finally");
    expect(endings(await tasksOf(run, "idle"))).toEqual([["Succeeded", 1]]);
    const { items } = await target.kube.list("Chain", {
      namespace: target.namespace,
      labelSelector: `${LABEL.run}=${run.metadata.uid}`,
    });
    const { tolerated } = items.find(({ spec }) => spec.lineage.role === "finally").status;
    expect(tolerated.map(({ step, reason }) => [step, reason])).toEqual([
      [0, "UnresolvedReference"],
      [1, "InvalidExpression"],
      [2, "UnresolvedReference"],
    ]);
  });
});

describe.concurrent("what runs", () => {
  const zones = { service: "create", forEach: { item: "zone", in: ["full", "b", "full"] } };

  test("a when that names the item is judged for each, unless the bag has that name", async () => {
    const run = await target.run({
      chain: [
        { ...zones, when: "zone != 'full'" },
        { args: { value: "@machine" }, service: "echo" },
        { ...zones, when: "has(bag.zone) && bag.zone == 'none'" },
        { service: "idle", args: { zone: "full" } },
        { ...zones, when: "zone != 'full'" },
      ],
      services: { create, echo, idle },
    });
    expect(run.status.results).toEqual({ echoed: [null, "vm-b", null], machine: [null, null, null] });
    expect(run.status.counts.total).toBe(3);
  });

  test("the decision that was acted on is fixed, and is the one shown", async () => {
    const run = await target.submit({ chain: [gate] });
    const task = await waitingApproval(run);
    await target.control(task, { decision: { approved: true, comment: "go" } });
    await target.finished(run);
    const rewriting = target.control(task, { decision: { approved: false, comment: "never" }, retryCount: 1 });
    // Local mode has no CRD rules, and nobody else can reach its objects.
    if (target.onCluster) await expect(rewriting).rejects.toThrow("cannot be changed once the approval has ended");
    else await rewriting;
    expect((await taskDetail(target.kube, await target.fresh(task))).decision).toEqual({
      approved: true,
      comment: "go",
    });
  });

  test("the cache answers for a parent whose Library was copied for each run", async () => {
    const parent = python("import uuid\ndef main():\n    return str(uuid.uuid4())\n", {
      returns: ["id"],
      children: true,
      cache: {},
    });
    const call = async () => {
      const spec = { libraries: ["parents"], chain: [{ service: "parent" }] };
      const root = { apiVersion: "baton.dev/v1alpha1", kind: "Workflow", metadata: {}, spec };
      const libraries = new Map([["parents", { spec: { services: { parent } } }]]);
      return (await target.finished(await submitRun(target.kube, { namespace: target.namespace, root, libraries })))
        .status.results;
    };
    expect(await call()).toEqual(await call());
  });

  test("a Task applied alone calls the layer that it names", async () => {
    const lower = { returns: ["echoed"], chain: [{ service: "echo", args: { value: "lower" } }] };
    await target.apply({ kind: "Library", metadata: { name: "layers" }, spec: { services: { pick: lower, echo } } });
    const spec = { service: "pick", libraries: ["layers"], services: { pick: { ...idle, params: params("absent") } } };
    const [run, beyond] = await Promise.all(
      [0, 2].map(async (layer) => target.finished(await target.apply({ kind: "Task", spec: { ...spec, layer } }))),
    );
    expect(run.status.results).toEqual({ echoed: "lower" });
    expect(beyond.status.message).toContain("pick has no layer 2; its last is 1");
  });
});
