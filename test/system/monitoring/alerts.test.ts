import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { dump, load } from "js-yaml";
import { expect, onTestFinished, test } from "vitest";
import { promtool } from "../../prometheus/prometheus.ts";
import { ROOT } from "../../support/commands.ts";

const RULES = `${ROOT}charts/baton/monitoring/alerts.yaml`;
const [{ rules }] = load(readFileSync(RULES, "utf8")).groups;

/** For each alert, an hour of samples that must fire it, and a near miss that must not. */
const CASES: Record<string, Record<string, [firing: string, quiet: string]>> = {
  BatonNoLeader: { 'leader{pod="a"}': ["1x30 0x30", "1x30 0x30"], 'leader{pod="b"}': ["0x60", "0x31 1x29"] },
  BatonReconcileErrors: {
    'reconciles_total{kind="Task", outcome="ok"}': ["0+80x60", "0+80x60"],
    'reconciles_total{kind="Task", outcome="error"}': ["0+20x60", "0+5x60"],
    'reconciles_total{kind="Task", outcome="conflict"}': ["0x60", "0+50x60"],
  },
  BatonQueueBacklog: { 'queue_depth{queue="Task"}': ["900x60", "900x50 0 900x9"] },
  BatonApiErrors: {
    'api_requests_total{code="2xx"}': ["0+80x60", "0+80x60"],
    'api_requests_total{code="429"}': ["0+20x60", "0+1x60"],
    'api_requests_total{code="404"}': ["0x60", "0+80x60"],
  },
  BatonTasksBlocked: {
    'tasks_waiting{reason="Unschedulable"}': ["2x60", "0x55 2x5"],
    'tasks_waiting{reason="AwaitingApproval"}': ["0x60", "3x60"],
  },
  BatonRunsFailing: {
    'runs_finished_total{phase="Failed"}': ["0+2x60", "0x35 3x25"],
    'runs_finished_total{phase="Succeeded"}': ["0+1x60", "0x60"],
  },
  BatonGatewayErrors: {
    'gateway_requests_total{code="2xx"}': ["0+8x60", "0+8x60"],
    'gateway_requests_total{code="504"}': ["0+2x60", "0x60"],
    'gateway_requests_total{code="429"}': ["0x60", "0+9x60"],
  },
  BatonStoreErrors: {
    'store_requests_total{outcome="ok"}': ["0+1x60", "0+8x60"],
    'store_requests_total{outcome="error"}': ["0+2x60", "0+2x60"],
  },
  BatonStoreNotSwept: {
    'store_sweeps_total{outcome="ok"}': ["4x60", "4x40 5x19"],
    'store_sweeps_total{outcome="error"}': ["0x20 1x29 2x9", "0x20 1x29 2x9"],
  },
  BatonTelemetrySinkDown: {
    'telemetry_errors_total{sink="kafka"}': ["0+4x60", "0+4x60"],
    'telemetry_sent_total{sink="kafka"}': ["7x60", "0+1x60"],
  },
  BatonTelemetryDropped: { 'telemetry_dropped_total{sink="http", reason="BufferFull"}': ["0x55 3x5", "0x20 3x40"] },
};

test.each(rules.map(({ alert }) => alert))("%s fires on its fault and not on a near miss", async (alert: string) => {
  const folder = mkdtempSync(join(tmpdir(), "baton-alerts-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const tests = [1, 0].map((firing, column) => ({
    interval: "1m",
    input_series: Object.entries(CASES[alert]).map(([series, values]) => ({
      series: `baton_${series.replace("{", '{job="baton", ')}`,
      values: values[column],
    })),
    promql_expr_test: [
      {
        expr: `count(ALERTS{alertname="${alert}", alertstate="firing"}) or vector(0)`,
        eval_time: "60m",
        exp_samples: [{ labels: "{}", value: firing }],
      },
    ],
  }));
  writeFileSync(join(folder, "cases.yaml"), dump({ rule_files: [RULES], tests }));
  expect(await promtool(["test", "rules", join(folder, "cases.yaml")])).toContain("SUCCESS");
});
