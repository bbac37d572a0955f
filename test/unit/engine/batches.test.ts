import { expect, test } from "vitest";
import { formatProblem } from "../../../operator/api/problems.ts";
import { validateResource } from "../../../operator/api/validate.ts";
import { batchEnding, itemsLeft, timeoutFor, withItemsFailed } from "../../../operator/engine/batch-status.ts";
import { checkRun } from "../../../operator/engine/check.ts";
import { failure } from "../../../operator/engine/progress.ts";
import { reportedOutcome } from "../../../operator/pods/outcome.ts";

const script = { language: "python", source: "def main(n): pass" };
const forEach = { item: "n", in: [1], batch: 2 };

function problems(work, step = { service: "work", forEach }) {
  const spec = { services: { work, other: { script } }, chain: [step] };
  const run = { apiVersion: "baton.dev/v1alpha1", kind: "Workflow", metadata: { name: "run" }, spec };
  const malformed = validateResource(run);
  return (malformed.length > 0 ? malformed : checkRun(run, new Map())).map(formatProblem);
}

test.for([
  [{ script: { language: "sh", source: "true" } }, "work is not a Python, Node or TypeScript function"],
  [{ container: { image: "a" } }, "work is not a Python"],
  [{ chain: [{ service: "other" }] }, "work is not a Python"],
  [{ script, sandbox: true }, "work is sandboxed"],
  [{ script, params: { n: {} }, env: [{ name: "N", value: { $from: "n" } }] }, "work has $from"],
  [{ script, params: { n: { path: "/in/n" } } }, "work has a param with a path"],
])("service %# cannot be called in batches", ([work, message]) => {
  expect(problems(work)).toEqual([expect.stringContaining(`spec.chain[0].forEach.batch: ${message}`)]);
});

test("a group cannot be batched, and a batch has a limit", () => {
  expect(problems({ script }, { forEach, graph: [{ service: "work" }] })).toEqual([
    expect.stringContaining("batch needs a step that calls a service"),
  ]);
  expect(problems({ script }, { service: "work", forEach: { ...forEach, batch: 1001 } })).toEqual([
    expect.stringContaining("is over the limit of 1,000"),
  ]);
});

test("each item spends its own retries, under retry.when, and a retry by hand restores them", () => {
  const task = { spec: { batch: { items: [4, 5, 6], goOn: true } } };
  const retry = { limit: 1, infrastructure: 1, when: "message != 'fatal'" };
  const lost = { ...failure("Evicted", "gone"), blame: "infrastructure" };
  const after = (status, ...failures) => withItemsFailed(status, new Map(failures), retry, 0);
  const first = after({}, [4, failure("Error", "again")], [5, failure("Error", "fatal")], [6, lost]);
  expect([itemsLeft(task, first), batchEnding(task, first)]).toEqual([[4, 6], undefined]);
  const second = after(first, [4, lost], [6, lost]);
  expect(itemsLeft(task, second)).toEqual([4]);
  const third = after(second, [4, failure("Error", "again")]);
  expect(batchEnding(task, third).message).toBe("item 6: fatal (retry.when is false)");
  // The count may be raised while an attempt is open, and the items that it was sent must not change.
  expect(itemsLeft(task, { ...first, retryCount: 1 })).toEqual([4, 6]);
  const retried = { ...third, retryCount: 1, retriedAt: new Date(1).toISOString() };
  expect([itemsLeft(task, retried), batchEnding(task, retried)]).toEqual([[4, 5, 6], undefined]);
});

test("an item's payload is read as a single call's is, without loss", () => {
  const payloads = [
    '{"value":9007199254740993}',
    '{"error":{"message":"down","reason":"StoreUnavailable"}}',
    '{"tuple":7}',
  ];
  const { items } = reportedOutcome(
    `{"batch": [${payloads.map((each) => `{"seconds":1.50,${each.slice(1)}`)}]}`,
  ).returned;
  expect(items).toEqual(payloads.map((each) => ({ outcome: reportedOutcome(each), seconds: 1.5 })));
});

test.for([
  [1, "90ms", "90ms"],
  [50, "1m", "3000s"],
  [1000, "7d", "168000h"],
  [3, undefined, undefined],
])("%i items with a timeout of %s have %s", ([items, timeout, all]) => {
  expect(timeoutFor(items, timeout)).toBe(all);
});
