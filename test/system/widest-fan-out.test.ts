import { pino } from "pino";
import { expect, it, onTestFinished } from "vitest";
import { LIMITS } from "../../operator/api/limits.ts";
import { API_VERSION } from "../../operator/api/names.ts";
import { isFinished } from "../../operator/api/resources.ts";
import { startOperator } from "../../operator/app/operator.ts";
import { systemClock as clock } from "../../operator/kube/clock.ts";
import { MemoryKube } from "../../operator/local/memory-kube.ts";
import { settingsSchema } from "../../operator/settings/settings.ts";
import { until } from "../support/until.ts";

/** Ten thousand real pods would take over an hour, so here each container exits at once with its own argument. */
class InstantCluster extends MemoryKube {
  pods = 0;
  largest = {};

  async create(kind, draft, options) {
    const created = this.#measure(await super.create(kind, draft, options));
    if (kind === "Pod") setImmediate(() => this.#run(created));
    return created;
  }

  async updateStatus(kind, object) {
    return this.#measure(await super.updateStatus(kind, object));
  }

  async *logs() {}

  #measure(object) {
    this.largest[object.kind] = Math.max(this.largest[object.kind] ?? 0, JSON.stringify(object).length);
    return object;
  }

  async #run(pod) {
    this.pods++;
    const [{ configMap }] = pod.spec.volumes.flatMap(({ projected }) => projected?.sources ?? []);
    const { data } = await this.get("ConfigMap", pod.metadata.namespace, configMap.name);
    const message = `{"same":${data[configMap.items.find(({ path }) => path === "args/n").key]}}`;
    const containerStatuses = [{ name: "main", state: { terminated: { exitCode: 0, message } } }];
    this.reportPod(pod, { phase: "Succeeded", containerStatuses }, "node");
  }
}

it("keeps every object small at the widest fan-out", { timeout: 300_000 }, async () => {
  const kube = new InstantCluster();
  const operator = startOperator({ kube, clock, settings: settingsSchema.parse({}), log: pino({ level: "silent" }) });
  onTestFinished(() => operator.stop());
  const items = Array.from({ length: LIMITS.forEachItems }, (_, n) => n);
  const spec = {
    args: { items },
    services: { echo: { params: { n: {} }, returns: ["same"], container: { image: "any" } } },
    chain: [{ service: "echo", forEach: { item: "n", in: "@items" } }],
  };
  await kube.create("Workflow", { apiVersion: API_VERSION, metadata: { namespace: "team", name: "wide" }, spec });
  const run = () => kube.get("Workflow", "team", "wide");
  await until(async () => isFinished(await run()), { timeoutMs: 290_000, intervalMs: 200 });

  const { status } = await run();
  expect(status).toMatchObject({ phase: "Succeeded", counts: { total: items.length, succeeded: items.length } });
  expect((await kube.get("ConfigMap", "team", status.resultsRefs.at(-1))).data.same).toBe(JSON.stringify(items));
  expect(kube.pods).toBe(items.length);
  // Only the user's own list and the list of results may grow with the width.
  const listBytes = JSON.stringify(items).length;
  const budgets = { Workflow: listBytes + 4096, ConfigMap: listBytes + 4096, Chain: 4096, Task: 4096, Pod: 4096 };
  for (const [kind, budget] of Object.entries(budgets)) expect(kube.largest[kind], kind).toBeLessThan(budget);
});
