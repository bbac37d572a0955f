import { describe, expect, test } from "vitest";
import { useTarget } from "../support/target.ts";
import { echo, fail, forever, idle, params, python } from "./support/services.ts";

const target = useTarget();

/** Fails until the attempt that `works_from` names. */
const flaky = python(
  "def main(works_from, task):\n    if task.attempt < works_from:\n        raise ValueError('not yet')\n    return task.attempt\n",
  { params: params("works_from"), returns: ["attempt"] },
);
const report = python("def main(outcome):\n    return outcome\n", { params: params("outcome"), returns: ["*"] });
const unique = python("import uuid\ndef main(key):\n    return str(uuid.uuid4())\n", {
  params: params("key"),
  returns: ["id"],
});

const waitsFor = (run, reason) => target.until(async () => (await target.fresh(run)).status?.reason === reason);
const taskOf = (run, service) =>
  target.until(async () =>
    (await target.tasks(run)).find(({ spec, status }) => spec.service === service && status?.attempts),
  );
const attemptsOf = async (run) => (await target.tasks(run)).map(({ status }) => status.attempts?.length ?? 0);

describe.concurrent("retries", () => {
  test("a failure is retried with back-off up to the limit, which a step can replace", async () => {
    const run = await target.run({
      args: { works_from: 3 },
      chain: [{ service: "flaky" }, { service: "flaky", retry: { limit: 1, backoff: "10ms" } }],
      services: { flaky: { ...flaky, retry: { limit: 2, backoff: "300ms" } } },
    });
    expect(run.status).toMatchObject({ phase: "Failed", results: { attempt: 3 }, cause: { message: "not yet" } });
    expect(await attemptsOf(run)).toEqual([3, 2]);
    const [, second, third] = (await target.tasks(run))[0].status.attempts;
    expect(Date.parse(third.createdAt) - Date.parse(second.finishedAt)).toBeGreaterThanOrEqual(600);
  });

  test("a composite's retry goes on from the step that failed", async () => {
    const both = {
      retry: { limit: 1, backoff: "10ms" },
      chain: [{ service: "idle" }, { service: "flaky", args: { works_from: 2 } }],
    };
    const run = await target.run({ chain: [{ service: "both" }], services: { both, idle, flaky } });
    expect([run.status.phase, await attemptsOf(run)]).toEqual(["Succeeded", [2, 1, 2]]);
  });

  test("a retry by hand keeps what succeeded, through a fan-out, and runs finally again", async () => {
    const run = await target.run({
      chain: [
        { service: "idle" },
        { service: "flaky", forEach: { item: "works_from", in: [1, 2, 1] }, maxParallel: 1 },
      ],
      finally: [{ service: "report" }],
      services: { idle, flaky, report },
    });
    expect(run.status.phase).toBe("Failed");
    const retried = await target.finished(await target.control(run, { retryCount: 1 }));
    expect(retried.status).toMatchObject({ phase: "Succeeded", results: { attempt: [1, 2, 1] } });
    expect(retried.status.cause).toBeUndefined();
    const tasks = await target.tasks(run);
    const of = (service) => tasks.filter(({ spec }) => spec.service === service).map(({ status }) => status);
    expect([...of("idle"), ...of("flaky")].map(({ attempts }) => attempts.length)).toEqual([1, 1, 2, 1]);
    expect(
      of("report")
        .map(({ results }) => results.phase)
        .sort(),
    ).toEqual(["Failed", "Succeeded"]);
  });
});

