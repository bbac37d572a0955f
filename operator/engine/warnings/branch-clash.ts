import { Graph } from "../../api/graph.ts";
import type { Site } from "./walk.ts";
import type { Warning } from "./warning.ts";

const alwaysGives = (site: Site, name: string): boolean =>
  site.results.has(name) &&
  site.step.when === undefined &&
  !site.step.continueOnFailure &&
  (site.branches.length === 0 || site.branches.flat().some((inner) => alwaysGives(inner, name)));

/** Branches' results merge in written order, so of two with one name the first is lost. */
export function* branchClashes({ step, branches, results, readLater }: Site): Generator<Warning> {
  const graph = step.graph && new Graph(step.graph);
  for (const name of branches.length > 1 ? results.keys() : []) {
    // A later branch that may be skipped is an alternative, not a clash.
    const winner = branches.findLastIndex((sites) => sites.some((site) => alwaysGives(site, name)));
    // A name that a branch hands from step to step has done its work, unless it is wanted afterwards.
    const loser = branches.slice(0, Math.max(winner, 0)).findIndex((sites, at) => {
      const last = sites.findLast((site) => site.results.has(name));
      if (graph) return last && readLater.has(name) && !graph.ancestors(winner).includes(at);
      return last && (readLater.has(name) || !last.readLater.has(name));
    });
    const site = branches[winner]?.findLast((candidate) => alwaysGives(candidate, name));
    if (loser < 0 || !site) continue;
    const cure = `keep both by renaming one, with as: {${name}: another_name}`;
    const message = `this "${name}" replaces the one that ${graph ? "graph" : "parallel"}[${loser}] returns; ${cure}`;
    yield { code: "branch-clash", path: site.path, message };
  }
}
