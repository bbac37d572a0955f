import { pino } from "pino";
import { onTestFinished } from "vitest";
import { API_VERSION } from "../../../operator/api/names.ts";
import { startOperator } from "../../../operator/app/operator.ts";
import { systemClock } from "../../../operator/kube/clock.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";
import { createMonitoring } from "../../../operator/server/monitoring.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { until } from "../../support/until.ts";
import { samples } from "./stand-in.ts";

/** The real monitoring over a real operator. Its own timers run a hundred times too fast, and are noted in `pauses`. */
export function monitor(operator, { telemetry = {}, env = {}, leader = true } = {}) {
  const pauses: number[] = [];
  const clock = {
    now: () => operator.context.clock.now(),
    after(ms, callback) {
      pauses.push(ms);
      return systemClock.after(ms / 100, callback);
    },
  };
  const settings = settingsSchema.parse({
    operator: { namespace: "system" },
    telemetry: { kubernetesEvents: false, ...telemetry },
  });
  const state = { leader };
  const monitoring = createMonitoring(env);
  const context = { ...operator.context, settings, clock };
  const server = monitoring.start({ ...operator, context, isLeader: () => state.leader });
  onTestFinished(() => monitoring.stop());
  const scrape = async () => samples((await server.inject("/metrics")).body);
  const reaches = (series: string, count: number) =>
    until(async () => (await scrape())[series] >= count, { timeoutMs: 110_000 });
  return { state, pauses, scrape, reaches, stop: monitoring.stop };
}

/** The real operator without a node, so its runs are made of approvals. `clock.ahead` moves its time on. */
export async function realRuns(settings = {}) {
  const clock = { ahead: 0, now: () => Date.now() + clock.ahead, after: systemClock.after };
  const kube = new MemoryKube({ clock });
  const operator = startOperator({
    kube,
    settings: settingsSchema.parse(settings),
    log: pino({ level: "silent" }),
    clock,
  });
  onTestFinished(() => operator.stop());
  await operator.ready;

  /** `meanwhile` does what the run needs in order to succeed. */
  async function run(name: string, spec: object, meanwhile = async () => {}) {
    await kube.create("Workflow", {
      apiVersion: API_VERSION,
      kind: "Workflow",
      metadata: { namespace: "team", name },
      spec,
    });
    await meanwhile();
    return until(async () => {
      const root = await kube.get("Workflow", "team", name);
      return root.status?.phase === "Succeeded" && root;
    });
  }
  /** A run whose only step is skipped. It has two events, and both hold `args`. */
  const emptyRun = (name: string, args = {}) => run(name, { chain: [{ approval: {}, when: "false" }], args });
  /** A run of one approval that gives `values`. It has four events. */
  function approvedRun(name: string, values = {}) {
    const params = Object.fromEntries(Object.keys(values).map((key) => [key, {}]));
    return run(name, { chain: [{ approval: { params } }] }, async () => {
      const labelSelector = `baton.dev/workflow=${name}`;
      const task = await until(async () => (await kube.list("Task", { namespace: "team", labelSelector })).items[0]);
      await kube.patch("Task", "team", task.metadata.name, { spec: { decision: { approved: true, values } } });
    });
  }
  return { operator, kube, clock, emptyRun, approvedRun };
}
