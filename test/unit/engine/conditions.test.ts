import { expect, test } from "vitest";
import { expressionProblem, namesRead } from "../../../operator/engine/expression.ts";
import { evaluateWhen } from "../../../operator/engine/when.ts";

const judge = (expression: string, values: object) => evaluateWhen(expression, new Map(Object.entries(values)));

test.for([
  // RE2, with the answers of Go's regexp.
  ["(?i)^release", "RELEASE-1", "a release"],
  ["^[[:alpha:]]+$", "abc", "a]"],
  ["^\\pL+$", "Zoë", "pL1"],
  ["\\Av1\\z", "v1", "Av1z"],
  ["^(?P<major>\\d+)\\Q.*\\E", "1.*", "1.2"],
  ["^.$", "😀", "ab"],
  ["^\\[[^]]*\\]$", "[ab]", "[a]]"],
  // JavaScript's alone.
  ["^(?!test)", "prod", "test-1"],
  ["(?<=v)\\d", "v1", "1"],
  ["^(a|b)\\1$", "aa", "ab"],
  ["^\\u00e9$", "é", "e"],
  ["^a[^]*[bc]$", "a\nb", "a\nd"],
])("matches takes %s", ([pattern, yes, no]) => {
  const literal = JSON.stringify(pattern);
  for (const expression of [`s.matches(${literal})`, "matches(s, p)", "[s].all(x, x.matches(p))"]) {
    expect(expressionProblem(expression, ["s", "p"], false)).toBeUndefined();
    expect([yes, no].map((s) => judge(expression, { s, p: pattern }))).toEqual([true, false]);
  }
});

test("a pattern that makes JavaScript backtrack without end gets its answer", () => {
  expect(judge('s.matches("^(a+)+$")', { s: `${"a".repeat(60)}!` })).toBe(false);
});

test.for(["(a", "*.txt", "(?=a)\\pL", "(?i)(?!a)"])("%s is refused before the run, or else as it is met", (pattern) => {
  const message = expect.stringContaining(`${JSON.stringify(pattern)} is not an RE2 pattern: `);
  expect(expressionProblem(`[s].exists(x, x.matches(${JSON.stringify(pattern)}))`, ["s"], false)).toEqual(message);
  expect(judge("s.matches(p)", { s: "a", p: pattern })).toEqual({ error: message });
});

test("a wrong receiver is reported in the author's words", () => {
  expect(judge('s.matches("1")', { s: 1 })).toEqual({ error: expect.stringMatching(/\.matches\(string\)/) });
});

test("the names that an expression reads leave out strings, fields and a macro's variable", () => {
  const expression = 'a.field == "text" && has(bag.b) && bag["c"] && "d" in bag && e.all(x, x > f) && {"k": g}.k';
  expect([...namesRead(expression)].sort()).toEqual([..."abcdefg"]);
  expect([...namesRead("x.exists(x, x)")]).toEqual(["x"]);
});

test("a text of the largest size is matched within the time limit", () => {
  expect(judge('s.matches("^[a-z ]+$")', { s: "all is well ".repeat(83_000) })).toBe(true);
});
