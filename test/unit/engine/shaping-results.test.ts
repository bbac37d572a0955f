import { expect, test } from "vitest";
import { gather } from "../../../operator/engine/position.ts";
import { inlineResults, shapeResults } from "../../../operator/engine/results.ts";

const shaped = (returns, returned) => {
  const progress = shapeResults(returns, returned);
  return progress.state === "succeeded" ? Object.fromEntries(progress.results) : progress.message;
};

test.for([
  [["a"], { value: [1] }, { a: "[1]" }],
  [["a"], { value: null }, { a: "null" }],
  [["a"], { value: { a: { b: 1 } } }, { a: '{"b":1}' }],
  [["a", "*"], { value: { a: 1, b: 2 } }, { a: "1", b: "2" }],
  [["*"], {}, {}],
  [[], { value: "dropped" }, {}],
  [["a"], {}, 'it did not return "a"'],
  [["total"], { value: { totl: 1 } }, 'it returned "totl", which is not in its returns; did you mean "total"?'],
  [["a", "b"], { value: 1 }, 'it must return an object with "a", "b", but it returned integer'],
  [["a"], { tuple: [1, 2] }, 'it returned 2 values for the names "a"'],
  [["*"], { value: { "a b": 1 } }, '"a b" is not a valid result name'],
])("returns %j with %j", ([returns, returned, expected]) => {
  expect(shaped(returns, returned)).toEqual(expected);
});

test("the size limit counts bytes of all results together", () => {
  expect(shaped(["a", "b"], { value: { a: "é".repeat(7_999_998), b: 12 } })).toHaveProperty("b", "12");
  expect(shaped(["a", "b"], { value: { a: "é".repeat(7_999_998), b: 123 } })).toContain("16,000,001 bytes");
});

test("a status shows only the results that are small and would not be altered", () => {
  const results = new Map([
    ["huge", `"${"x".repeat(5000)}"`],
    ["exact", "18446744073709551616"],
    ["plain", "7"],
  ]);
  expect(inlineResults(results)).toEqual({ plain: 7 });
});

test("a fan-out's list past the value limit fails, naming it", () => {
  const reading = gather(["part"], Array(3).fill({ outputs: new Map([["part", {}]]), refs: [] }));
  let next = reading.next();
  while (!next.done) next = reading.next("x".repeat(400_000));
  expect(next.value).toMatchObject({ reason: "ResultsTooLarge", message: expect.stringContaining('the list "part"') });
});
