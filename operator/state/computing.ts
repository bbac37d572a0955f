import { LRUCache } from "lru-cache";
import type { Chain, Runnable, Step } from "../api/resources.ts";
import type { Bag } from "../engine/bag.ts";
import { PAUSE, type Reading } from "../engine/compute.ts";
import { runFacts } from "../engine/expression.ts";
import { planStep, type Scope, type StepPlan } from "../engine/plan.ts";
import type { Failure } from "../engine/progress.ts";
import { sleep } from "../kube/clock.ts";
import type { Context } from "./context.ts";

/** Runs a computation of the engine, supplying the values that it asks for. */
export async function supply<T>({ values, clock }: Context, namespace: string, reading: Reading<T>): Promise<T> {
  let next = reading.next();
  while (!next.done) {
    if (next.value === PAUSE) await sleep(clock, 0);
    next = reading.next(await values.value(namespace, next.value));
  }
  return next.value;
}

export const scopeOf = async ({ values }: Context, chain: Chain, root: Runnable): Promise<Scope> => ({
  catalog: await values.catalog(root),
  caller: chain.spec.lineage?.caller,
  run: runFacts(root),
});

/** A wide step is reconciled once for each item, so planning it each time would cost the square of its width. */
export class Plans {
  readonly #context: Context;
  readonly #byChain = new LRUCache<string, { index: number; plan: StepPlan }>({ max: 64 });

  constructor(context: Context) {
    this.#context = context;
  }

  async of(chain: Chain, index: number, step: Step, bag: Bag, scope: Scope): Promise<StepPlan | Failure> {
    const { namespace, uid } = chain.metadata;
    const known = this.#byChain.get(uid);
    if (known?.index === index) return known.plan;
    const plan = await supply(this.#context, namespace, planStep(step, bag, scope));
    if (plan.state === "planned" && plan.count > 1) this.#byChain.set(uid, { index, plan });
    return plan;
  }

  forget(chain: Chain): void {
    this.#byChain.delete(chain.metadata.uid);
  }
}
