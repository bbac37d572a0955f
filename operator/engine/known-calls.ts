import type { Service, Step } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { type Caller, resolveStep } from "./catalog.ts";

/** Counts the Tasks that steps are sure to make if all goes well. One with `when`, or with a list yet to come, counts as none. */
export class KnownCalls {
  readonly #catalog: Catalog;
  readonly #inBody = new Map<Service, number>();

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  inSteps(steps: readonly Step[] | undefined, caller: Caller): number {
    return (steps ?? []).reduce((sum, step) => sum + this.#inStep(step, caller), 0);
  }

  /** For one item of the step's `forEach`, or the whole of a step that has none. */
  inItem(step: Step, caller: Caller): number {
    if (step.approval) return 1;
    if (!step.service) return this.inSteps(step.graph ?? step.parallel?.flatMap(({ chain }) => chain), caller);
    const target = resolveStep(this.#catalog, step, caller);
    return 1 + (target ? this.inBody(target.service, { service: target.name, layer: target.layer }) : 0);
  }

  /** Under a call of a composite service. One that is cached may make none. */
  inBody(service: Service, caller: Caller): number {
    if (!service.chain || service.cache) return 0;
    if (!this.#inBody.has(service)) {
      // A service may call itself.
      this.#inBody.set(service, 0);
      this.#inBody.set(service, this.inSteps([...service.chain, ...(service.finally ?? [])], caller));
    }
    return this.#inBody.get(service) ?? 0;
  }

  #inStep(step: Step, caller: Caller): number {
    const { when, forEach } = step;
    if (when) return 0;
    const items = !forEach ? 1 : Array.isArray(forEach.in) ? Math.ceil(forEach.in.length / (forEach.batch ?? 1)) : 0;
    return items && items * this.inItem(step, caller);
  }
}
