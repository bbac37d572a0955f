import { own } from "../api/json.ts";
import { formatCount, LIMITS } from "../api/limits.ts";
import { didYouMean, type Path, type Problem } from "../api/problems.ts";
import type { Draft, Library, Runnable, Step } from "../api/resources.ts";
import { allSteps, stepsOfService } from "../api/steps.ts";
import { type Catalog, type Texts, totalBytes } from "../api/stored.ts";
import { expressionIn } from "./bag.ts";
import { allServices, type Caller, calledTargets, reachable, rootSteps, type Target } from "./catalog.ts";
import { computedProblems, defaultsProblems } from "./computed-service.ts";
import { expressionProblem } from "./expression.ts";
import type { KnownBag } from "./expression-check.ts";
import { shapeOf, standIn } from "./file-check.ts";
import { checkRetry, checkServiceSettings } from "./settings-check.ts";
import { StaticCheck, unknownValues } from "./static-check.ts";
import { expressionsOf } from "./step-facts.ts";
import { resultProblems } from "./typed-results.ts";

/** The name under which `finally` sees how `chain` ended. */
export const OUTCOME = "outcome";

function checkFinally(check: StaticCheck, steps: readonly Step[] | undefined, end: KnownBag, path: Path): KnownBag {
  if (!steps) return end;
  const bag = new Map([...end.bag, ...unknownValues([OUTCOME])]);
  return check.chain(steps, { ...end, bag }, (index) => [...path, index]);
}

function checkComposite(catalog: Catalog, { name, layer, library, service }: Target): Problem[] {
  const check = new StaticCheck(catalog, { service: name, layer }, library);
  const path = ["spec", "services", name];
  for (const [param, { default: written }] of Object.entries(service.params ?? {})) {
    const expression = expressionIn(written);
    const problem = expression === undefined ? undefined : expressionProblem(expression, [], true);
    if (problem) check.report("InvalidExpression", [...path, "params", param, "default"], problem);
  }
  checkServiceSettings(check.report.bind(check), service, path);
  if (!service.chain) return check.problems;
  const params = Object.keys(service.params ?? {});
  const start = {
    bag: new Map(
      params.filter((param) => param !== "*").map((param) => [param, standIn(shapeOf(own(service.params, param)))]),
    ),
    open: params.includes("*"),
    unsure: true,
  };
  const end = check.chain(service.chain, start, (index) => [...path, "chain", index]);
  check.end(checkFinally(check, service.finally, end, [...path, "finally"]));
  for (const [index, result] of (service.returns ?? []).entries()) {
    if (result === "*" || end.open || end.bag.has(result)) continue;
    const message = `nothing in ${name}'s chain gives "${result}"${didYouMean(result, end.bag.keys())}`;
    check.report("InvalidSpec", [...path, "returns", index], message);
  }
  return check.problems;
}

const checkComposites = (catalog: Catalog, steps: readonly Step[], caller?: Caller): Problem[] =>
  calledTargets(catalog, steps, caller).flatMap((target) => [
    ...checkComposite(catalog, target),
    ...computedProblems(target),
    ...resultProblems(target),
  ]);

/** Looked at first, because checking takes time in proportion. */
function tooManySteps(catalog: Catalog, steps: readonly Step[], path: Path, caller?: Caller): Problem[] {
  const inner = calledTargets(catalog, steps, caller).flatMap(({ service }) => stepsOfService(service));
  const all = [...allSteps([...steps, ...inner])];
  const over = (count: number, what: string, limit: number): Problem[] => {
    const message = `${formatCount(count)} ${what} are over the limit of ${formatCount(limit)}; use forEach for repetition`;
    return count > limit ? [{ reason: "InvalidSpec", path, message }] : [];
  };
  if (all.length > LIMITS.stepsPerRun) return over(all.length, "steps", LIMITS.stepsPerRun);
  const expressions = all.reduce((total, step) => total + expressionsOf(catalog, step, caller).length, 0);
  return over(expressions, "expressions", LIMITS.expressionsPerRun);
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
export function checkRun(
  root: Draft<Runnable>,
  libraries: ReadonlyMap<string, Library>,
  laterArgs: readonly string[] = [],
): Problem[] {
  const absent = missingLibraries(root, libraries);
  if (absent.length > 0) return absent;
  const catalog = allServices(root.spec, libraries);
  const excess = tooManySteps(catalog, rootSteps(root), ["spec"]);
  if (excess.length > 0) return excess;
  const check = new StaticCheck(catalog);
  const start = { bag: check.args(unknownValues(laterArgs), root.spec.args, ["spec", "args"], "args"), open: false };
  checkRetry(check.report.bind(check), root.spec.defaults, ["spec", "defaults"]);
  if (root.kind === "Task") checkRetry(check.report.bind(check), root.spec, ["spec"]);
  const pathOf = (index: number): Path =>
    root.kind === "Task" ? ["spec"] : ["spec", root.kind === "Chain" ? "steps" : "chain", index];
  const end = check.chain(root.kind === "Workflow" ? root.spec.chain : rootSteps(root), start, pathOf);
  check.end(checkFinally(check, root.kind === "Workflow" ? root.spec.finally : undefined, end, ["spec", "finally"]));
  return [
    ...check.problems,
    ...defaultsProblems(root.spec.defaults, ["spec"]),
    ...checkComposites(catalog, rootSteps(root)),
    ...sizeProblems(reachable(catalog, root)),
  ];
}
