import { type Chain, inputsOf, phaseOf, type Runnable, type Step, type Task } from "../api/resources.ts";
import { stepLabel } from "../api/steps.ts";
import { ValueLost } from "../api/stored.ts";
import { type Bag, bagOf, isStepKey } from "../engine/bag.ts";
import { outputsByItem } from "../engine/batch.ts";
import { targetAt } from "../engine/catalog.ts";
import { renamed } from "../engine/outputs.ts";
import { planStep } from "../engine/plan.ts";
import { gather, outputsOf } from "../engine/position.ts";
import { factsEntry, factsOf, factsRecordedBy } from "../engine/step-facts.ts";
import type { Child } from "./child-index.ts";
import { stepsOf } from "./children.ts";
import { scopeOf, supply } from "./computing.ts";
import type { Context } from "./context.ts";

const NOTHING: Bag = new Map();

/** `steps.NAME` for the step at which a Chain stopped, and for the steps inside it. */
export async function factsOfUnpassed(context: Context, chain: Chain): Promise<Bag> {
  const { step: index = 0, bag: stored, reason } = chain.status ?? {};
  const bag = bagOf(stored ?? inputsOf(chain));
  const step = phaseOf(chain) !== "Succeeded" && bag.keys().some(isStepKey) && (await stepsOf(context, chain))[index];
  if (!step) return NOTHING;
  const children = [...context.cache.children(chain).step(index).byIndex.values()];
  const found = new Map(NOTHING);
  for (const child of step.forEach ? [] : children) {
    const unpassed = child.kind === "Chain" ? await factsOfUnpassed(context, child) : NOTHING;
    for (const [key, ref] of [...factsRecordedBy(child), ...unpassed]) found.set(key, ref);
  }
  if (children.length === 0 && phaseOf(chain) !== "Failed") return found;
  const facts = factsOf(children);
  return new Map([
    ...found,
    ...factsEntry(bag, step, () => (facts.phase === "Succeeded" ? { ...facts, phase: phaseOf(chain), reason } : facts)),
  ]);
}

/** Finds the results of calls that succeeded inside steps that did not, so that `finally` can clean up after them. */
export class PartialResults {
  readonly #context: Context;
  readonly #root: Runnable;

  constructor(context: Context, root: Runnable) {
    this.#context = context;
    this.#root = root;
  }

  /** What a finished Chain's bag lacks. */
  async of(chain: Chain): Promise<Bag> {
    const { step: reached = 0, outputs } = chain.status ?? {};
    const known = bagOf(outputs);
    const found = new Map(NOTHING);
    for (const [index, step] of (await stepsOf(this.#context, chain)).entries()) {
      const passed = index < reached;
      for (const [name, ref] of renamed(step, await this.#ofStep(chain, step, index, passed))) {
        // What another step gave may be newer. A passed fan-out's own list, at any depth, only has nulls filled in.
        if (!passed || !known.has(name) || known.get(name)?.from === ref.from) found.set(name, ref);
      }
    }
    return found;
  }

  async #ofStep(chain: Chain, step: Step, index: number, passed: boolean): Promise<Bag> {
    const parts = new Map<number, Bag>();
    let anyMissed = !passed;
    for (const [place, child] of [...this.#context.cache.children(chain).step(index).byIndex]) {
      if (child.kind === "Task" && child.spec.batch) {
        for (const [item, { outputs }] of outputsByItem(child)) parts.set(item, outputs);
        continue;
      }
      const missed = await this.#missedIn(child);
      anyMissed ||= missed.size > 0;
      parts.set(place, new Map([...outputsOf(child).outputs, ...missed]));
    }
    if (!anyMissed || parts.size === 0) return NOTHING;
    if (!step.forEach) return new Map([...parts].sort(([a], [b]) => a - b).flatMap(([, part]) => [...part]));
    try {
      return await this.#lists(chain, step, index, parts);
    } catch (error) {
      // Clean-up matters more than one of its inputs.
      if (error instanceof ValueLost) return NOTHING;
      throw error;
    }
  }

  /** What a child made and did not pass up. */
  async #missedIn(child: Child): Promise<Bag> {
    const succeeded = phaseOf(child) === "Succeeded";
    if (child.kind === "Task") return succeeded ? NOTHING : this.#ofFailedTask(child);
    return new Map([...(succeeded ? NOTHING : bagOf(child.status?.outputs)), ...(await this.of(child))]);
  }

  /** A composite, or a script that handed over, gives those of its `returns` that its Chain had made. */
  async #ofFailedTask(task: Task): Promise<Bag> {
    const { cache, values } = this.#context;
    const { body, handOvers } = cache.children(task);
    const inner = body ?? [...handOvers].at(-1);
    if (!inner) return NOTHING;
    const target = targetAt(await values.catalog(this.#root), task.spec.service ?? "", task.spec.layer);
    const returns = target?.service.returns ?? [];
    const made = [...bagOf(inner.status?.outputs), ...(await this.of(inner))];
    return new Map(made.filter(([name]) => returns.includes("*") || returns.includes(name)));
  }

  async #lists(chain: Chain, step: Step, index: number, parts: ReadonlyMap<number, Bag>): Promise<Bag> {
    const { values } = this.#context;
    const { namespace } = chain.metadata;
    let count = Math.max(...parts.keys()) + 1;
    // Items that never started count too. The stored bag is the one before this step only if the Chain stopped there.
    if (index === (chain.status?.step ?? 0)) {
      const bag = bagOf(chain.status?.bag ?? inputsOf(chain));
      const plan = await supply(
        this.#context,
        namespace,
        planStep(step, bag, await scopeOf(this.#context, chain, this.#root)),
      );
      if (plan.state === "planned") count = plan.items ?? plan.count;
    }
    const items = Array.from({ length: count }, (_, place) => ({
      outputs: parts.get(place) ?? NOTHING,
      configMaps: [],
    }));
    const lists = await supply(this.#context, namespace, gather([], items, !!this.#context.store));
    if ("state" in lists) return NOTHING;
    const refs = Object.entries(await values.store(this.#root, lists, "result"));
    return new Map(refs.map(([name, ref]) => [name, { ...ref, from: stepLabel(step) }]));
  }
}
