import { expect, test } from "vitest";
import { API_VERSION } from "../../../operator/api/names.ts";
import { type Chain, isFinished } from "../../../operator/api/resources.ts";
import { advanceJob } from "../../../operator/executors/job.ts";
import { Account } from "../../../operator/jobs/account.ts";
import { systemClock as clock } from "../../../operator/kube/clock.ts";
import type { Kube } from "../../../operator/kube/port.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { Cache } from "../../../operator/state/cache.ts";
import { createTask } from "../../../operator/state/children.ts";
import type { Context } from "../../../operator/state/context.ts";
import { ValueStore } from "../../../operator/state/values.ts";
import { CGI, device, python, STDOUT } from "../../jobs/groups.ts";

const LAST = [python("last", "", [STDOUT])];
const FIRST = [
  python("map", "", [device("input", "in/*"), device("output", "out/*")], { connect: ["reduce"] }),
  python("reduce", "", [CGI], { count: 2 }),
];
const PRINTS: Record<string, string> = {
  "reduce-1": `Content-Type: application/json\nX-Zerovm-Execute: 1.0\n\n${JSON.stringify(LAST)}`,
  last: "done",
};

/** A job Task whose every pass is made by a new process, and whose pods the test plays. */
async function startJob() {
  const kube = new MemoryKube({ clock });
  const settings = settingsSchema.parse({});
  const account = new Account({ kube, clock, settings }, "me");
  const put = (container: string, object: string, text: string) =>
    account.putObjects([{ container, object, content: Buffer.from(text), contentType: "text/plain", meta: {} }]);
  for (const container of ["in", "out"]) await account.putContainer(container, {});
  for (const name of ["a", "b"]) await put("in", name, name);
  const request = JSON.stringify({ job: JSON.stringify(FIRST), grant: { read: true, write: true }, env: {}, body: "" });
  const task = await kube.create("Task", {
    apiVersion: API_VERSION,
    kind: "Task",
    metadata: { name: "job", namespace: "me" },
    spec: { service: "job", inputs: { request: { json: JSON.stringify(request) } } },
  });
  const chains = async () => (await kube.list("Chain")).items;

  async function restart(through: Kube = kube) {
    const cache = new Cache();
    for (const chain of await chains()) cache.Chain.remember(chain);
    for (const each of (await kube.list("Task")).items) cache.Task.remember(each);
    return { kube: through, cache, values: new ValueStore(through), settings, clock } as Context;
  }

  async function finish(chain: Chain) {
    const context = await restart();
    const { nodes } = JSON.parse(await context.values.text("me", chain.spec.inputs?.program ?? {}));
    const report = nodes.map(({ name }: { name: string }) => {
      const written = Object.entries({ output: btoa(name), stdout: btoa(PRINTS[name] ?? "") });
      return { code: 0, written, sent: [] };
    });
    const pod = await createTask(context, chain, {
      name: chain.metadata.name,
      placement: { role: "step" },
      inputs: {},
    });
    const resultsRefs = [await context.values.write(pod, "results", new Map([["nodes", JSON.stringify(report)]]))];
    await kube.updateStatus("Task", { ...pod, status: { phase: "Succeeded", resultsRefs } });
    await kube.updateStatus("Chain", { ...chain, status: { phase: "Succeeded" } });
  }

  const finishAll = async () => {
    for (const chain of await chains()) if (!isFinished(chain)) await finish(chain);
  };
  const stored = async (object: string) => (await account.object({ container: "out", object })).content.toString();
  return { kube, task, put, stored, chains, restart, finishAll };
}

/** Carries out one write and then fails it and all later ones, as a process does that dies there. */
function dyingAt(kube: Kube, count: { left: number }): Kube {
  return new Proxy(kube, {
    get:
      (_, verb: "create" | "update" | "get") =>
      async (...args: unknown[]) => {
        if (count.left <= 0) throw new Error("died");
        const answer = await Reflect.apply(kube[verb], kube, args);
        if ((verb === "create" || verb === "update") && --count.left <= 0) throw new Error("died");
        return answer;
      },
  });
}

test("dying after any write neither forks the chain nor loses an output", async () => {
  let deaths = 0;
  for (let died = true; died; deaths++) {
    const { kube, task, chains, restart, finishAll, stored } = await startJob();
    const count = { left: deaths + 1 };
    died = false;
    let progress = await advanceJob(await restart(dyingAt(kube, count)), task).catch(() => undefined);
    while (progress?.state !== "succeeded") {
      expect(progress?.state).not.toBe("failed");
      died ||= progress === undefined;
      if (progress) await finishAll();
      progress = await advanceJob(await restart(died ? kube : dyingAt(kube, count)), task).catch((error) => {
        if (died) throw error;
        return undefined;
      });
    }
    expect(progress.results.get("body")).toBe(JSON.stringify(btoa("done")));
    expect((await chains()).map(({ spec }) => spec.lineage?.index).sort()).toEqual([0, 1, 2, 3]);
    expect([await stored("a"), await stored("b")]).toEqual(["map-1", "map-2"]);
  }
  expect(deaths).toBeGreaterThan(6);
});

test("a repeated pass keeps to its plan, and does not undo a later write", async () => {
  const { kube, task, put, stored, chains, restart, finishAll } = await startJob();
  const stale = await restart();
  await advanceJob(await restart(), task);
  await put("in", "c", "too late for this job");
  await advanceJob(stale, task);
  await finishAll();
  await expect(advanceJob(await restart(dyingAt(kube, { left: 2 })), task)).rejects.toThrow("died");
  expect(await stored("a")).toBe("map-1");
  await put("out", "a", "someone else's");
  await advanceJob(await restart(), task);
  expect(await stored("a")).toBe("someone else's");
  await expect(stored("c")).rejects.toThrow("there is no object");
  expect(await chains()).toHaveLength(3);
});

test("a failed pod fails the job, and is run again in a later round", async () => {
  const { kube, task, chains, restart } = await startJob();
  await advanceJob(await restart(), task);
  const [chain] = await chains();
  const cause = { task: "t", service: "job-nodes", reason: "OOMKilled", message: "too much" };
  await kube.updateStatus("Chain", { ...(chain as Chain), status: { phase: "Failed", cause } });
  expect(await advanceJob(await restart(), task)).toMatchObject({
    reason: "NodeFailed",
    message: "OOMKilled: too much",
  });
  expect(await advanceJob(await restart(), { ...task, status: { round: 1 } })).toEqual({ state: "running" });
  expect((await chains())[0]?.spec.retryCount).toBe(1);
});
