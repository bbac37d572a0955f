import type { Path } from "./problems.ts";
import type { Service, Step } from "./resources.ts";

/** What a step is called in the call tree, in `after` and in `steps.NAME`. */
export const stepLabel = (step: Step): string =>
  step.name ?? step.service ?? (["approval", "parallel", "graph"] as const).find((body) => step[body]) ?? "args";

/** It only computes values. */
export const isArgsAlone = ({ service, approval, parallel, graph }: Step): boolean =>
  !(service || approval || parallel || graph);

/** The lists of steps inside a step, each with its path from the step. */
export function innerSteps({ parallel = [], graph }: Step): { steps: Step[]; path: Path }[] {
  const branches = parallel.map(({ chain }, branch) => ({ steps: chain, path: ["parallel", branch, "chain"] }));
  return graph ? [...branches, { steps: graph, path: ["graph"] }] : branches;
}

/** Every step, with those of its branches and graphs. */
export function* allSteps<S extends Step>(steps: readonly S[]): Generator<S | Step> {
  for (const step of steps) {
    yield step;
    for (const inner of innerSteps(step)) yield* allSteps(inner.steps);
  }
}

/** A composite service's own steps; none for any other. */
export const stepsOfService = (service: Service): Step[] => [...(service.chain ?? []), ...(service.finally ?? [])];