describe.concurrent("stopping", () => {
  test("a step's timeout stops its pod", async () => {
    const run = await target.run({
      chain: [{ service: "forever", timeout: "1s" }],
      services: { forever: { ...forever, timeout: "1h" } },
    });
    expect(run.status.cause).toMatchObject({ reason: "Timeout", message: "it did not finish within 1s" });
    expect((await target.pods(run)).filter((pod) => pod.status.containerStatuses?.[0].state.running)).toEqual([]);
  });

  test("after the Workflow's timeout, finally runs once and sees why", async () => {
    const run = await target.run({
      timeout: "3s",
      chain: [{ service: "forever", continueOnFailure: true }],
      finally: [{ service: "report" }],
      services: { forever, report },
    });
    expect(run.status).toMatchObject({
      phase: "Failed",
      reason: "Timeout",
      counts: { total: 2, cancelled: 1, succeeded: 1 },
    });
    expect((await taskOf(run, "report")).status.results).toMatchObject({ phase: "Failed", reason: "Timeout" });
  });

  test("after a cancel, finally runs on its own deadline", async () => {
    const run = await target.submit({
      chain: [{ service: "forever" }],
      finally: [{ approval: {} }],
      finallyTimeout: "3s",
      services: { forever },
    });
    await taskOf(run, "forever");
    const { status } = await target.finished(await target.control(run, { cancel: true }));
    expect(status).toMatchObject({ phase: "Cancelled", counts: { total: 2, cancelled: 2 } });
    expect(status.message).toContain("finally failed too: It did not finish within 3s");
  });

  test("a finally that fails fails a run that had succeeded, and keeps its results", async () => {
    const run = await target.run({
      args: { value: 1 },
      chain: [{ service: "echo" }],
      finally: [{ service: "fail" }],
      services: { echo, fail },
    });
    expect(run.status).toMatchObject({ reason: "FinallyFailed", results: { echoed: 1 }, cause: { service: "fail" } });
  });

  test("a suspended run starts no pod, can be cancelled, and can then be retried", async () => {
    const run = await target.submit({
      suspend: true,
      args: { value: 1 },
      chain: [{ service: "echo" }],
      services: { echo },
    });
    await target.until(async () => (await target.tasks(run))[0]?.status?.reason === "Suspended");
    expect([(await target.fresh(run)).status.reason, await target.pods(run)]).toEqual(["Suspended", []]);
    expect((await target.finished(await target.control(run, { cancel: true }))).status.phase).toBe("Cancelled");
    await target.control(run, { cancel: null, retryCount: 1 });
    await target.until(async () => (await target.tasks(run))[0]?.status?.reason === "Suspended");
    expect((await target.finished(await target.control(run, { suspend: null }))).status.results).toEqual({ echoed: 1 });
  });
});

describe.concurrent("approvals", () => {
  const approval = { message: "Ship it?", params: { value: { type: "integer" }, note: { default: "none" } } };

  test("an approval holds no pod, waits out a mistaken answer and supplies values", async () => {
    const run = await target.submit({ chain: [{ approval }, { service: "echo" }], services: { echo } });
    await waitsFor(run, "AwaitingApproval");
    const [task] = await target.tasks(run);
    expect([task.status.message, await target.pods(run)]).toEqual(["Ship it?", []]);
    await target.control(task, { decision: { approved: true, values: { value: "seven" } } });
    await target.until(async () => (await target.fresh(task)).status.message.includes("of type integer"));
    await target.control(task, { decision: { values: { value: 7 } } });
    expect((await target.finished(run)).status.results).toEqual({ value: 7, note: "none", echoed: 7 });
  });

  test("a rejection fails the run, a retry asks again, and silence times out", async () => {
    const run = await target.submit({ chain: [{ approval }] });
    await waitsFor(run, "AwaitingApproval");
    await target.control((await target.tasks(run))[0], { decision: { approved: false, comment: "Friday" } });
    expect((await target.finished(run)).status.cause).toMatchObject({
      reason: "Rejected",
      message: "Rejected: Friday",
    });
    await waitsFor(await target.control(run, { retryCount: 1 }), "AwaitingApproval");
    expect((await target.run({ chain: [{ approval, timeout: "500ms" }] })).status.reason).toBe("Timeout");
  });
});

describe.concurrent("sharing between runs", () => {
  test("the cache answers for the same definition and arguments, within maxAge", async () => {
    const call = async (key, service) => {
      const run = await target.run({ args: { key }, chain: [{ service: "unique" }], services: { unique: service } });
      return { id: run.status.results.id, reason: (await target.tasks(run))[0].status.reason };
    };
    const [kept, brief] = [
      { ...unique, cache: {} },
      { ...unique, cache: { maxAge: "1ms" } },
    ];
    const [first, early] = await Promise.all([call(1, kept), call(1, brief)]);
    const [same, other, late] = await Promise.all([call(1, kept), call(2, kept), call(1, brief)]);
    expect(same).toEqual({ id: first.id, reason: "Cached" });
    expect(new Set([first, early, other, late].map(({ id }) => id)).size).toBe(4);
  });

  test("a semaphore serves runs in order of arrival, and lends its permit to a holder's own steps", async () => {
    const semaphore = { name: "door" };
    const services = {
      guarded: { semaphore, chain: [{ approval: {} }, { service: "inner" }] },
      inner: { ...idle, semaphore },
    };
    const runs = [];
    for (const reason of ["AwaitingApproval", "WaitingForSemaphore", "WaitingForSemaphore"]) {
      runs.push(await target.submit({ chain: [{ service: "guarded" }], services }));
      await waitsFor(runs.at(-1), reason);
    }
    for (const [place, run] of runs.entries()) {
      await waitsFor(run, "AwaitingApproval");
      for (const later of runs.slice(place + 1)) expect(await target.tasks(later)).toHaveLength(1);
      await target.control((await target.tasks(run))[1], { decision: { approved: true } });
      expect((await target.finished(run)).status.phase).toBe("Succeeded");
    }
  });
});
