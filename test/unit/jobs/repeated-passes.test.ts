import { expect, test } from "vitest";
import type { Chain } from "../../../operator/api/resources.ts";
import type { Kube } from "../../../operator/kube/port.ts";
import { startJob } from "./played-job.ts";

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
    const { kube, task, advance, chains, restart, finishAll, stored } = await startJob();
    const count = { left: deaths + 1 };
    died = false;
    let progress = await advance(await restart(dyingAt(kube, count)), task).catch(() => undefined);
    while (progress?.state !== "succeeded") {
      expect(progress?.state).not.toBe("failed");
      died ||= progress === undefined;
      if (progress) await finishAll();
      progress = await advance(await restart(died ? kube : dyingAt(kube, count)), task).catch((error) => {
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
  const { kube, task, advance, put, stored, chains, restart, finishAll } = await startJob();
  const stale = await restart();
  await advance(await restart(), task);
  await put("in", "c", "too late for this job");
  await advance(stale, task);
  await finishAll();
  await expect(advance(await restart(dyingAt(kube, { left: 2 })), task)).rejects.toThrow("died");
  expect(await stored("a")).toBe("map-1");
  await put("out", "a", "someone else's");
  await advance(await restart(), task);
  expect(await stored("a")).toBe("someone else's");
  await expect(stored("c")).rejects.toThrow("there is no object");
  expect(await chains()).toHaveLength(3);
});

test("a failed pod fails the job, and is run again in a later round", async () => {
  const { kube, task, advance, chains, restart } = await startJob();
  await advance(await restart(), task);
  const [chain] = await chains();
  const cause = { task: "t", service: "job-nodes", reason: "OOMKilled", message: "too much" };
  await kube.updateStatus("Chain", { ...(chain as Chain), status: { phase: "Failed", cause } });
  expect(await advance(await restart(), task)).toMatchObject({
    reason: "NodeFailed",
    message: "OOMKilled: too much",
  });
  expect(await advance(await restart(), { ...task, status: { round: 1 } })).toEqual({ state: "running" });
  expect((await chains())[0]?.spec.retryCount).toBe(1);
});
