import { describe, expect, test } from "vitest";
import { LABEL } from "../../../operator/api/names.ts";
import { ApiError } from "../../../operator/kube/port.ts";
import { intercepted, MINUTE, namespace, rig } from "./rig.ts";

const gate = { approval: {} };
const REFUSALS = {
  ApiUnavailable: new ApiError(500, "InternalError", 'failed calling webhook "policy.example.com"'),
  QuotaExceeded: new ApiError(403, "Forbidden", "exceeded quota: objects, requested: count/chains.baton.dev=1"),
};

/** A run that waits, under an operator whose `verb` on Chains is refused while `world.refusal` is set. */
async function waitingRun(verb, spec = {}) {
  const world = rig();
  const refuse = (method, kind) =>
    world.refusal && method === verb && kind === "Chain" ? Promise.reject(world.refusal) : undefined;
  world.start("only", intercepted(world.kube, refuse));
  await world.create("Workflow", "run", { chain: [gate], finally: [{ ...gate, name: "tidy" }], ...spec });
  await world.pass(1000);
  world.status = async () => (await world.get("Workflow", "run")).status;
  world.cancel = () => world.kube.patch("Workflow", namespace, "run", { spec: { cancel: true } });
  world.tidying = async () => (await world.list("Task")).filter(({ spec }) => spec.lineage.cleanup);
  return world;
}

describe("finally", () => {
  test.for([
    ["create", "QuotaExceeded"],
    ["create", "ApiUnavailable"],
    ["patch", "ApiUnavailable"],
  ])("waits out a %s that is refused with %s", async ([verb, reason]) => {
    const world = await waitingRun(verb);
    world.refusal = REFUSALS[reason];
    await world.cancel();
    await world.pass(9 * MINUTE);
    expect(await world.status()).toMatchObject({ phase: "Running", reason });
    world.refusal = undefined;
    await world.pass(5000);
    expect(await world.tidying()).toHaveLength(1);
  });

  test("is given up on after finallyTimeout, and the status says so", async () => {
    const world = await waitingRun("create", { timeout: "1m", finallyTimeout: "2m" });
    world.refusal = REFUSALS.QuotaExceeded;
    await world.pass(3 * MINUTE - 2000);
    expect((await world.status()).phase).toBe("Running");
    await world.pass(2000);
    const { phase, reason, message } = await world.status();
    expect([phase, reason]).toEqual(["Failed", "Timeout"]);
    expect(message).toMatch(/\nfinally did not run: still refused after 2m: .*exceeded quota/);
  });

  test.for(["Task", "Pod"])(
    "says that it did not run, and why, if its first %s is refused throughout",
    async (kind) => {
      const { kube, start, create, pass, get } = rig();
      const refuse = (method, made) =>
        method === "create" && made === kind ? Promise.reject(REFUSALS.QuotaExceeded) : undefined;
      start("only", intercepted(kube, refuse));
      const services = { tidy: { container: { image: "tidy" } } };
      await create("Workflow", "run", {
        chain: [{ ...gate, when: "false" }],
        finally: [{ service: "tidy" }],
        services,
      });
      await pass(11 * MINUTE);
      expect((await get("Workflow", "run")).status).toMatchObject({
        reason: "FinallyFailed",
        message: expect.stringMatching(/^finally did not run: still refused after 10m: .*exceeded quota/),
      });
    },
  );

  test("that a policy forbids fails a run that had succeeded", async () => {
    const world = await waitingRun("create");
    world.refusal = new ApiError(403, "Forbidden", "denied by policy");
    const [task] = await world.list("Task");
    await world.kube.patch("Task", namespace, task.metadata.name, { spec: { decision: { approved: true } } });
    await world.pass(1000);
    expect(await world.status()).toMatchObject({
      reason: "FinallyFailed",
      message: expect.stringMatching(/^finally did not run: .*policy/),
    });
  });

  test("still runs when chain has used up runs.maxTasks", async () => {
    const world = rig({ runs: { maxTasks: 1 } });
    world.start();
    await world.create("Workflow", "run", { chain: [{ ...gate, timeout: "1s" }], finally: [gate] });
    await world.pass(5000);
    expect(await world.list("Task")).toHaveLength(2);
  });
});

test("a timeout that ends the wait for other branches names the failure before it", async () => {
  const world = rig();
  world.start();
  const services = { stuck: { script: { language: "sh", source: "true" } } };
  const parallel = [{ chain: [{ service: "stuck" }] }, { chain: [{ ...gate, name: "scan", timeout: "1s" }] }];
  await world.create("Workflow", "run", { timeout: "10s", chain: [{ parallel }], services });
  await world.pass(MINUTE);
  expect((await world.get("Workflow", "run")).status).toMatchObject({ phase: "Failed", cause: { service: "scan" } });
});

