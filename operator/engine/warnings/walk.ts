import { Graph } from "../../api/graph.ts";
import { type JsonObject, own } from "../../api/json.ts";
import { LIMITS } from "../../api/limits.ts";
import type { Path } from "../../api/problems.ts";
import type { Draft, Param, Runnable, Step } from "../../api/resources.ts";
import { isArgsAlone } from "../../api/steps.ts";
import type { Catalog } from "../../api/stored.ts";
import { expressionIn, referenceIn, sharedArgs } from "../bag.ts";
import { type Caller, resolveService, type Target } from "../catalog.ts";
import { OUTCOME } from "../check.ts";
import { computedNames, renamed } from "../outputs.ts";
import { type Reads, readsOf, readsOfBody, referencesIn } from "./reads.ts";

// Walks a run's or a composite's steps once, and notes at each what the warnings need to know.

export interface Value {
  /** Why it is known to be text, if it is. */
  text?: string;
  /** It is not there if the run's `chain` stops early. */
  late?: boolean;
  /** It is a reference that waits for this name. */
  waitsFor?: string;
  /** It is or was such a reference. While it waits, it fails even a param that is optional. */
  forward?: boolean;
}

export type Known = ReadonlyMap<string, Value>;

/** A step in its place. */
export interface Site {
  step: Step;
  path: Path;
  target?: Target;
  inFinally: boolean;
  /** The bag before the step's args. */
  known: Known;
  /** The step's own results, without `"*"`. */
  results: Known;
  readByBody: Reads;
  /** By the steps after it, which see its args and results. */
  readLater: Reads;
  branches: Site[][];
}

type Placed = Pick<Site, "step" | "path" | "inFinally">;

const place = (steps: readonly Step[], path: Path, inFinally = false): Placed[] =>
  steps.map((step, index) => ({ step, path: [...path, index], inFinally }));

const typed = (params: Record<string, Param> = {}): Map<string, Value> =>
  new Map(
    Object.entries(params).map(([name, { type }]) => [name, type === "string" ? { text: "its type is string" } : {}]),
  );

export function knownAfterArgs(known: Known, args: JsonObject = {}, late = false): Known {
  const resolve = (name: string, hops: number): Value => {
    const wanted = referenceIn(args[name]);
    if (wanted === undefined)
      return typeof args[name] === "string" && !expressionIn(args[name]) ? { text: "it is written as text" } : {};
    if (wanted !== name && own(args, wanted) !== undefined && hops > 0) return resolve(wanted, hops - 1);
    return known.get(wanted) ?? { waitsFor: wanted, forward: true, late: true };
  };
  const names = Object.keys(args);
  const after = new Map(known);
  for (const name of names) {
    const value = resolve(name, names.length);
    after.set(name, { ...value, late: value.late || (late && (known.get(name)?.late ?? !known.has(name))) });
  }
  return after;
}

/** An `sh` result is text unless the script writes NAME.json, which it may also do by a computed name. */
function writesAsText({ service: { script, results } }: Target, name: string): boolean {
  if (script?.language !== "sh" || own(results, name) || !script.source?.includes(name)) return false;
  return !script.source.includes(`${name}.json`) && !/(\$\w{1,64}|[})"'])\.json/.test(script.source);
}

export class Walk {
  readonly #catalog: Catalog;
  readonly #composites = new Map<string, { sites: Site[]; end: Known }>();
  #depth = 0;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  /** The run's own `args` come first, as a step that calls nothing. */
  run(root: Draft<Runnable>): Site[] {
    const start: Placed = { step: { args: root.spec.args }, path: ["spec"], inFinally: false };
    if (root.kind === "Task") {
      const { args, service, approval } = root.spec;
      return this.#chain([{ ...start, step: { args, service, approval } }], new Map(), []).sites;
    }
    const steps =
      root.kind === "Chain"
        ? place(root.spec.steps ?? [], ["spec", "steps"])
        : [...place(root.spec.chain, ["spec", "chain"]), ...place(root.spec.finally ?? [], ["spec", "finally"], true)];
    return this.#chain([start, ...steps], new Map(), []).sites;
  }

  composite({ name, layer, service }: Target): { sites: Site[]; end: Known } {
    const key = `${name}/${layer}`;
    let walked = this.#composites.get(key);
    if (!walked) {
      // A composite may call itself.
      this.#composites.set(key, { sites: [], end: new Map() });
      const path = ["spec", "services", name];
      const steps = [
        ...place(service.chain ?? [], [...path, "chain"]),
        ...place(service.finally ?? [], [...path, "finally"], true),
      ];
      this.#depth++;
      walked = this.#chain(steps, typed(service.params), service.returns ?? [], { service: name, layer });
      this.#depth--;
      this.#composites.set(key, walked);
    }
    return walked;
  }

