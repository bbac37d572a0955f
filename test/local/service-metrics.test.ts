import { expect, onTestFinished, test } from "vitest";
import { createMonitoring } from "../../operator/server/monitoring.ts";
import { atOnce, MOUNTED_REPORTER, REPORTERS } from "../conformance/support/reporters.ts";
import { node, python } from "../conformance/support/services.ts";
import { useTarget } from "../support/target.ts";

const { kube, namespace, local, run, until } = useTarget();

test("every runtime's metrics are served once, and those past an attempt's limit are dropped with a warning", async () => {
  const monitoring = createMonitoring({});
  const server = monitoring.start(local().operator);
  onTestFinished(() => monitoring.stop());
  const reporters = { ...REPORTERS, mounted: MOUNTED_REPORTER };
  const greedy = {
    many_python: python("def main(task):\n    for n in range(101): task.counter('many', labels={'n': n})\n"),
    many_node: node("export default (_, task) => { for (let n = 0; n < 101; n++) task.counter('many', 1, { n }); };"),
  };
  expect((await run(atOnce({ ...reporters, ...greedy }))).status.phase).toBe("Succeeded");
  const lines = (await server.inject("/metrics")).body.split("\n");
  const of = (service: string): string[] => {
    const own = `run_namespace="${namespace}",run_service="${service}"`;
    return lines
      .filter((line) => line.includes(own))
      .map((line) => line.replace(own, "…").replace("baton_service_", ""));
  };
  for (const service of Object.keys(reporters))
    expect(of(service).sort(), service).toEqual([
      "lag{…} 3",
      'query_seconds_bucket{…,le="+Inf"} 2',
      'query_seconds_bucket{…,le="1"} 1',
      'query_seconds_bucket{…,le="2"} 1',
      "query_seconds_count{…} 2",
      "query_seconds_sum{…} 3.5",
      'rows_total{…,table="a\\"b"} 4',
    ]);
  expect(Object.keys(greedy).map((service) => of(service).length)).toEqual([100, 100]);
  expect(lines).toContain('baton_attempts_with_dropped_metrics_total{reason="call"} 2');
  expect(lines.filter((line) => /^# HELP baton_service_/.test(line) && !line.endsWith("by a service."))).toEqual([]);
  const warnings = async () => (await kube.list("Event")).items.filter(({ reason }) => reason === "MetricsDropped");
  await until(async () => (await warnings()).length === 2);
});
