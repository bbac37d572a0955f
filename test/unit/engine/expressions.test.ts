import * as fc from "fast-check";
import { expect, test } from "vitest";
import { parseJson } from "../../../operator/api/json.ts";
import { evaluate, evaluateToText, expressionProblem } from "../../../operator/engine/expression.ts";

const bag = new Map(
  Object.entries(
    parseJson(
      '{"big": 9007199254740993, "tag": "v1.20.3", "nums": [3, 1, 2], "row": {"b": 1, "a": [null]}, "at": "2026-01-31T23:30:00Z"}',
    ),
  ),
);
const textOf = (expression) => evaluateToText(expression, bag);

test.for([
  ["big + 2", "9007199254740995"],
  ["{'n': [big, 1.5, null, 2u]}", '{"n":[9007199254740993,1.5,null,2]}'],
  ["row.?absent", "null"],
  ["range(3)", "[0,1,2]"],
  ["range(2, 4) + range(-1)", "[2,3]"],
  [String.raw`tag.find(r'\.(\d+)') + tag.find('x')`, '"20"'],
  [String.raw`tag.findAll(r'\d+').map(n, int(n))`, "[1,20,3]"],
  ["tag.replace('.', '$&')", '"v1$&20$&3"'],
  ["tag.replace('.', '-', 1)", '"v1-20.3"'],
  ["tag.trimPrefix('v').trimSuffix('.3').trimSuffix('')", '"1.20"'],
  ["'%s-%03d %.1f%% %s'.format([tag, -7, 2.25 * 2.0, nums])", '"v1.20.3--07 4.5% [3,1,2]"'],
  [`[' 1.50 ', 'true', '"a"', '1x'].map(text, scalar(text))`, '[1.5,true,"a","1x"]'],
  ["size(nums) > 0 ? nums.max() : fail('none')", "3"],
  ["nums.sort().join(',')", '"1,2,3"'],
  ["[nums, nums].flatten().distinct().slice(1, 3)", "[1,2]"],
  ["'éßa'.upperAscii() + 'ÉA'.lowerAscii()", '"éßAÉa"'],
  ["row.keys()", '["a","b"]'],
  ["fromJson(toJson({'n': big})).n", "9007199254740993"],
  ["timestamp(at) - duration('24h')", '"2026-01-30T23:30:00Z"'],
  ["timestamp(at).format('%Y/%m/%d %H:%M:%S', 'Europe/Paris')", '"2026/02/01 00:30:00"'],
  ["int(timestamp(at))", "1769902200"],
])("%s", ([expression, text]) => {
  expect(expressionProblem(expression, [...bag.keys()], false)).toBeUndefined();
  expect(textOf(expression)).toEqual({ text });
});

const doubled = (start, times) =>
  Array.from({ length: times }).reduce((inner) => `cel.bind(x, ${inner}, x + x)`, start);
const wide = doubled("'0123456789'", 16);

test.for([
  ["text that doubles", `size(${doubled("'0123456789'", 40)})`, "builds over the limit of 16,000,000"],
  ["a list that doubles", `size(${doubled("[1]", 40)})`, /builds over the limit|processor time/],
  ["a join", `cel.bind(x, ${wide}, size(range(1000).map(n, x).join()))`, "builds over the limit"],
  ["a replacement", `cel.bind(x, ${wide}, size(range(1000).join(',').replace(',', x)))`, "builds over the limit"],
  ["one value many times over", `cel.bind(x, ${wide}, range(1000).map(n, x))`, "over the limit of 1,000,000 bytes"],
  ["a range", "range(big)", "over the limit of 100,000"],
  ["infinity", "1.0 / 0.0", "JSON cannot hold"],
  ["a type", "type(1)", "JSON cannot hold"],
  ["bytes", "b'x'", ".base64()"],
  ["text that is not JSON", "fromJson(tag)", "fromJson:"],
  ["a clock", "now()", "now"],
])("%s is refused", ([, expression, error]) => {
  expect(textOf(expression).error).toMatch(error);
});

test("a value of the same name hides a fact", () => {
  expect(evaluate("[run.id, tag, has(bag.run)]", bag, { run: { id: "r" }, tag: "fact" })).toEqual({
    value: ["r", "v1.20.3", false],
  });
});

test("any value passes through unchanged", async () => {
  const unchanged = async (value) => {
    const text = JSON.stringify(value);
    const given = new Map([["x", parseJson(text)]]);
    for (const expression of ["x", "fromJson(toJson(x))"]) expect(evaluateToText(expression, given)).toEqual({ text });
  };
  const property = fc.asyncProperty(fc.jsonValue({ stringUnit: "binary" }), unchanged);
  await fc.assert(property, { seed: 14, numRuns: 200 });
});

test("a name that CEL reserves can be read through the bag", () => {
  expect(expressionProblem('bag["namespace"] + bag["loop"]', ["namespace", "loop"], false)).toBeUndefined();
});
