import { describe, expect, test } from "vitest";
import { parseJson } from "../../operator/api/json.ts";
import { useTarget } from "../support/target.ts";
import { echo, fail, forever, idle, node, params, python } from "./support/services.ts";

const target = useTarget();

const invert = python("def main(n):\n    return 12 // n\n", { params: params("n"), returns: ["share"] });
/** Gives back what it is handed, without a pod. */
const pass = { params: params("value"), returns: ["echoed"], chain: [{ args: { echoed: "@value" } }] };
const gate = { approval: {} };
const tasksOf = async (run, service) => (await target.tasks(run)).filter(({ spec }) => spec.service === service);

describe.concurrent("expressions", () => {
  test("compute args, with, defaults and items, and keep awkward text and large integers whole", async () => {
    const awkward = ['it\'s "x"', "$(HOME) $$ `id`", "a\nb", "", "@not + parsed"];
    const keyed = {
      params: { id: { default: "@'run/' + run.id" }, value: {} },
      returns: ["id", "value"],
      chain: [{ args: { done: true } }],
    };
    const run = await target.run({
      args: { texts: awkward, big: parseJson("9007199254740993"), value: "kept", in: 2 },
      chain: [
        { args: { next: "@twice / 2 + 1", twice: "@big * 2", at: "@@x", bare: "@in" } },
        { service: "echo", with: { value: "@[next, texts, at, bare, value]" }, as: { echoed: "first" } },
        {
          service: "pass",
          forEach: { item: "n", in: "@range(3)" },
          when: "n != 1",
          args: { text: "@texts[n]" },
          with: { value: "@text + '!'" },
        },
        { service: "keyed" },
      ],
      services: { echo, pass, keyed },
    });
    expect(await target.results(run)).toEqual({
      first: [parseJson("9007199254740994"), awkward, "@x", 2, "kept"],
      echoed: ['it\'s "x"!', null, "a\nb!"],
      id: `run/${run.metadata.name}`,
      value: "kept",
    });
  });

  test("see how earlier steps ended, in finally too, unless the bag has that name", async () => {
    const run = await target.run({
      chain: [
        { name: "try-it", service: "fail", continueOnFailure: true },
        { service: "idle", when: "steps['try-it'].phase == 'Succeeded'" },
        {
          graph: [
            { name: "ask", ...gate, timeout: "1ms" },
            { name: "never", service: "idle", after: ["ask"] },
          ],
        },
      ],
      finally: [
        {
          service: "pass",
          with: {
            value:
              "@[steps['try-it'].exitCode, steps.idle.phase, steps.ask.reason, steps.never.phase, steps.ask.finishedAt >= steps.ask.startedAt]",
          },
        },
        { service: "pass", args: { run: { id: "mine" } }, with: { value: "@echoed + [run.id]" } },
      ],
      services: { fail, idle, pass },
    });
    const last = (await tasksOf(run, "pass")).at(-1);
    expect(last.status.results.echoed).toEqual([3, "Skipped", "Timeout", "NotRun", true, "mine"]);
  });

  test("an item whose arguments cannot be computed fails alone", async () => {
    const step = { service: "pass", forEach: { item: "row", in: [{ a: 1 }, {}, { a: 3 }] }, with: { value: "@row.a" } };
    const [passed, failed] = await Promise.all(
      [{ continueOnFailure: true }, { failFast: false, maxParallel: 1 }].map((more) =>
        target.run({ chain: [{ ...step, ...more }], services: { pass } }),
      ),
    );
    expect(passed.status.results).toEqual({ echoed: [1, null, 3] });
    expect(failed.status).toMatchObject({ reason: "InvalidExpression", counts: { succeeded: 2, failed: 1 } });
    expect(failed.status.cause.message).toBe("item 2: with.value `row.a` failed: No such key: a");
  });

  test("a script's strings stay data in with and in a graph, and expr computes", async () => {
    const graph = (expr) =>
      `{"graph": [{"name": "a", "service": "pass", "with": {"value": "@1 + 1"}, "as": {"echoed": "text"}}, {"service": "pass", "after": ["a"], "with": {"value": ${expr}("[text, 1 + 1]")}}]}`;
    const about = { children: true, returns: ["text", "echoed"] };
    const run = await target.run({
      chain: [
        {
          parallel: [
            { chain: [{ service: "py", as: { echoed: "py" } }] },
            { chain: [{ service: "js", as: { echoed: "js" } }] },
          ],
        },
      ],
      services: {
        pass,
        py: python(`from baton import expr\ndef main(task):\n    return task.run(${graph("expr")})\n`, about),
        js: node(`import { expr } from "baton";\nexport default (_, task) => task.run(${graph("expr")})`, about),
      },
    });
    expect(run.status.results).toEqual({ text: "@1 + 1", py: ["@1 + 1", 2], js: ["@1 + 1", 2] });
  });
});

