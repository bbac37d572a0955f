import { describe, expect, test } from "vitest";
import { LABEL } from "../../operator/api/names.ts";
import { allServices } from "../../operator/engine/catalog.ts";
import { reloadRefusal } from "../../operator/engine/reload.ts";
import { retryRun } from "../../operator/runs/controls.ts";
import { useTarget } from "../support/target.ts";
import { fail, params, python } from "./support/services.ts";

const { kube, apply, run, submit, fresh, control, finished, results, tasks, until } = useTarget();

const reuse = { pods: 2, idle: "3s" };
/** Fails for a negative `n`, until it has had that many attempts. */
const square = python("def main(n, task):\n    assert task.attempt > -n, 'not yet'\n    return n * n\n", {
  params: params("n"),
  returns: ["square"],
  reuse,
});
const sum = python("def main(square):\n    return sum(filter(None, square))\n", {
  params: params("square"),
  returns: ["sum"],
  reuse,
});
const squares = (list, more = {}) => ({
  service: "square",
  forEach: { item: "n", in: list, ...more },
  continueOnFailure: true,
});

const retried = async (root) => finished(await retryRun(kube, root));

/** Each Task as its step's name and its number of attempts, with a `~` if it has been superseded. */
const calls = async (root) =>
  (await tasks(root))
    .map(({ metadata, spec, status }) => {
      const mark = metadata.labels[LABEL.superseded] ? "~" : "";
      return `${spec.lineage.stepName ?? spec.service}${mark} ${status.attempts?.length ?? 0}`;
    })
    .sort();

describe.concurrent("tolerated failures", () => {
  test("are counted, and each retry runs them and the later steps again, until none is left", async () => {
    const first = await run({
      chain: [
        { name: "before", service: "square", args: { n: 1 } },
        squares([3, -1, -2]),
        { service: "sum" },
        { name: "if-short", service: "sum", when: "sum < 10" },
      ],
      finally: [{ name: "after", service: "square", args: { n: 0 } }],
      services: { square, sum },
    });
    expect(first.status).toMatchObject({
      phase: "Succeeded",
      message: "2 failures were tolerated",
      toleratedFailures: 2,
      counts: { total: 7, failed: 2 },
      results: { sum: 9 },
    });
    const second = await retried(first);
    expect(second.status).toMatchObject({ toleratedFailures: 1, counts: { failed: 1 }, results: { sum: 10 } });
    const third = await retried(second);
    expect(await results(third)).toEqual({ square: [9, 1, 4], sum: 14 });
    expect(third.status).toMatchObject({ phase: "Succeeded", progress: "8/8", counts: { failed: 0 } });
    expect([third.status.message, third.status.toleratedFailures]).toEqual([undefined, undefined]);
    expect((await calls(third)).join()).toBe(
      "after 1,after 1,after 1,before 1,if-short~ 1,square 1,square 2,square 3,sum 1,sum~ 1,sum~ 1",
    );
    await expect(retryRun(kube, third)).rejects.toThrow("it succeeded");
  });

  test("are found in a batch, in a cached composite, in a graph, whose other steps stay as they are", async () => {
    const all = { chain: [squares([2, -1, -1], { batch: 3 })], returns: ["square"], cache: {} };
    const graph = [
      { service: "all" },
      { service: "sum", after: ["all"] },
      { name: "aside", service: "square", args: { n: 5 }, as: { square: "aside" } },
    ];
    const first = await run({ chain: [{ graph }], services: { all, square, sum } });
    expect(first.status).toMatchObject({ toleratedFailures: 2, results: { sum: 4 } });
    const catalogOf = (services) => allServices({ services }, new Map());
    const mended = catalogOf({ all: { ...all, chain: [squares([2])] }, square, sum });
    expect(reloadRefusal(catalogOf({ all, square, sum }), mended, await tasks(first))).toContain(
      'tolerated in "all", whose steps have changed',
    );
    const second = await retried(first);
    expect(await results(second)).toMatchObject({ square: [4, 1, 1], sum: 6, aside: 25 });
    expect(second.status.toleratedFailures).toBeUndefined();
    expect(await calls(second)).toEqual(["all 2", "aside 1", "square 2", "sum 1", "sum~ 1"]);
  });

  test("leave no earlier success behind if a later step fails on the new results", async () => {
    const steps = [squares([-1]), { service: "sum" }, { service: "fail", when: "sum > 0" }];
    const first = await finished(await apply({ kind: "Chain", spec: { steps, services: { square, sum, fail } } }));
    expect(first.status).toMatchObject({ phase: "Succeeded", skipped: [2], results: { sum: 0 } });
    const { status } = await retried(first);
    expect(status).toMatchObject({ phase: "Failed", cause: { service: "fail" }, results: { sum: 1 } });
    expect([status.skipped, status.toleratedFailures]).toEqual([undefined, undefined]);
  });
});

test("a run's total has every Task that it is known to need, before they exist", async () => {
  const ask = { chain: [{ approval: {} }] };
  const gate = { service: "ask", forEach: { item: "inner", in: "@list" }, maxParallel: 2 };
  const pair = { chain: [{ service: "ask", forEach: { item: "side", in: [1, 2] }, maxParallel: 1 }] };
  const root = await submit({
    args: { list: Array.from({ length: 200 }, (_, at) => at) },
    chain: [
      {
        parallel: [
          { chain: [gate] },
          { chain: [{ service: "pair", forEach: { item: "n", in: "@list" }, maxParallel: 1 }] },
        ],
      },
      squares([1, 2, 3, 4, 5], { batch: 2 }),
      { service: "sum", when: "true" },
    ],
    finally: [{ name: "after", service: "square", args: { n: 0 } }],
    services: { ask, pair, square, sum },
  });
  const waiting = await until(async () => {
    const { status } = await fresh(root);
    expect(status?.finishedAt, status?.message).toBeUndefined();
    return status?.counts?.total === 7 && status;
  });
  expect(waiting.progress).toBe(`0/${200 * 2 + 200 * 5 + 3 + 1}`);
  expect((await finished(await control(root, { cancel: true }))).status.progress).toBe("8/8");
});
