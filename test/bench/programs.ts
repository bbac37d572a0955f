import type { Service, WorkflowSpec } from "../../operator/api/resources.ts";
import { bareChain, batonChain, STEPS, settled } from "./latency.ts";
import { inTurn, report, reportRatio, spread } from "./report.ts";
import { PYTHON_IMAGE } from "./rig.ts";

/** The same work as a bare pod's, by a program that takes a word and prints a number. */
const add: Service = {
  params: { n: { type: "integer" } },
  results: { n: { type: "integer", stdout: true } },
  container: {
    image: PYTHON_IMAGE,
    command: ["python3", "-c", "import sys; print(int(sys.argv[1]) + 1)"],
    args: [{ $from: "n" }],
  },
};

export async function programs(rounds: number): Promise<void> {
  const chain = (extra: Partial<WorkflowSpec>) => settled(() => batonChain({ services: { add }, ...extra }), STEPS);
  const taken = await inTurn(rounds, {
    bare: settled(() => bareChain(false), STEPS),
    cold: chain({}),
    warm: chain({ warm: {} }),
  });
  report("20 bare pods in a row", `${spread(taken.bare)} s a step`);
  reportRatio("20 containers, from stdout to args", taken.cold, taken.bare, 1.6, "s a step");
  reportRatio("With warm pods, from an empty pool", taken.warm, taken.bare, 1, "s a step");
}
