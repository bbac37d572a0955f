import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { dump, loadAll } from "js-yaml";
import { expect, onTestFinished, test } from "vitest";
import { promtool } from "../../prometheus/prometheus.ts";
import { outputOf } from "../../support/commands.ts";

async function render(monitoring = {}) {
  const input = JSON.stringify({ crds: { install: false }, monitoring });
  return loadAll(
    await outputOf("helm", ["template", "blue", "charts/baton", "-n", "ops", "-f", "-"], { input }),
  ).filter(Boolean);
}

test("monitoring adds three objects, which fit the release and take the user's labels", async () => {
  const on = { enabled: true, labels: { team: "007" } };
  const [plain, objects] = await Promise.all([
    render(),
    render({ serviceMonitor: { ...on, interval: "5s" }, alerts: on, dashboard: { ...on, namespace: "grafana" } }),
  ]);
  const added = objects.filter(({ metadata }) => metadata.labels?.team === "007");
  expect([added.length, objects.length - plain.length]).toEqual([3, 3]);
  const [monitor, rule, dashboard] = ["ServiceMonitor", "PrometheusRule", "ConfigMap"].map((wanted) =>
    added.find(({ kind }) => kind === wanted),
  );

  const service = objects.find(
    ({ kind, spec }) => kind === "Service" && spec.ports.some(({ name }) => name === "metrics"),
  );
  expect(service.metadata.labels).toMatchObject(monitor.spec.selector.matchLabels);
  expect(monitor.spec.endpoints).toEqual([{ port: "metrics", interval: "5s" }]);

  for (const { expr } of rule.spec.groups[0].rules) {
    expect(expr.match(/baton_\w+/g)).toEqual(expr.match(/baton_\w+(?=\{job="blue-baton", namespace="ops")/g));
  }
  expect(service.metadata.name).toBe("blue-baton");
  const folder = mkdtempSync(join(tmpdir(), "baton-rules-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "rules.yaml"), dump(rule.spec));
  expect(await promtool(["check", "rules", join(folder, "rules.yaml")])).toContain("SUCCESS");

  expect(dashboard.metadata).toMatchObject({ namespace: "grafana", labels: { grafana_dashboard: "1" } });
  expect(dashboard.data["baton.json"]).toBe(readFileSync("charts/baton/monitoring/dashboard.json", "utf8"));
});
