import { formatCount, LIMITS } from "../api/limits.ts";
import { didYouMean, type Path, type Problem } from "../api/problems.ts";
import type { Draft, Library, Runnable, Step } from "../api/resources.ts";
import { type Catalog, type Texts, totalBytes } from "../api/stored.ts";
import { allServices, type Caller, calledTargets, reachable, rootSteps, type Target } from "./catalog.ts";
import { StaticCheck, unknownValues } from "./static-check.ts";

/** The name under which `finally` sees how `chain` ended. */
export const OUTCOME = "outcome";

function checkComposite(catalog: Catalog, { name, layer, library, service }: Target): Problem[] {
  if (!service.chain) return [];
  const check = new StaticCheck(catalog, { service: name, layer }, library);
  const path = ["spec", "services", name];
  const params = Object.keys(service.params ?? {});
  const start = { bag: unknownValues(params.filter((param) => param !== "*")), open: params.includes("*") };
  const end = check.chain(service.chain, start, (index) => [...path, "chain", index]);
  check.end(end);
  for (const [index, result] of (service.returns ?? []).entries()) {
    if (result === "*" || end.open || end.bag.has(result)) continue;
    const message = `nothing in ${name}'s chain gives "${result}"${didYouMean(result, end.bag.keys())}`;
    check.report("InvalidSpec", [...path, "returns", index], message);
  }
  return check.problems;
}

const checkComposites = (catalog: Catalog, steps: readonly Step[], caller?: Caller): Problem[] =>
  calledTargets(catalog, steps, caller).flatMap((target) => checkComposite(catalog, target));

const countSteps = (steps: readonly Step[] = []): number =>
  steps.reduce(
    (total, step) => (step.parallel ?? []).reduce((sum, branch) => sum + countSteps(branch.chain), total + 1),
    0,
  );

/** Looked at first, because checking takes time in proportion. */
function tooManySteps(catalog: Catalog, steps: readonly Step[], path: Path, caller?: Caller): Problem[] {
  const count = calledTargets(catalog, steps, caller).reduce(
    (total, { service }) => total + countSteps(service.chain),
    countSteps(steps),
  );
  const message = `${formatCount(count)} steps are over the limit of ${formatCount(LIMITS.stepsPerRun)}; use forEach for repetition`;
  return count > LIMITS.stepsPerRun ? [{ reason: "InvalidSpec", path, message }] : [];
}

/** Checks steps that start from a bag with the `known` names. Their own paths start at the step's index. */
export function checkChain(
  catalog: Catalog,
  steps: readonly Step[],
  known: Iterable<string>,
  caller?: Caller,
): Problem[] {
  const excess = tooManySteps(catalog, steps, [], caller);
  if (excess.length > 0) return excess;
  const check = new StaticCheck(catalog, caller);
  check.end(check.chain(steps, { bag: unknownValues(known), open: false }, (index) => [index]));
  return [...check.problems, ...checkComposites(catalog, steps, caller)];
}

export const catalogTexts = (catalog: Catalog): Texts =>
  new Map([...catalog].map(([name, layers]) => [name, JSON.stringify(layers)]));

function sizeProblems(catalog: Catalog): Problem[] {
  const texts = catalogTexts(catalog);
  const sizes: [string, number, number][] = [
    ...[...texts].map(([name, text]): [string, number, number] => [
      `service ${name}`,
      Buffer.byteLength(text),
      LIMITS.valueBytes,
    ]),
    ["the run's services", totalBytes(texts.values()), LIMITS.catalogBytes],
  ];
  return sizes
    .filter(([, size, limit]) => size > limit)
    .map(([what, size, limit]) => ({
      reason: "InvalidSpec",
      path: ["spec"],
      message: `the ${formatCount(size)} bytes of ${what} are over the limit of ${formatCount(limit)}`,
    }));
}

function missingLibraries({ spec }: Draft<Runnable>, libraries: ReadonlyMap<string, Library>): Problem[] {
  return (["libraries", "plugins"] as const).flatMap((field) =>
    (spec[field] ?? []).flatMap((name, index): Problem[] => {
      const message = `there is no Library "${name}"${didYouMean(name, libraries.keys())}`;
      return libraries.has(name) ? [] : [{ reason: "UnknownService", path: ["spec", field, index], message }];
    }),
  );
}

/** All that can be known to be wrong before a pod starts. The root and Libraries must have passed validateResource. */
export function checkRun(root: Draft<Runnable>, libraries: ReadonlyMap<string, Library>): Problem[] {
  const absent = missingLibraries(root, libraries);
  if (absent.length > 0) return absent;
  const catalog = allServices(root.spec, libraries);
  const excess = tooManySteps(catalog, rootSteps(root), ["spec"]);
  if (excess.length > 0) return excess;
  const check = new StaticCheck(catalog);
  const start = { bag: check.args(new Map(), root.spec.args, ["spec", "args"]), open: false };
  const pathOf = (index: number): Path =>
    root.kind === "Task" ? ["spec"] : ["spec", root.kind === "Chain" ? "steps" : "chain", index];
  let end = check.chain(root.kind === "Workflow" ? root.spec.chain : rootSteps(root), start, pathOf);
  if (root.kind === "Workflow" && root.spec.finally) {
    const bag = new Map([...end.bag, ...unknownValues([OUTCOME])]);
    end = check.chain(root.spec.finally, { ...end, bag }, (index) => ["spec", "finally", index]);
  }
  check.end(end);
  return [...check.problems, ...checkComposites(catalog, rootSteps(root)), ...sizeProblems(reachable(catalog, root))];
}
