import { describe, expect, test } from "vitest";
import { API_VERSION } from "../../../operator/api/names.ts";
import type { Chain, Task, Workflow } from "../../../operator/api/resources.ts";
import { Keyring, newKeyPair } from "../../../operator/jobs/keyring.ts";
import { requestStatement, SIGNATURE_ANNOTATION } from "../../../operator/jobs/signed-request.ts";
import { JobLibrary } from "../../../operator/server/gateway/library.ts";
import { createChain, createTask } from "../../../operator/state/children.ts";
import { install, REQUEST, startJob } from "./played-job.ts";

type Install = Awaited<ReturnType<typeof install>>;

const FORBIDDEN = { state: "failed", reason: "Forbidden" };
const RUNNING = { state: "running" };

const pass = async (job: Install, task: Task) => job.advance(await job.restart(), task);

const createRun = ({ kube }: Install, name: string, spec: Workflow["spec"], annotations = {}) =>
  kube.create("Workflow", {
    apiVersion: API_VERSION,
    kind: "Workflow",
    metadata: { name, namespace: "me", annotations },
    spec,
  });

/** A request as a release made it that signed nothing, and as anyone can. */
const unsigned = (job: Install, name: string) =>
  createRun(job, name, {
    args: { request: JSON.stringify({ ...REQUEST, body: "" }) },
    libraries: ["baton-jobs"],
    chain: [{ service: "job" }],
  });

describe("a request", () => {
  test("cannot be copied, even under its own name once its run is gone", async () => {
    const job = await install();
    const { metadata, spec } = await job.request();
    await job.kube.delete("Workflow", "me", metadata.name);
    const copy = await createRun(job, metadata.name, spec, metadata.annotations);
    expect(await pass(job, await job.taskOf(copy))).toMatchObject(FORBIDDEN);
    expect(await job.chains()).toEqual([]);
  });

  test("waits a moment for its signature, which must be by a published key", async () => {
    const job = await install();
    const copy = await createRun(job, "copy", (await job.request()).spec);
    const task = await job.taskOf(copy);
    await expect(pass(job, task)).rejects.toThrow("not signed yet");
    job.time.now += 30_000;
    expect(await pass(job, task)).toMatchObject(FORBIDDEN);

    const context = await job.restart();
    const signedIn = async (namespace: string) => {
      const settings = { ...context.settings, operator: { namespace, serviceAccount: "" } };
      const signature = await new Keyring({ ...context, settings }, newKeyPair()).sign(requestStatement(copy));
      await job.kube.patch("Workflow", "me", "copy", {
        metadata: { annotations: { [SIGNATURE_ANNOTATION]: signature } },
      });
      return pass(job, task);
    };
    expect(await signedIn("me")).toMatchObject(FORBIDDEN);
    expect(await signedIn("system")).toEqual(RUNNING);
  });

  test("is not run again by a Task that someone adds to its run", async () => {
    const job = await startJob();
    const context = await job.restart();
    const [main] = (await job.kube.list("Chain")).items;
    const again = await createTask(context, main as Chain, {
      name: "again",
      placement: { role: "step" },
      service: "job",
      inputs: {},
    });
    expect(await pass(job, again)).toMatchObject(FORBIDDEN);
  });

  test("is not run with services that someone changed", async () => {
    const job = await install();
    const run = await job.request();
    const services = { "job-nodes": { script: { source: "def main(): pass" } } };
    await job.kube.patch("Library", "me", "baton-jobs", { spec: { services } });
    expect(await pass(job, await job.taskOf(run))).toMatchObject({ reason: "Unavailable" });
  });
});

