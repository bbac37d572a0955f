import * as fc from "fast-check";
import { describe, expect, test } from "vitest";
import { formatSpan } from "../../../operator/ui/model/format.ts";
import { buildItems, pathTo } from "../../../operator/ui/model/items.ts";
import { flatten } from "../../../operator/ui/model/rows.ts";
import { criticalPath, criticalTotals, segmentsOf, ticksBetween } from "../../../operator/ui/model/timing.ts";

const at = (seconds) => new Date(seconds * 1000).toISOString();

/** `name` is the service with a number. It is born at `from`, gets its pod a second later and starts after another. */
const task = (name, relation, [from, to], children = []) => ({
  id: name,
  name,
  type: "task",
  relation,
  label: name,
  service: name.replace(/\d+$/, ""),
  phase: "Succeeded",
  startedAt: at(from),
  finishedAt: at(to),
  attempts: [{ number: 1, pod: name, createdAt: at(from + 1), startedAt: at(from + 2), finishedAt: at(to) }],
  children,
});
const group = (id, type, relation, children) => ({ id, type, relation, label: id, phase: "Succeeded", children });
const flat = ({ children, ...node }, position = 0, parent = undefined) => [
  { ...node, position, parent },
  ...children.flatMap((child, index) => flat(child, index, node.id)),
];
const itemsOf = (steps, displays = {}) => buildItems(flat(group("run", "workflow", "root", steps)).reverse(), displays);
const drawn = (items) =>
  flatten(items, (item) => !item.folded).map(
    ({ item, depth, chained }) => `${" ".repeat(depth)}${chained ? "→" : item.spawned ? "*" : ""}${item.label}`,
  );

const boss = task(
  "boss",
  "step",
  [0, 30],
  [
    group("enqueued", "chain", "child", [
      task("all1", "step", [3, 20], [task("one1", "child", [6, 10]), task("one2", "child", [6, 18])]),
      task("loud", "step", [20, 28]),
    ]),
    task("side", "child", [4, 9]),
  ],
);
const steps = [boss, task("all2", "step", [30, 40], [task("one3", "child", [33, 38])])];

describe("the drawn tree", () => {
  test("tells chained steps from spawned children", () => {
    expect(drawn(itemsOf(steps))).toEqual([
      "boss",
      " *all1",
      "  *one1",
      "  *one2",
      " →loud",
      " *side",
      "→all2",
      " *one3",
    ]);
  });

  test("lines pass a row only on their way to a later one", () => {
    const lanes = flatten(itemsOf(steps), () => true).map((row) => row.lanes.map((l) => l.kind + l.depth).join());
    expect(lanes).toEqual([
      "",
      "chain0,spawn1",
      "chain0,spawn1,chain1,spawn2",
      "chain0,spawn1,chain1",
      "chain0,spawn1",
      "chain0",
      "",
      "",
    ]);
  });

  test("a collapse rule holds only within the service that declares it, and spares later steps", () => {
    const items = itemsOf(steps, { boss: [{ collapse: { all: "descendants" } }] });
    expect(drawn(items)).toEqual(["boss", " *all1", " →loud", " *side", "→all2", " *one3"]);
  });

  test("`self` puts neighbouring calls behind one entry", () => {
    const items = itemsOf(steps, { boss: [{ collapse: { one: "self" } }] });
    expect(drawn(items).slice(1, 4)).toEqual([" *all1", "  *one", " →loud"]);
    expect(pathTo(items, "one2").at(-2)).toMatchObject({ note: "2 calls", start: 6000, end: 18_000 });
  });
});

describe("the timeline", () => {
  test("the critical path leaves out what others outlasted, and its parts add up to the run", () => {
    const items = itemsOf(steps);
    const path = criticalPath(items);
    expect([...path].sort()).toEqual(["all1", "all2", "boss", "loud", "one2", "one3"]);
    expect(criticalTotals(items, path, 0)).toEqual({ waiting: 6000, starting: 6000, working: 28_000 });
  });

  test("in a throttled fan-out it follows the items that waited for each other", () => {
    const spans = [
      [0, 5],
      [0, 9],
      [5, 14],
      [9, 12],
    ];
    const fan = group(
      "fan",
      "forEach",
      "step",
      spans.map((span, index) => task(`item${index}`, "item", span)),
    );
    const path = criticalPath(itemsOf([{ ...fan, startedAt: at(0), finishedAt: at(14) }]));
    expect([...path].sort()).toEqual(["fan", "item0", "item2"]);
  });

  test("the back-off between attempts is waiting", () => {
    const retried = task("flaky", "step", [0, 5]);
    retried.attempts.push({ number: 2, pod: "p", createdAt: at(8) });
    const [item] = itemsOf([{ ...retried, phase: "Running", finishedAt: undefined }]);
    expect(segmentsOf(item, 9000).map((s) => [s.activity, s.to / 1000, s.failed])).toEqual([
      ["waiting", 1, undefined],
      ["starting", 2, undefined],
      ["working", 5, true],
      ["waiting", 8, undefined],
      ["starting", 9, undefined],
    ]);
  });

  test("segments tile a Task's life whatever a node's clock says", async () => {
    const time = fc.integer({ min: 0, max: 40 }).map(at);
    const attempt = fc.record({ pod: fc.constant("p"), createdAt: time, startedAt: time, finishedAt: time });
    const property = fc.property(fc.array(attempt, { maxLength: 3 }), (attempts) => {
      const segments = segmentsOf(itemsOf([{ ...task("t", "step", [10, 30]), attempts }])[0], 0);
      expect([...segments.map((s) => s.from), 30_000]).toEqual([10_000, ...segments.map((s) => s.to)]);
      expect(segments.every((s) => s.to > s.from)).toBe(true);
    });
    await fc.assert(property, { seed: 1 });
  });

  test("ticks and durations are round", () => {
    expect(ticksBetween(1200, 9000, 8)).toEqual([2000, 3000, 4000, 5000, 6000, 7000, 8000, 9000]);
    expect([-5, 999.6, 9960, 59_600, 3_600_000, 90_000_000].map(formatSpan)).toEqual([
      "0ms",
      "1.0s",
      "10s",
      "1m 0s",
      "1h 0m",
      "1d 1h",
    ]);
  });
});
