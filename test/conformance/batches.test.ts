import { describe, expect, test } from "vitest";
import { describeRun } from "../support/describe-run.ts";
import { useTarget } from "../support/target.ts";
import { appenders, FILES, read, write } from "./support/files.ts";
import { echo, node, params, python } from "./support/services.ts";

const target = useTarget();

const fields = {
  params: { ...params("n", "seen"), bad: { default: {} }, label: { type: "string", optional: true } },
  returns: ["*"],
};

/** Says which attempt of which Task called it. It fails while `bad[n]` is at least that attempt. */
const WORK = {
  python: python(
    `def main(n, seen, bad, task, label=None):
    seen.append(n)
    if bad.get(str(n), 0) >= task.attempt:
        raise ValueError(f"no {n}")
    return {"square": n * n, "attempt": task.attempt, "seen": seen, **({"label": label} if n % 2 else {})}
`,
    fields,
  ),
  node: node(
    `export default ({ n, seen, bad, label = null }, { attempt }) => {
      seen.push(n);
      if (bad[n] >= attempt) throw new Error("no " + n);
      return { square: n * n, attempt, seen, ...(n % 2 && { label }) };
    };`,
    fields,
  ),
};

const over = (count, batch, rest = {}) => ({
  service: "work",
  forEach: { item: "n", in: `@range(${count})`, batch },
  ...rest,
});

async function resultsOf(run) {
  if (run.status.phase !== "Succeeded") expect.fail(await describeRun(target.kube, run));
  return target.results(run);
}

const BODIES = { Python: WORK.python, "a Node worker": { ...WORK.node, reuse: { pods: 1 } } };

describe.concurrent.each(Object.entries(BODIES))("forEach.batch, in %s", (_, work) => {
  const run = (step, bad = {}, rest = {}) =>
    target.run({ args: { seen: [], bad }, services: { work }, chain: [step], ...rest });

  test("gives each Task that many items, and the same results in the same order", async () => {
    const ended = await run(
      over(6, 3, { when: "n != 2", with: { label: "@'#' + string(n)" }, as: { square: "squares" } }),
    );
    expect(await resultsOf(ended)).toEqual({
      squares: [0, 1, null, 9, 16, 25],
      attempt: [1, 1, null, 1, 1, 1],
      seen: [[0], [1], null, [3], [4], [5]],
      label: [null, "#1", null, "#3", null, "#5"],
    });
    expect((await target.tasks(ended)).map(({ spec }) => spec.batch.items)).toEqual([
      [0, 1, 3],
      [4, 5],
    ]);
  });

  test("gives each item its own retries, and never calls one again that succeeded", async () => {
    const ended = await run(over(4, 4, { retry: { limit: 1, backoff: "1ms" } }), { 1: 1, 3: 2 });
    expect((await resultsOf(ended)).attempt).toEqual([1, 2, 2, 3]);
  });

  test("names the item that failed, shows finally those before it, and goes on from it when retried", async () => {
    const failed = await run(
      over(3, 3),
      { 1: 1 },
      { services: { work, echo }, finally: [{ service: "echo", with: { value: "@square" } }] },
    );
    expect(failed.status.cause).toMatchObject({ reason: "Error", message: expect.stringMatching(/^item 2: .*no 1$/) });
    const tasks = await target.tasks(failed);
    const [batch, cleanUp] = ["work", "echo"].map((name) => tasks.find(({ spec }) => spec.service === name));
    expect([batch.status.error.traceback, cleanUp.status.results]).toEqual([
      expect.stringContaining("no 1"),
      { echoed: [0, null, null] },
    ]);
    const retried = await target.finished(await target.control(failed, { retryCount: 1 }));
    expect((await resultsOf(retried)).attempt).toEqual([1, 2, 2]);
  });

  test("leaves null for an item that fails, or whose arguments do, under continueOnFailure", async () => {
    const label = "@n == 2 ? dyn(2) : string(1 / (n - 3))";
    const ended = await run(over(5, 5, { continueOnFailure: true, with: { label } }), { 1: 9 });
    expect((await resultsOf(ended)).square).toEqual([0, null, null, null, 16]);
    const [{ status }] = await target.tasks(ended);
    expect([status.phase, status.attempts.length]).toEqual(["Failed", 1]);
    expect(status.batch.failed.map(({ item, reason }) => [item, reason])).toEqual([
      [1, "Error"],
      [2, "InvalidArgument"],
      [3, "InvalidExpression"],
    ]);
  });
});

