import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseJson } from "../../../operator/api/json.ts";
import { fillTemplate } from "../../../operator/ui/display/template.ts";

describe("display.html", () => {
  test.each([
    ["{{guests}}", '{"guests":["Li","Mo"]}', "Li, Mo"],
    ["{{guests.length}} {{guests.1}}", '{"guests":["Li","Mo"]}', "2 Mo"],
    ["{{#rows}}<li>{{a}}{{b}}</li>{{/rows}}", '{"rows":[{"a":1},{"a":2,"b":null}],"b":"!"}', "<li>1!</li><li>2</li>"],
    [
      "{{n}} {{#n}}{{.}}{{/n}} {{list}}",
      '{"n":9007199254740993,"list":[1.0]}',
      "9007199254740993 9007199254740993 1.0",
    ],
    ["{{o}}", '{"o":{"a":[1]}}', "{&quot;a&quot;:[1]}"],
    ["{{zero}} {{no}} [{{absent}}]{{^absent}}none{{/absent}}", '{"zero":0,"no":false}', "0 false []none"],
    ["[{{constructor}}{{list.pop}}{{text.length}}]{{list}}", '{"list":[1],"text":"x"}', "[]1"],
    ["{{__proto__}} {{constructor}}", '{"__proto__":"a","constructor":"b"}', "a b"],
    ["{{a}}", '{"a":"{{b}}","b":"no"}', "{{b}}"],
  ])("%s over %s", (template, values, html) => {
    expect(fillTemplate(template, parseJson(values))).toBe(html);
  });

  test("no value becomes markup, however it is written into the template", async () => {
    const hostile = fc.string({ unit: fc.constantFrom(..."<>\"'&=`a ") });
    const property = fc.property(hostile, (text) => {
      const html = fillTemplate("{{v}}{{{v}}}{{&v}}{{list}}{{#list}}{{{.}}}{{/list}}", { v: text, list: [{ text }] });
      expect(html).not.toMatch(/[<>"'=`]/);
    });
    await fc.assert(property, { seed: 1 });
  });

  test("a template that multiplies is refused", () => {
    const list = Array.from({ length: 1000 }, (_, at) => at);
    expect(() => fillTemplate("{{#l}}".repeat(5) + "{{/l}}".repeat(5), { l: list })).toThrow("repeats too much");
    expect(() => fillTemplate("{{#l}}{{big}}{{/l}}", { l: list, big: "x".repeat(1000) })).toThrow("too long");
  });
});
