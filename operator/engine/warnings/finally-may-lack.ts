import { own } from "../../api/json.ts";
import { expressionIn, referenceIn } from "../bag.ts";
import { bagName } from "../cel/syntax.ts";
import { OUTCOME } from "../check.ts";
import { nodesIn } from "../expression.ts";
import { type Site, seenByBody } from "./walk.ts";
import type { Warning } from "./warning.ts";

/** The names that a condition tests for, and those that it reads. */
function namesIn(when: string | undefined): { tested: string[]; read: string[] } {
  const nodes = when ? nodesIn(when) : [];
  const tests = nodes.flatMap(([node, locals]) => {
    const probe = node.op === "call" && node.args[0] === "has" ? node.args[1][0] : undefined;
    const isTest = node.op === "in" || node.op === ".?" || node.op === "[?]";
    return (probe ? bagName([probe, locals]) : isTest ? bagName([node, locals]) : undefined) ?? [];
  });
  return { tested: tests, read: nodes.flatMap((scoped) => bagName(scoped) ?? []) };
}

/** The names in the bag before a step without which it fails. */
function neededBy(site: Site): string[] {
  const { step, target } = site;
  const seen = seenByBody(site);
  const params = Object.entries(target?.service.params ?? {}).flatMap(([name, param]) => {
    const given = own(step.with, name) ?? own(step.args, name);
    if (given !== undefined) return referenceIn(given) ?? [];
    if (seen.get(name)?.forward || (!param.optional && param.default === undefined)) return name;
    return seen.has(name) && !seen.get(name)?.late ? [] : (referenceIn(param.default) ?? []);
  });
  const expressions = [step.args, step.with].flatMap((values) => Object.values(values ?? {})).map(expressionIn);
  const computedFrom = expressions
    .map(namesIn)
    .flatMap(({ read, tested }) => read.filter((name) => !tested.includes(name)));
  return [...params, ...computedFrom, referenceIn(step.forEach?.in) ?? ""].filter((name) => seen.get(name)?.late);
}

/** `finally` also runs when `chain` stopped before it gave a result, and then a step that needs it fails. */
export function* lackingInFinally(sites: readonly Site[]): Generator<Warning> {
  for (const site of sites.filter(({ inFinally }) => inFinally)) {
    const { tested, read } = namesIn(site.step.when);
    // Its author has thought of failure: one result may well vouch for another.
    if (read.includes(OUTCOME) || tested.some((name) => site.known.get(name)?.late)) continue;
    for (const name of new Set([...neededBy(site), ...read.filter((other) => site.known.get(other)?.late)])) {
      const cure = site.step.when ? `start its when with has(bag.${name}) &&` : `add when: has(bag.${name})`;
      const message = `this step fails if the chain stops before it gives "${name}"; ${cure}`;
      yield { code: "finally-may-lack", path: site.path, message };
    }
    yield* lackingInFinally(site.branches.flat());
  }
}