describe.concurrent("forEach.batch", () => {
  test("shares the cache with calls that had a Task each", async () => {
    const services = { work: { ...WORK.python, cache: {} } };
    const run = (step) => target.run({ args: { seen: ["cached"] }, services, chain: [step] });
    await resultsOf(await run(over(2, undefined)));
    const reasons = async (ended) => (await target.tasks(ended)).map(({ status }) => status.reason);
    const mixed = await run(over(4, 2));
    expect([await reasons(mixed), (await resultsOf(mixed)).square]).toEqual([
      ["Cached", "Succeeded"],
      [0, 1, 4, 9],
    ]);
    expect(await reasons(await run(over(4, undefined)))).toEqual(Array(4).fill("Cached"));
  });

  test("takes and gives a file for each item", async () => {
    const all = python("def main(table):\n    return [open(one).read() for one in table]\n", {
      params: { table: FILES },
      returns: ["texts"],
    });
    const each = (service) => ({ service, forEach: { item: "table", in: "@table", batch: 9 } });
    const ended = await target.run({
      services: { write, read, all, node: appenders.node, python: appenders.python },
      chain: [
        { service: "write", forEach: { item: "text", in: ["a", "b", "c"], batch: 9 } },
        ...["node", "python"].map(each),
        { service: "all" },
      ],
    });
    expect((await resultsOf(ended)).texts).toEqual(["a node python", "b node python", "c node python"]);
  });

  test.for([
    python("def main(value, task):\n    return task.run({'service': 'echo'}, inject=task.bag)\n"),
    node("export default (_, task) => task.run({ service: 'echo' }, { inject: task.bag });"),
  ])("lets each item's children inherit that item: %#", async (script) => {
    const parent = { ...script, children: true, params: params("value"), returns: ["echoed"] };
    const chain = [{ service: "parent", forEach: { item: "value", in: ["a", ["b"]], batch: 2 } }];
    expect((await resultsOf(await target.run({ services: { parent, echo }, chain }))).echoed).toEqual(["a", ["b"]]);
  });

  test("fails an item that hands over, or that has an address of its own", async () => {
    const work = python("def main(task):\n    return task.next({'service': 'work'})\n", { children: true });
    const addresses = { item: "table", in: ["s3://bucket/a", "s3://bucket/b"], batch: 2 };
    const runs = await Promise.all([
      target.run({ services: { work }, chain: [over(2, 2)] }),
      target.run({ services: { read }, chain: [{ service: "read", forEach: addresses }] }),
    ]);
    expect(runs.map(({ status }) => status.cause.message)).toEqual([
      expect.stringMatching(/^item 1: .*cannot hand over/),
      expect.stringMatching(/^item 1: a batch cannot fetch an address/),
    ]);
  });

  test("fails only the item that passes the timeout", async () => {
    const work = python("import time\ndef main(n):\n    time.sleep(2.1 if n == 1 else 0)\n    return n\n", {
      params: params("n"),
      returns: ["n"],
    });
    const ended = await target.run({ services: { work }, chain: [over(30, 30, { timeout: "2s", failFast: false })] });
    expect(ended.status.cause).toMatchObject({ reason: "Timeout", message: "item 2: it did not finish within 2s" });
    expect((await target.tasks(ended))[0].status.batch.done).toHaveLength(29);
  });

  test("fails every item of an attempt whose process dies, and says that it was one of them", async () => {
    const work = python("import os\ndef main(n):\n    n == 1 and os._exit(7)\n", { params: params("n") });
    const ended = await target.run({ services: { work }, chain: [over(3, 3)] });
    expect(ended.status.cause.message).toMatch(/^one of items 1 to 3: .*7/);
  });
});
