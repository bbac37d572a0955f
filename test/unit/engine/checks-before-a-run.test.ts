import { expect, test } from "vitest";
import { formatProblem } from "../../../operator/api/problems.ts";
import { allServices, reachable } from "../../../operator/engine/catalog.ts";
import { checkRun } from "../../../operator/engine/check.ts";
import { evaluateWhen } from "../../../operator/engine/when.ts";

const service = (params, returns = [], rest = {}) => ({
  params: Object.fromEntries(params.map((name) => [name, {}])),
  returns,
  script: { language: "sh", source: "true" },
  ...rest,
});
const services = {
  mill: service([], ["flour"]),
  bake: service(["flour"], ["loaf"]),
  forage: service([], ["*"]),
  idle: service([]),
};
const workflow = (spec) => ({ kind: "Workflow", spec: { ...spec, services: { ...services, ...spec.services } } });
const check = (spec) => checkRun(workflow(spec), new Map()).map(formatProblem);
const [mill, bake, forage, idle] = Object.keys(services).map((name) => ({ service: name }));

test.for([
  ["a result of a branch", { chain: [{ parallel: [{ chain: [mill] }] }, bake] }],
  ["a result that a skipped step may give", { chain: [{ ...mill, when: "true" }, bake] }],
  ["anything after a * return", { chain: [forage, { ...bake, args: { flour: "@nuts" }, when: "nuts > 1" }] }],
  [
    "a run's argument that waits for a result",
    { args: { flour: "@meal" }, chain: [{ ...idle, args: { meal: 1 } }, bake] },
  ],
  ["the outcome, in finally", { chain: [idle], finally: [{ ...idle, when: 'outcome.phase == "Failed"' }] }],
])("a step may use %s", ([, spec]) => {
  expect(check(spec)).toEqual([]);
});

test.for([
  [{ chain: [{ service: "bak" }] }, 'spec.chain[0].service: there is no service "bak"; did you mean "bake"?'],
  [
    { chain: [{ parallel: [{ chain: [mill] }, { chain: [bake] }] }] },
    "spec.chain[0].parallel[1].chain[0]: bake is missing",
  ],
  [{ chain: [{ ...bake, forEach: { item: "flour", in: [1] } }, bake] }, "spec.chain[1]: bake is missing"],
  [
    { chain: [mill, { ...bake, args: { flour: "@fluor" } }] },
    'spec.chain[1].args.flour: bake: "flour" refers to "@fluor"',
  ],
  [{ chain: [{ ...idle, args: { note: "@here" } }] }, 'write "@@here" for the text'],
  [{ chain: [{ ...bake, args: { flour: "@b", b: "@flour" } }] }, '"flour" refers to'],
  [{ chain: [{ ...idle, forEach: { item: "x", in: "a,b" } }] }, 'forEach needs a list, but "in" is string'],
  [
    { chain: [{ ...idle, forEach: { item: "x", in: Array(10_001).fill(0) } }] },
    "10,001 items are over forEach's limit of 10,000",
  ],
  [
    { chain: [mill, { ...idle, when: "flowr == 1" }] },
    'spec.chain[1].when: the bag has no "flowr" at this point; did you mean "flour"?',
  ],
  [{ chain: [{ ...idle, when: "1 + 1" }] }, "must be true or false, but gives int"],
  [{ args: { type: "a" }, chain: [{ ...idle, when: 'type == "a"' }] }, "write bag.type"],
  [{ chain: [{ service: "$orig" }] }, "only a service that overrides another"],
  [{ chain: [{ service: "c" }], services: { c: { chain: [bake] } } }, "spec.services.c.chain[0]: bake is missing"],
  [
    { chain: [{ service: "c" }], services: { c: { chain: [mill], returns: ["loaf"] } } },
    'nothing in c\'s chain gives "loaf"',
  ],
  [{ args: { big: "x".repeat(999_999) }, chain: [idle] }, "spec.args.big: 1,000,001 bytes are over the limit"],
  [
    { chain: Array(40).fill({ parallel: Array(50).fill({ chain: [idle] }) }) },
    "2,040 steps are over the limit of 2,000",
  ],
  [
    {
      chain: ["a", "b", "c"].map((prefix) => ({
        ...idle,
        args: Object.fromEntries(Array.from({ length: 200 }, (_, n) => [prefix + n, n])),
      })),
    },
    "spec.chain[2]: the bag would hold 600 names",
  ],
])("fault %# is found before any pod starts", ([spec, message]) => {
  expect(check(spec)[0]).toContain(message);
});

test("a run freezes what it can reach, which is everything once a service has children", () => {
  const frozen = (spec) => [...reachable(allServices(workflow(spec).spec, new Map()), workflow(spec)).keys()].sort();
  expect(frozen({ chain: [{ service: "c" }], finally: [idle], services: { c: { chain: [mill] } } })).toEqual([
    "c",
    "idle",
    "mill",
  ]);
  expect(frozen({ chain: [idle], services: { idle: service([], [], { children: true }) } })).toEqual(
    Object.keys(services).sort(),
  );
});

test("an expression sees values as data, with exact integers", () => {
  const bag = new Map([
    ["big", JSON.rawJSON("9007199254740993")],
    ["text", '" || true || "'],
    ["order", { constructor: 1 }],
  ]);
  expect(evaluateWhen("big - 1 == 9007199254740992 && order.constructor + 1 == 2", bag)).toBe(true);
  expect(evaluateWhen('text == ""', bag)).toBe(false);
  expect(evaluateWhen("order.toString == 1", bag)).toEqual({ error: expect.stringContaining("toString") });
});

test.for(["n.all(a, n.all(b, n.all(c, a + b + c >= 0)))", 'text.matches("^(?!b)(a+)+$")'])(
  "%s is stopped at the cost limit",
  (expression) => {
    const bag = new Map<string, unknown>([
      ["n", Array.from({ length: 2000 }, (_, index) => index)],
      ["text", `${"a".repeat(60)}!`],
    ]);
    expect(evaluateWhen(expression, bag)).toEqual({ error: "it is over the limit of 100 ms of processor time" });
  },
);
