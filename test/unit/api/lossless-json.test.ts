import * as fc from "fast-check";
import { expect, test } from "vitest";
import { canonicalJson, nestingOf, parseJson, survivesApiServer } from "../../../operator/api/json.ts";

const numberText = fc.stringMatching(/^-?(0|[1-9][0-9]{0,24})(\.[0-9]{1,24})?([eE][+-]?[0-9]{1,3})?$/);

test("every JSON number is written back as it was read, wherever it stands", async () => {
  const places = fc.constantFrom("#", "[#]", '{"a":#}', '[1,#,"x"]', '{"a":{"b":[#]},"c":"1.0,"}');
  await fc.assert(
    fc.property(numberText, places, (number, place) => {
      const text = place.replace("#", number);
      expect(JSON.stringify(parseJson(text))).toBe(text);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test("ordinary numbers stay plain, and __proto__ is a key like any other", () => {
  expect(parseJson("[1, 0.5, 9007199254740991]")).toEqual([1, 0.5, 9007199254740991]);
  expect(canonicalJson(parseJson('{"b":1.0,"__proto__":{"a":1}}'))).toBe('{"__proto__":{"a":1},"b":1.0}');
});

test.for([
  ["9007199254740993", true],
  ["9223372036854775807", true],
  ["9223372036854775808", false],
  ["[1.0]", false],
  ['{"a":"\\ud800"}', false],
])("whether the API server keeps %s", ([text, kept]) => {
  expect(survivesApiServer(parseJson(text))).toBe(kept);
});

test("brackets in strings do not count as nesting", () => {
  expect(nestingOf('[{"a":"[[[\\"[["},[]]')).toBe(2);
});
