import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { API_VERSION, LABEL } from "../../operator/api/names.ts";
import type { WorkflowSpec } from "../../operator/api/resources.ts";
import { timeBarePods } from "./bare-pods.ts";
import { readMetrics, since, writes } from "./operator.ts";
import { inTurn, report, reportRatio, spread } from "./report.ts";
import { addOne, count, expectEqual, kube, namespace, patiently, range, settle, timeRun } from "./rig.ts";

export const STEPS = 20;
const ITEMS = 200;
const AT_A_TIME = 20;

const chainSpec: WorkflowSpec = {
  args: { n: 0 },
  chain: range(STEPS).map(() => ({ service: "add" })),
  services: { add: addOne },
};

export const settled = (measure: () => Promise<number>, per: number) => async (): Promise<number> => {
  const seconds = await measure();
  await settle();
  return seconds / per;
};

export const bareChain = (withConfigMap: boolean): Promise<number> =>
  timeBarePods(
    async (add) => {
      let n = 0;
      for (const _ of range(STEPS)) n = await add(n);
      expectEqual("the bare chain's result", n, STEPS);
    },
    { withConfigMap },
  );

export async function batonChain(extra: Partial<WorkflowSpec> = {}): Promise<number> {
  const { seconds, run } = await timeRun({ ...chainSpec, ...extra });
  expectEqual("the chain's result", run.status.results, { n: STEPS });
  return seconds;
}

export async function awaitPool(pods: number): Promise<void> {
  await patiently(async () => {
    const { items } = await kube.list("Pod", { namespace, labelSelector: LABEL.pool });
    return items.filter(({ status }) => status?.phase === "Running").length >= pods;
  });
  await sleep(2000);
}

async function chainFromFilledPool(): Promise<number> {
  const spec = { services: { add: { ...addOne, warm: { pods: STEPS } } } };
  await kube.create("Library", {
    apiVersion: API_VERSION,
    kind: "Library",
    metadata: { namespace, name: "pool" },
    spec,
  });
  await awaitPool(STEPS);
  return batonChain({ services: {}, libraries: ["pool"] });
}

export async function chain(rounds: number): Promise<void> {
  const taken = await inTurn(rounds, {
    bare: settled(() => bareChain(false), STEPS),
    cold: settled(batonChain, STEPS),
    mounted: settled(() => bareChain(true), STEPS),
    empty: settled(() => batonChain({ warm: {} }), STEPS),
    filled: settled(chainFromFilledPool, STEPS),
  });
  report("20 bare pods in a row", `${spread(taken.bare)} s a step`);
  report("The same, each mounting a ConfigMap", `${spread(taken.mounted)} s a step`);
  reportRatio("20-step chain, default settings", taken.cold, taken.bare, 1, "s a step");
  reportRatio("The same", taken.cold, taken.mounted, 1.25, "s a step", "bare pods with a ConfigMap");
  reportRatio("With warm pods, from an empty pool", taken.empty, taken.bare, 0.6, "s a step");
  reportRatio("From a pool filled beforehand", taken.filled, taken.bare, 0.25, "s a step");
}

/** What the operator itself spends on a step of the default chain, up to the deletion of its pods. */
export async function step(): Promise<void> {
  const before = await readMetrics();
  await batonChain();
  await patiently(async () => (await count("Pod")) === 0);
  const spent = since(before, await readMetrics());
  const steps = spent(/^baton_step_overhead_seconds_count/);
  const quick = spent(/^baton_step_overhead_seconds_bucket.*le="0.05"/);
  const mean = (spent(/^baton_step_overhead_seconds_sum/) / steps) * 1000;
  const share = `mean ${mean.toFixed(0)} ms; ${quick} of ${steps} within 50 ms`;
  report("Operator's share of a step", share, { text: "p50 under 50 ms", met: quick > steps / 2 });
  for (const verb of ["create", "updateStatus"]) {
    const total = (part: string): number => spent(new RegExp(`^baton_api_request_duration_seconds_${part}.*"${verb}"`));
    report(`The API server's answer to ${verb}`, `mean ${((total("sum") / total("count")) * 1000).toFixed(0)} ms`);
  }
  report("API writes per step, 20 steps", (writes(spent) / STEPS).toFixed(2), {
    text: "at most 8",
    met: writes(spent) / STEPS <= 8,
  });
  const failed = spent(/^baton_api_requests_total/) - spent(/^baton_api_requests_total.*code="2xx"/);
  report("Failed API requests per step", (failed / STEPS).toFixed(2), { text: "at most 2", met: failed / STEPS <= 2 });
  await settle();
}

export async function fanOut(rounds: number): Promise<void> {
  const expected = range(ITEMS).map((n) => n + 1);
  const bare = (restricted: boolean) => (): Promise<number> =>
    timeBarePods(
      async (add) =>
        expectEqual("the bare fan-out's result", await pLimit(AT_A_TIME).map(range(ITEMS), (n) => add(n)), expected),
      { restricted },
    );
  const baton = async (): Promise<number> => {
    const each = { service: "add", forEach: { item: "n", in: range(ITEMS) }, maxParallel: AT_A_TIME };
    const { seconds, run } = await timeRun({ chain: [each], services: { add: addOne } });
    expectEqual("the fan-out's result", run.status.results, { n: expected });
    return seconds;
  };
  const taken = await inTurn(rounds, {
    bare: settled(bare(false), ITEMS),
    baton: settled(baton, ITEMS),
    restricted: settled(bare(true), ITEMS),
  });
  report("200 bare pods, 20 at a time", `${spread(taken.bare)} s an item`);
  report("The same, fit for restricted Pod Security", `${spread(taken.restricted)} s an item`);
  reportRatio("200-item fan-out, 20 at a time", taken.baton, taken.bare, 1.25, "s an item");
}