describe("a job under way", () => {
  async function underWay() {
    const job = await startJob();
    await pass(job, job.task);
    return { ...job, chain: (await job.chains())[0] as Chain };
  }

  test("takes no plan from a Chain that someone adds, or puts in the place of its own", async () => {
    for (const replaces of [false, true]) {
      const job = await underWay();
      const { metadata, spec } = job.chain;
      if (replaces) await job.kube.delete("Chain", "me", metadata.name);
      await createChain(await job.restart(), job.task, {
        name: replaces ? metadata.name : "added",
        placement: { role: "child", index: replaces ? 0 : 9 },
        steps: spec.steps ?? [],
        inputs: { ...spec.inputs, ...(replaces && { plan: { json: "{}" } }) },
      });
      expect(await pass(job, job.task)).toMatchObject(FORBIDDEN);
    }
  });

  test.each<[string, (job: Awaited<ReturnType<typeof underWay>>) => Promise<unknown>]>([
    [
      "another program",
      (job) => job.finish(job.chain, { inputs: { ...job.chain.spec.inputs, program: { json: "{}" } } }),
    ],
    ["another service", (job) => job.finish(job.chain, { service: "job" })],
    [
      "another run's services",
      async (job) => {
        const { name, uid } = (await unsigned(job, "mine")).metadata;
        const lineage = { role: "child", depth: 1, root: { kind: "Workflow", name, uid } } as const;
        await job.finish({ ...job.chain, spec: { ...job.chain.spec, lineage } });
      },
    ],
    [
      "a hand-over",
      async (job) => {
        const pod = await job.finish(job.chain);
        await createChain(await job.restart(), pod, {
          name: "next",
          placement: { role: "next" },
          steps: [{ service: "job" }],
          inputs: {},
        });
      },
    ],
  ])("takes no output from a Task with %s", async (_name, forge) => {
    const job = await underWay();
    await forge(job);
    expect(await pass(job, job.task)).toMatchObject(FORBIDDEN);
    await expect(job.stored("a")).rejects.toThrow("there is no object");
  });
});

describe("an unsigned request", () => {
  test("finishes if it spans the upgrade to signing, and is refused from then on", async () => {
    const job = await install();
    await new JobLibrary(await job.restart()).ensure("me");
    const early = await job.taskOf(await unsigned(job, "early"));
    const held = await job.taskOf(await unsigned(job, "held"));
    job.time.now += 5000;
    expect(await pass(job, early)).toEqual(RUNNING);
    // The earlier release's Chains have no signature either.
    const [{ metadata, spec }] = (await job.chains()) as [Chain];
    const { signature: _signature, ...inputs } = spec.inputs ?? {};
    await job.kube.delete("Chain", "me", metadata.name);
    await createChain(await job.restart(), early, {
      name: metadata.name,
      placement: { role: "child", index: 0 },
      steps: spec.steps ?? [],
      inputs,
    });
    for (let waves = 0; waves < 3; waves++) {
      expect(await pass(job, early)).toEqual(RUNNING);
      await job.finishAll();
    }
    expect(await pass(job, early)).toMatchObject({ state: "succeeded" });

    job.time.now += 60_000;
    expect(await pass(job, held)).toMatchObject(FORBIDDEN);
    expect(await pass(job, await job.taskOf(await unsigned(job, "late")))).toMatchObject(FORBIDDEN);
  });

  test("is refused at once in an account that ran no job before signing began", async () => {
    const job = await startJob();
    expect(await pass(job, await job.taskOf(await unsigned(job, "own")))).toMatchObject(FORBIDDEN);
  });
});

test("a replica whose key was lost from the Lease puts it back, and the Lease keeps only the latest keys", async () => {
  const { kube, time, restart } = await install();
  const context = await restart();
  const replica = () => new Keyring(context, newKeyPair());
  const [first, statement] = [replica(), { about: "test" }];
  const signature = await first.sign(statement);
  await Promise.all([replica().publish(), replica().publish()]);
  expect([await replica().verify(statement, signature), await replica().verify({}, signature)]).toEqual([true, false]);
  for (let count = 0; count < 98; count++) await replica().publish();
  expect(await replica().verify(statement, signature)).toBe(false);
  time.now += 60_000;
  await first.sign(statement);
  expect(await replica().verify(statement, signature)).toBe(true);
  expect((await kube.list("Lease")).items).toHaveLength(1);
});