test("Chains count towards a run's limit, even if they make no Task", async () => {
  const world = rig({ runs: { maxTasks: 20 } });
  world.start();
  const over = (item, step) => ({ forEach: { item, in: [...Array(15).keys()] }, parallel: [{ chain: [step] }] });
  await world.create("Workflow", "run", { chain: [over("a", over("b", { ...gate, when: "false" }))] });
  await world.pass(MINUTE);
  expect((await world.get("Workflow", "run")).status).toMatchObject({
    reason: "TooManyTasks",
    message: expect.stringContaining("Chains, over the limit of 200"),
  });
  expect((await world.list("Chain")).length).toBeLessThan(250);
});

test("ttl: never keeps a run, and no ttl deletes one before its outcome can be read", async () => {
  const world = rig();
  world.start();
  for (const ttl of ["never", "0s"])
    await world.create("Workflow", `ttl-${ttl}`, { ttl, chain: [{ ...gate, when: "false" }] });
  const names = async () => (await world.list("Workflow")).map(({ metadata }) => metadata.name).sort();
  await world.pass(4000);
  expect(await names()).toEqual(["ttl-0s", "ttl-never"]);
  await world.pass(8 * 24 * 60 * MINUTE);
  expect(await names()).toEqual(["ttl-never"]);
});

test("a live run that gains an instance label keeps all that it made, and goes on once the label is removed", async () => {
  const world = rig();
  world.start();
  const branches = Array.from({ length: 25 }, () => ({ chain: [gate] }));
  await world.create("Workflow", "run", { chain: [{ parallel: branches }] });
  const label = async (value) => {
    await world.kube.patch("Workflow", namespace, "run", { metadata: { labels: { [LABEL.instance]: value } } });
    await world.pass(5000);
  };
  await world.pass(5000);
  await label("other");
  const tasks = await world.list("Task");
  expect(tasks).toHaveLength(25);
  for (const { metadata } of tasks)
    await world.kube.patch("Task", namespace, metadata.name, { spec: { decision: { approved: true } } });
  await world.pass(5000);
  await label(null);
  expect((await world.get("Workflow", "run")).status.phase).toBe("Succeeded");
});

test("a pod that was due for deletion while its run had another install's label is deleted afterwards", async () => {
  const { kube, start, create, pass, list } = rig();
  start();
  const services = { work: { container: { image: "work" } } };
  await create("Workflow", "run", { chain: [{ service: "work" }, gate], services });
  await pass(1000);
  const containerStatuses = [{ name: "main", state: { terminated: { exitCode: 0 } } }];
  kube.reportPod((await list("Pod"))[0], { phase: "Succeeded", containerStatuses });
  await pass(1000);
  const podsLeft = [];
  for (const instance of ["other", null]) {
    await kube.patch("Workflow", namespace, "run", { metadata: { labels: { [LABEL.instance]: instance } } });
    await pass(2 * MINUTE);
    podsLeft.push((await list("Pod")).length);
  }
  expect(podsLeft).toEqual([1, 0]);
});

test("an item that gets the permit of one that failed while it was checking the cache is withdrawn", async () => {
  const { kube, start, create, pass, list } = rig();
  let slow = null;
  start(
    "only",
    intercepted(kube, (method, kind, ...args) =>
      slow && method === "get" && kind === "ConfigMap" ? slow.promise.then(() => kube.get(kind, ...args)) : undefined,
    ),
  );
  const work = { container: { image: "work" }, params: { n: {} }, cache: {}, semaphore: { name: "door" } };
  await create("Workflow", "run", {
    chain: [{ service: "work", forEach: { item: "n", in: [1, 2] } }],
    services: { work },
  });
  await pass(1000);
  const queued = (await list("Task")).find(({ status }) => status.reason === "WaitingForSemaphore");
  slow = Promise.withResolvers();
  await kube.patch("Task", namespace, queued.metadata.name, { metadata: { annotations: { touched: "yes" } } });
  await pass(100);
  const containerStatuses = [{ name: "main", state: { terminated: { exitCode: 1 } } }];
  kube.reportPod((await list("Pod"))[0], { phase: "Failed", containerStatuses });
  await pass(1000);
  slow.resolve();
  await pass(1000);
  expect((await list("Task")).map(({ status }) => status.reason).sort()).toEqual(["Error", "Withdrawn"]);
});

test("a composite that is cancelled as its last step passes tells its finally that the steps succeeded", async () => {
  const { kube, start, create, pass, list } = rig();
  const first = start();
  await create("Workflow", "run", {
    chain: [{ service: "whole" }],
    services: { whole: { chain: [gate], finally: [gate] } },
  });
  await pass(1000);
  void first.stop();
  await pass(1000);
  for (const { metadata, spec } of await list("Task"))
    await kube.patch("Task", namespace, metadata.name, {
      spec: spec.approval ? { decision: { approved: true } } : { cancel: true },
    });
  start("second");
  await pass(5000);
  const chains = new Map((await list("Chain")).map((chain) => [chain.spec.lineage.role, chain]));
  expect(chains.get("body").status.phase).toBe("Succeeded");
  expect(JSON.parse(chains.get("finally").spec.inputs.outcome.json).phase).toBe("Succeeded");
});
