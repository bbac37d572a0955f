import { expect, test } from "vitest";
import { API_VERSION } from "../../../operator/api/names.ts";
import { withDefaults } from "../../../operator/engine/defaults.ts";
import { MINUTE, rig } from "./rig.ts";

const gate = { approval: {} };
const script = { language: "sh", source: "true" };

test.for([
  ["cuts an attempt short", { timeout: "1h" }, "It did not finish within retry.maxDuration, 10m", 1],
  [
    "starts no attempt that it has no time for",
    { timeout: "4m" },
    "(retry.maxDuration, 10m, leaves no time for another attempt)",
    2,
  ],
])("retry.maxDuration %s", async ([, service, message, attempts]) => {
  const world = rig();
  world.start();
  const retry = { limit: 9, backoff: "1m", maxDuration: "10m" };
  await world.create("Task", "run", { service: "slow", services: { slow: { ...service, retry, chain: [gate] } } });
  await world.pass(10 * MINUTE + 1000);
  const { status } = await world.get("Task", "run");
  expect([status.phase, status.message, status.attempts.length]).toEqual([
    "Failed",
    expect.stringContaining(message),
    attempts,
  ]);
});

test("ttlAfterFailure keeps a failed run for another time", async () => {
  const world = rig();
  world.start();
  const kept = { ttl: "1m", ttlAfterFailure: "1d" };
  await world.create("Workflow", "good", { ...kept, chain: [{ args: { done: true } }] });
  await world.create("Workflow", "bad", { ...kept, chain: [{ ...gate, timeout: "1s" }] });
  const names = async () => (await world.list("Workflow")).map(({ metadata }) => metadata.name);
  await world.pass(23 * 60 * MINUTE);
  expect(await names()).toEqual(["bad"]);
  await world.pass(2 * 60 * MINUTE);
  expect(await names()).toEqual([]);
});

test("a Schedule's runs get its metadata, and know their instant", async () => {
  const world = rig();
  world.start();
  const metadata = { labels: { team: "data" }, annotations: { "example.com/owner": "Data team" } };
  const services = { day: { returns: ["at"], chain: [{ args: { at: "@run.scheduledAt" } }] } };
  await world.create("Schedule", "hourly", {
    cron: "30 * * * *",
    metadata,
    workflow: { chain: [{ service: "day" }], services },
  });
  await world.pass(31 * MINUTE);
  expect(await world.list("Workflow")).toMatchObject([
    { metadata, status: { results: { at: "2030-01-01T00:30:00Z" } } },
  ]);
});

test("a run reads Libraries only from the namespaces that the install shares, and waits for one there", async () => {
  const world = rig({ sharedLibraryNamespaces: ["common"] });
  world.start();
  for (const home of ["common", "private"])
    await world.create("Workflow", home, { libraries: [`${home}/tools`], chain: [{ service: "tool" }] });
  await world.pass(1000);
  for (const namespace of ["common", "private"]) {
    const spec = { services: { tool: { chain: [{ args: { done: true } }] } } };
    await world.kube.create("Library", {
      apiVersion: API_VERSION,
      kind: "Library",
      metadata: { namespace, name: "tools" },
      spec,
    });
  }
  await world.pass(5000);
  expect((await world.list("Workflow")).map(({ status }) => status.reason)).toEqual(["Succeeded", "NotAllowed"]);
});

test("the install's defaults reach a pod, below the run's", async () => {
  const world = rig({ defaults: { pod: { labels: { tier: "install", cost: "batch" }, priorityClassName: "low" } } });
  world.start();
  await world.create("Workflow", "run", {
    defaults: { pod: { labels: { tier: "run" } } },
    chain: [{ service: "work" }],
    services: { work: { script } },
  });
  await world.pass(1000);
  expect(await world.list("Pod")).toMatchObject([
    { metadata: { labels: { tier: "run", cost: "batch" } }, spec: { priorityClassName: "low" } },
  ]);
});

test("workspace.mountPath moves the workspace for a script and its init containers", async () => {
  const world = rig();
  world.start();
  const work = { script, pod: { initContainers: [{ name: "first", image: "busybox" }] } };
  await world.create("Workflow", "run", {
    workspace: { mountPath: "/src" },
    chain: [{ service: "work" }],
    services: { work },
  });
  await world.pass(1000);
  const [{ spec }] = await world.list("Pod");
  const seen = {
    env: expect.arrayContaining([{ name: "BATON_WORKSPACE", value: "/src" }]),
    volumeMounts: [{ mountPath: "/src" }],
  };
  expect(spec).toMatchObject({ initContainers: [seen], containers: [{ ...seen, workingDir: "/src" }] });
});

test("defaults merge lists by name, and leave a sandbox's pod alone", () => {
  const volume = (name, from) => ({ name, secret: { secretName: from } });
  const defaults = {
    timeout: "1m",
    env: [{ name: "TOKEN", value: "secret" }],
    pod: { volumes: [volume("a", "default"), volume("b", "default")], tolerations: [{ key: "x" }] },
  };
  const { pod } = withDefaults({ script, pod: { volumes: [volume("b", "own")], tolerations: [{ key: "y" }] } }, [
    defaults,
  ]);
  expect(pod).toEqual({
    volumes: [volume("a", "default"), volume("b", "own")],
    tolerations: [{ key: "x" }, { key: "y" }],
  });
  expect(withDefaults({ script, sandbox: true }, [defaults])).toEqual({ script, sandbox: true, timeout: "1m" });
});