  #chain(steps: Placed[], start: Known, readAtEnd: Iterable<string>, caller?: Caller): { sites: Site[]; end: Known } {
    // A reference may wait for a name that a later step sets.
    const referred = steps.flatMap(({ step }) => referencesIn(Object.values(step.args ?? {})));
    let reads: Reads = new Set([...readAtEnd, ...referred]);
    const readLater: Reads[] = [];
    for (const { step } of steps.toReversed()) {
      readLater.unshift(reads);
      reads = new Set([...reads, ...readsOf(this.#catalog, step, caller)]);
    }
    let known = start;
    const sites = steps.map((placed, index): Site => {
      if (placed.inFinally && steps[index - 1]?.inFinally === false) known = new Map(known).set(OUTCOME, {});
      const site = this.#site(placed, known, readLater[index] ?? reads, caller);
      known = knownAfter(site);
      return site;
    });
    return { sites, end: known };
  }

  #site(placed: Placed, known: Known, readLater: Reads, caller: Caller): Site {
    const { step, path, inFinally } = placed;
    const target = step.service ? resolveService(this.#catalog, step.service, caller) : undefined;
    const branches = (step.parallel ?? []).map(({ chain }, branch) => {
      const steps = place(chain, [...path, "parallel", branch, "chain"], inFinally);
      return this.#chain(steps, seenByBody({ step, known }), [], caller).sites;
    });
    if (step.graph) branches.push(...this.#graph(placed, step.graph, seenByBody({ step, known }), readLater, caller));
    const results = target ? this.#resultsOf(target) : typed(step.approval?.params);
    for (const inner of branches.flat()) {
      for (const [name, value] of inner.results) results.set(name, results.has(name) ? {} : value);
    }
    if (step.forEach) for (const name of results.keys()) results.set(name, {});
    const readByBody = new Set(readsOfBody(this.#catalog, step, caller));
    return { ...placed, target, known, results: renamed(step, results), readByBody, readLater, branches };
  }

  /** Each step of a graph counts as a branch of its own. */
  #graph({ path, inFinally }: Placed, steps: Step[], start: Known, readAfter: Reads, caller: Caller): Site[][] {
    const graph = new Graph(steps);
    const sorted = graph.sort();
    const reads = new Set([...readAfter, ...steps.flatMap((step) => readsOf(this.#catalog, step, caller))]);
    const sites: Site[] = [];
    for (const index of "order" in sorted ? sorted.order : []) {
      const step = steps[index] as Step;
      const given = graph
        .ancestors(index)
        .flatMap((ancestor) => [
          ...computedNames(steps[ancestor] as Step).map((name): [string, Value] => [name, {}]),
          ...(sites[ancestor]?.results ?? []),
        ]);
      // The args of a step that calls something go no further than that step.
      const readLater = isArgsAlone(step) ? reads : new Set(referencesIn(Object.values(step.args ?? {})));
      sites[index] = this.#site(
        { step, path: [...path, "graph", index], inFinally },
        new Map([...start, ...given]),
        readLater,
        caller,
      );
    }
    return sites.map((site) => [site]);
  }

  #resultsOf(target: Target): Map<string, Value> {
    const inner = target.service.chain && this.#depth < LIMITS.callDepth ? this.composite(target).end : undefined;
    const names = (target.service.returns ?? []).filter((name) => name !== "*");
    const why = `${target.name} is an sh script`;
    return new Map(names.map((name) => [name, { text: writesAsText(target, name) ? why : inner?.get(name)?.text }]));
  }
}

/** The bag that a step's service, approval or branches see. */
export const seenByBody = ({ step, known }: Pick<Site, "step" | "known">): Known =>
  knownAfterArgs(step.forEach ? new Map(known).set(step.forEach.item, {}) : known, step.args);

const mayGiveAnyName = ({ step, target, branches }: Site): boolean =>
  target ? (target.service.returns?.includes("*") ?? false) : !!step.service || branches.flat().some(mayGiveAnyName);

function knownAfter(site: Site): Known {
  const { step, path, known, results, inFinally } = site;
  const isStart = path.length === 1;
  const after = new Map(knownAfterArgs(known, sharedArgs(step), !inFinally && !isStart));
  for (const [name, { text }] of results) {
    const before = after.get(name);
    after.set(name, { text, late: !inFinally && (!before || before.late) });
  }
  const [isOpen, mayNotRun] = [mayGiveAnyName(site), step.when !== undefined || step.continueOnFailure];
  for (const [name, written] of after) {
    const awaited = written.waitsFor === undefined ? undefined : after.get(written.waitsFor);
    const value = awaited ? { ...awaited, forward: true } : written;
    const mayStayOtherwise = mayNotRun && known.has(name) && !known.get(name)?.text;
    const unsure = mayStayOtherwise || (isOpen && !results.has(name));
    after.set(name, unsure ? { ...value, text: undefined } : value);
  }
  return after;
}

export const withBranchSites = (sites: readonly Site[]): Site[] =>
  sites.flatMap((site) => [site, ...withBranchSites(site.branches.flat())]);
