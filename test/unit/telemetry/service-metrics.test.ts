import { EventEmitter } from "node:events";
import { expect, test } from "vitest";
import { Registry } from "../../../operator/telemetry/registry.ts";
import { measureServices } from "../../../operator/telemetry/service-metrics.ts";

function rig() {
  const [registry, signals, clock] = [new Registry(), new EventEmitter(), { at: 0, now: () => clock.at }];
  const warnings: string[] = [];
  measureServices(registry, { signals, clock });
  signals.on("warning", (_task, _reason, message) => warnings.push(message));
  return {
    clock,
    warnings,
    report: (namespace: string, uid: string, series: object[]) =>
      signals.emit("metrics", { metadata: { namespace, uid }, spec: { service: "s" } }, 1, JSON.stringify({ series })),
    lines: async (part = "") =>
      (await registry.text()).split("\n").filter((line) => line.includes("baton_service_") && line.includes(part)),
  };
}

const counter = (value: number, labels = {}, name = "rows") => ({ kind: "counter", name, labels, value });
const hundred = (from: number) => Array.from({ length: 100 }, (_, at) => counter(1, { id: String(from + at) }));

test("a report that is heard again, or late, adds nothing, and attempts add up", async () => {
  const { report, lines } = rig();
  for (const value of [2, 5, 2, 5, 6]) report("a", "first", [counter(value)]);
  report("a", "second", [counter(10, { empty: "" }, "rows_total")]);
  expect(await lines("{")).toEqual(['baton_service_rows_total{run_namespace="a",run_service="s"} 16']);
});

test("a full namespace keeps its series, takes none from another, and makes room once some are idle", async () => {
  const { report, lines, warnings, clock } = rig();
  for (let call = 0; call < 21; call++) report("greedy", `call-${call}`, hundred(call * 100));
  report("greedy", "known", [counter(1, { id: "0" })]);
  report("modest", "other", hundred(0));
  expect([(await lines("greedy")).length, (await lines("modest")).length]).toEqual([2000, 100]);
  expect(await lines('"greedy",run_service="s",id="0"} 2')).toHaveLength(1);
  expect(warnings).toEqual([expect.stringContaining("its namespace has reached the limit of 2000 series")]);

  clock.at += 3_600_001;
  report("greedy", "later", [counter(1, { id: "new" })]);
  expect([(await lines("greedy")).length, (await lines('"new"')).length]).toEqual([2000, 1]);
  clock.at += 7 * 86_400_000 + 1;
  expect(await lines()).toEqual([]);
});

test("a gauge and a histogram of one name are both served, without a type", async () => {
  const { report, lines } = rig();
  report("a", "one", [{ kind: "gauge", name: "lag", labels: { why: "a\\\nb" }, value: -1 }]);
  report("b", "two", [{ kind: "histogram", name: "lag", labels: {}, value: 1, buckets: [], counts: [1] }]);
  expect(await lines("#")).toEqual([]);
  expect(await lines()).toHaveLength(4);
  expect(await lines("why")).toEqual([
    String.raw`baton_service_lag{run_namespace="a",run_service="s",why="a\\\nb"} -1`,
  ]);
});

test.each([
  counter(1, {}, "rows 1\nbaton_leader"),
  counter(1, { run_namespace: "another" }),
  counter(1, { 'a="b",c': "d" }),
  counter(1, { long: "x".repeat(129) }),
  { kind: "gauge", name: "lag_sum", labels: {}, value: 1 },
  { kind: "histogram", name: "lag", labels: {}, value: 1, buckets: [2, 1], counts: [0, 0, 1] },
  { kind: "histogram", name: "lag", labels: {}, value: 1, buckets: [1], counts: [1] },
])("a frame that no runtime would write is dropped: %j", async (series) => {
  const { report, lines, warnings } = rig();
  report("a", "one", [series]);
  expect([await lines(), warnings]).toEqual([[], [expect.stringContaining("not in the runtimes' format")]]);
});
