import { describe, expect, test } from "vitest";
import type { Service } from "../../../operator/api/resources.ts";
import { useTarget } from "../../support/target.ts";
import { probing, SDKS } from "./probe.ts";

const target = useTarget();
const { submit, answer, callsOf, children, during, gate, decide } = probing(target);

const flaky: Service = {
  returns: ["tries"],
  script: {
    language: "python",
    source: "def main(task):\n    assert task.attempt > 1, 'not yet'\n    return task.attempt",
  },
};

describe.concurrent.each(SDKS)("a %s parent", (sdk) => {
  test("whose pod is killed picks up its children as they were, unless it asks for other work", async () => {
    const run = await submit(sdk, "resume");
    await gate(run, "pause");
    const [parent] = await callsOf(run, "probe");
    await target.kube.delete("Pod", target.namespace, parent?.status?.attempts?.[0]?.pod ?? "");
    await during(run, async () => (await children(run)).at(-1)?.spec.lineage?.attempt === 2);
    await decide(run, "pause");

    const outcome = await answer(run);
    const stamps = await callsOf(run, "stamp");
    expect(stamps).toHaveLength(2);
    expect(outcome).toEqual({
      stamps: expect.arrayContaining(stamps.map((task) => task.status?.results?.stamp)),
      varying: 2,
    });
    expect((await callsOf(run, "boom")).map((task) => task.status?.attempts?.length)).toEqual([1]);
  });

  test("that is retried by hand runs again only the children that failed", async () => {
    const run = await submit(sdk, "retried", { services: { flaky } });
    await decide(run, "shared", false);
    expect((await target.finished(run)).status?.phase).toBe("Failed");
    await target.control(run, { retryCount: 1 });
    await decide(run, "shared");
    expect((await target.finished(run)).status?.cause?.message).toContain("not yet");
    await target.control(run, { retryCount: 2 });

    const outcome = await answer(run);
    const stamps = await callsOf(run, "stamp");
    expect(stamps.map((task) => task.status?.attempts?.length)).toEqual([1]);
    expect(outcome).toEqual({ kept: stamps[0]?.status?.results?.stamp, tries: 2 });
  });
});

test.concurrent("a parent with a retry policy runs its failed child again", async () => {
  const chain = [{ service: "probe", retry: { limit: 1, backoff: "1ms" } }];
  const run = await submit("python", "retried", { services: { flaky }, chain });
  await decide(run, "shared");
  expect(await answer(run)).toMatchObject({ tries: 2 });
});

test.concurrent("a retried Task runs again a shared chain that failed under a Task which has ended", async () => {
  const tolerant: Service = {
    children: true,
    script: {
      language: "python",
      source: 'def main(task): task.run({"name": "shared", "approval": {}}, once="shared", raise_on_failure=False)',
    },
  };
  const chain = [{ service: "tolerant" }, { service: "probe", retry: { limit: 2, backoff: "1ms" } }];
  const run = await submit("node", "retried", { services: { flaky, tolerant }, chain });
  await target.finished(await decide(run, "shared", false));
  await decide(run, "shared");
  expect(await answer(run)).toMatchObject({ tries: 2 });
});

test.concurrent("cancelling a run stops a waiting parent and its children", async () => {
  const run = await submit("node", "capped");
  await gate(run, "gate14");
  await target.control(run, { cancel: true });
  expect((await target.finished(run)).status?.phase).toBe("Cancelled");
  await target.until(async () => (await target.tasks(run)).every((task) => task.status?.phase === "Cancelled"));
});
