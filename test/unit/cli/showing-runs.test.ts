import * as fc from "fast-check";
import { expect, it } from "vitest";
import { parseJson } from "../../../operator/api/json.ts";
import { formatDuration, printable, printableJson } from "../../../operator/cli/text.ts";
import { formatResults } from "../../../operator/cli/views/outcome.ts";
import { treeRows } from "../../../operator/cli/views/tree.ts";
import { buildTree, flattenTree } from "../../../operator/runs/tree.ts";

it("shows a fan-out of 10,000 in input order, and folds all but what matters", () => {
  const steps = [{ service: "work", forEach: { item: "x", in: "@xs" } }, { service: "sum" }];
  const root = { kind: "Chain", metadata: { name: "wide", uid: "root" }, spec: { steps }, status: { phase: "Failed" } };
  const tasks = Array.from({ length: 10_000 }, (_, index) => ({
    kind: "Task",
    metadata: { name: `t${index}`, uid: `u${index}`, ownerReferences: [{ uid: "root", controller: true }] },
    spec: { service: "work", lineage: { role: "step", step: 0, index } },
    status: { phase: index === 7777 ? "Failed" : "Succeeded" },
  }));
  const tree = buildTree({ root, chains: [], tasks: tasks.toReversed() });
  expect(flattenTree(tree).flatMap(({ index }) => index ?? [])).toEqual([...tasks.keys()]);
  expect(treeRows(tree, 2).map(({ title }) => title)).toEqual([
    "✖ wide",
    "├─ ✖ work (forEach, 10000 items, 1 failed)",
    "│  ├─ ✔ work[0]",
    "│  ├─ ✖ work[7777]",
    "│  └─ … 9998 more: 9998 Succeeded",
    "└─ · sum",
  ]);
});

it("prints results in order, text of several lines as it is, and numbers without loss", () => {
  const results = parseJson('{"text":"--\\n  a\\n==","big":9007199254740993,"empty":"","list":["a"]}');
  expect(formatResults(results)).toEqual(["big: 9007199254740993", 'empty: ""', 'list: ["a"]', "text:\n--\n  a\n=="]);
});

it("lets no control character through to the terminal, and changes no JSON value", async () => {
  expect(printable("\x1b[31mred\x1b[0m \x1b]0;title\x07a\rb\x9b2J\u202e\tc\n")).toBe("red ab\tc\n");
  const text = fc.string({
    unit: fc.oneof(fc.constantFrom(..."\x1b\x9b\x07\x7f\r[];"), fc.string({ unit: "binary" })),
  });
  await fc.assert(
    fc.property(text, (value) => {
      const json = printableJson(JSON.stringify(value));
      expect(printable(value).replace(/[\t\n]/g, "") + json).not.toMatch(/\p{Cc}/u);
      expect(JSON.parse(json)).toBe(value);
    }),
    { seed: 1 },
  );
});

it("writes durations in at most two units", () => {
  const durations = [-5, 1250, 59_999, 61_000, 3_720_000, 90_000_000].map(formatDuration);
  expect(durations).toEqual(["0.0s", "1.3s", "59s", "1m1s", "1h2m", "1d1h"]);
});
