import { type Chain, type CommonStatus, isFinal, type Runnable, type Step } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { type Caller, targetAt } from "../engine/catalog.ts";
import { KnownCalls } from "../engine/known-calls.ts";
import { countsStatus } from "../engine/status.ts";
import { stepsOf } from "./children.ts";
import type { Context } from "./context.ts";

/** A composite that calls itself twice doubles at each level. */
const MOST = 2 ** 31 - 1;

/** Counts the Tasks that a run is known to need and does not have yet, from its unfinished objects. */
class Upcoming {
  readonly #context: Context;
  readonly #catalog: Catalog;
  readonly #known: KnownCalls;

  constructor(context: Context, catalog: Catalog) {
    this.#context = context;
    this.#catalog = catalog;
    this.#known = new KnownCalls(catalog);
  }

  async under(object: Runnable): Promise<number> {
    let count = await this.#own(object);
    const parents = [...this.#context.cache.children(object).active].filter((child) => !this.#isLeaf(child));
    for (const child of parents) count += await this.under(child);
    return count;
  }

  #isLeaf(object: Runnable): boolean {
    if (object.kind !== "Task") return false;
    const { script, container, children } =
      targetAt(this.#catalog, object.spec.service ?? "", object.spec.layer)?.service ?? {};
    return (script ?? container) !== undefined && !children;
  }

  #own(object: Runnable): number | Promise<number> {
    if (object.kind === "Chain") return object.spec.cancel ? 0 : this.#inChain(object);
    if (object.kind === "Workflow") return this.#unbegun(object, object.spec, undefined);
    const { service: name = "", layer } = object.spec;
    const target = targetAt(this.#catalog, name, layer);
    if (!target?.service.chain) return 0;
    const caller = { service: name, layer: target.layer };
    const hasBegun = this.#context.cache.children(object).body !== undefined;
    return hasBegun ? this.#unbegun(object, target.service, caller) : this.#known.inBody(target.service, caller);
  }

  /** In the `chain` and `finally` of a Workflow or a composite that have no Chain yet. */
  #unbegun(owner: Runnable, steps: { chain?: Step[]; finally?: Step[] }, caller: Caller): number {
    const { members, active } = this.#context.cache.children(owner);
    if (members.size === 0) return this.#known.inSteps([...(steps.chain ?? []), ...(steps.finally ?? [])], caller);
    const hasFinally = (active.size > 0 ? active : members)
      .values()
      .some(({ spec }) => spec.lineage?.role === "finally");
    return hasFinally ? 0 : this.#known.inSteps(steps.finally, caller);
  }

  async #inChain(chain: Chain): Promise<number> {
    const steps = await stepsOf(this.#context, chain);
    const children = this.#context.cache.children(chain);
    const { caller } = chain.spec.lineage ?? {};
    // The status may be a few steps behind.
    const passed = isFinal(chain.status?.phase) ? 0 : (chain.status?.step ?? 0);
    const at = steps.findLastIndex((_, index) => index >= passed && children.step(index).byIndex.size > 0);
    const step = steps[at];
    const later = this.#known.inSteps(steps.slice(Math.max(at + 1, passed)), caller);
    if (!step) return later;
    const { byIndex } = children.step(at);
    if (step.forEach) {
      const { siblings = 0 } = byIndex.values().next().value?.spec.lineage ?? {};
      return later + Math.max(siblings - byIndex.size, 0) * this.#known.inItem(step, caller);
    }
    const branches = step.graph?.map((node) => [node]) ?? step.parallel?.map((branch) => branch.chain) ?? [];
    return later + this.#known.inSteps(branches.filter((_, index) => !byIndex.has(index)).flat(), caller);
  }
}

/** It walks all that is unfinished, so it is for a root's status that is about to be written. */
export async function withUpcoming<S extends CommonStatus>(context: Context, root: Runnable, status: S): Promise<S> {
  if (!status.counts || !root.status?.catalog) return status;
  const { upcoming: _, ...counts } = status.counts;
  const count = async (): Promise<number> => new Upcoming(context, await context.values.catalog(root)).under(root);
  // Whatever keeps the services or steps from being read is for the reconcilers to report.
  const upcoming = isFinal(status.phase) ? 0 : await count().catch(() => 0);
  return { ...status, ...countsStatus({ ...counts, ...(upcoming > 0 && { upcoming: Math.min(upcoming, MOST) }) }) };
}
