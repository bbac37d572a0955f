import { LABEL } from "../../operator/api/names.ts";
import type { WorkflowSpec } from "../../operator/api/resources.ts";
import { startFinisher, unscheduled } from "./finisher.ts";
import { cpuSeconds, readMetrics, restartOperator, since } from "./operator.ts";
import { inTurn, reportRatio } from "./report.ts";
import { count, expectEqual, patiently, range, settle, timeRun } from "./rig.ts";

const WIDTH = 5;

/** Layers of five steps, each after two of the layer before. */
function graphOf(steps: number): WorkflowSpec {
  const after = (at: number): string[] =>
    at < WIDTH ? [] : [at - WIDTH, at - WIDTH - (at % WIDTH) + ((at + 1) % WIDTH)].map((earlier) => `s${earlier}`);
  const graph = range(steps).map((at) => ({ name: `s${at}`, service: "add", after: after(at) }));
  return { args: { n: 0 }, chain: [{ graph }], services: { add: unscheduled } };
}

/** The operator's processor time for one graph, up to the deletion of its pods. */
async function cpuFor(steps: number): Promise<number> {
  const before = await readMetrics();
  const { run } = await timeRun(graphOf(steps));
  expectEqual("the graph's Tasks", run.status.counts.succeeded, steps);
  await patiently(async () => (await count("Pod", `${LABEL.run}=${run.metadata.uid}`)) === 0);
  const spent = cpuSeconds(since(before, await readMetrics()));
  await settle();
  return spent;
}

export async function graph(rounds: number): Promise<void> {
  await restartOperator();
  const finisher = await startFinisher();
  // The first run pays for compiling the operator's code, which would flatter the ratio.
  await cpuFor(200);
  const { small, large } = await inTurn(rounds, { small: () => cpuFor(20), large: () => cpuFor(200) });
  await finisher.stop();
  reportRatio("Operator's CPU time for a graph of 200 steps", large, small, 11, "s", "one of 20");
}