describe.concurrent("a graph", () => {
  const seeing = { params: { "*": {} }, returns: ["seen"], chain: [{ args: { seen: "@[bag.?x, bag.?y, bag.?z]" } }] };
  const giving = (name, value, after = []) => ({ service: "pass", with: { value }, as: { echoed: name }, after });

  test("gives each step the results of its ancestors only, and merges them in written order", async () => {
    const run = await target.run({
      args: { x: "before" },
      chain: [
        {
          graph: [
            { name: "last", service: "seeing", after: ["left", "right"], as: { seen: "by_last" } },
            { name: "left", ...giving("y", "@x + '-left'", ["top"]) },
            { name: "right", ...giving("y", "right", ["top"]) },
            { name: "top", ...giving("x", "top") },
            { name: "aside", service: "seeing", after: ["value", "skipped", "tolerated"], as: { seen: "by_aside" } },
            { name: "value", args: { z: "@x + '!'" } },
            { name: "skipped", service: "fail", when: "x == 'top'" },
            { name: "tolerated", ...gate, timeout: "1ms", continueOnFailure: true },
          ],
          maxParallel: 2,
        },
        { service: "seeing" },
      ],
      services: { pass, seeing, fail },
    });
    expect(run.status.results).toMatchObject({
      by_last: ["top", "right", null],
      by_aside: ["before", null, "before!"],
      seen: ["top", "right", "before!"],
    });
  });

  test("with failFast: false runs all that does not come after the failure, and a retry runs the rest", async () => {
    const once = python("def main(task):\n    assert task.attempt > 1\n    return 5\n", { returns: ["n"] });
    const run = await target.run({
      chain: [
        {
          failFast: false,
          maxParallel: 1,
          graph: [{ service: "once" }, { service: "invert", after: ["once"] }, { service: "pass", with: { value: 1 } }],
        },
      ],
      services: { once, invert, pass },
    });
    expect(run.status).toMatchObject({ cause: { service: "once" }, counts: { total: 2, succeeded: 1 } });
    const { status } = await target.finished(await target.control(run, { retryCount: 1 }));
    expect(status).toMatchObject({ results: { n: 5, share: 2, echoed: 1 }, counts: { total: 3 } });
  });

  test("can be fanned out over", async () => {
    const run = await target.run({
      chain: [
        {
          forEach: { item: "n", in: [1, 2] },
          graph: [
            { name: "a", ...giving("a", "@n * 10") },
            { name: "b", ...giving("b", "@a + n", ["a"]) },
          ],
          as: { b: "sums" },
        },
      ],
      services: { pass },
    });
    expect(await target.results(run)).toEqual({ a: [10, 20], sums: [11, 22] });
  });
});

describe.concurrent("a composite's finally", () => {
  const withFinally = (chain, more = {}) => ({
    chain: [{ service: "whole" }],
    services: {
      pass,
      fail,
      forever,
      tidy: pass,
      whole: { chain, finally: [{ service: "tidy", with: { value: "@[outcome.phase, bag.?echoed]" } }], ...more },
    },
  });
  const made = { service: "pass", with: { value: "vm" } };
  const tidied = async (run) => (await tasksOf(run, "tidy")).map(({ status }) => status.results.echoed);

  test("runs once, after the last retry, and keeps the composite's results", async () => {
    const [good, bad] = await Promise.all([
      target.run(withFinally([made], { returns: ["echoed"] })),
      target.run(withFinally([made, { service: "fail" }], { retry: { limit: 1, backoff: "1ms" } })),
    ]);
    expect([good.status.results, await tidied(good)]).toEqual([{ echoed: "vm" }, [["Succeeded", "vm"]]]);
    expect([bad.status.cause.service, await tidied(bad)]).toEqual(["fail", [["Failed", "vm"]]]);
  });

  test("runs after a cancel, before the run ends", async () => {
    const run = await target.submit(withFinally([made, gate]));
    await target.until(async () => (await target.fresh(run)).status?.reason === "AwaitingApproval");
    const { status } = await target.finished(await target.control(run, { cancel: true }));
    expect([status.phase, await tidied(run)]).toEqual(["Cancelled", [["Cancelled", "vm"]]]);
  });

  test("that fails fails the call, and a retry runs only that", async () => {
    const run = await target.submit(withFinally([made], { returns: ["echoed"], finally: [gate] }));
    const answer = async (approved) => {
      const task = await target.until(async () =>
        (await target.tasks(run)).find(({ status }) => status?.reason === "AwaitingApproval"),
      );
      await target.control(task, { decision: { approved } });
      return (await target.finished(run)).status;
    };
    expect(await answer(false)).toMatchObject({ phase: "Failed", reason: "Rejected" });
    await target.control(run, { retryCount: 1 });
    expect(await answer(true)).toMatchObject({ results: { echoed: "vm" }, counts: { total: 3 } });
  });
});
