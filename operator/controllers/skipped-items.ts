import { LRUCache } from "lru-cache";
import { formatCount, LIMITS } from "../api/limits.ts";
import type { Chain, Step } from "../api/resources.ts";
import { type StepPlan, shouldRun } from "../engine/plan.ts";
import type { Position } from "../engine/position.ts";
import { type Failure, failure } from "../engine/progress.ts";
import { sleep } from "../kube/clock.ts";
import type { Context } from "../state/context.ts";

/** Other work gets a turn after this much processor time. */
const TURN_MS = 20;

const threadMs = (): number => {
  const { user, system } = process.threadCpuUsage();
  return (user + system) / 1000;
};

/** A fan-out is reconciled once for each item, so judging every item each time would cost the square of its width. */
const known = new WeakMap<Context["cache"], LRUCache<string, ReadonlySet<number>>>();

/** The items for which the step's `when` is false. */
export async function skippedItems(
  { cache, values, clock }: Context,
  { chain, step, position }: { chain: Chain; step: Step; position: Position },
  plan: StepPlan,
): Promise<ReadonlySet<number> | Failure> {
  const remembered = known.get(cache) ?? new LRUCache({ maxSize: 500_000, sizeCalculation: ({ size }) => size + 100 });
  known.set(cache, remembered);
  const key = `${chain.metadata.uid}/${position.step}`;
  const found = remembered.get(key);
  if (found) return found;

  const skipped = new Set<number>();
  let [spent, turnBegan] = [0, threadMs()];
  for (let index = 0; index < plan.count; index++) {
    const runs = await values.supply(chain.metadata.namespace, shouldRun(step, plan.bagWithItem(index)));
    if (typeof runs !== "boolean") return { ...runs, message: `item ${index + 1}: ${runs.message}` };
    if (!runs) skipped.add(index);
    if (index < 10 || threadMs() - turnBegan < TURN_MS) continue;
    spent += threadMs() - turnBegan;
    if (spent > LIMITS.itemExpressionsMilliseconds) {
      const limit = formatCount(LIMITS.itemExpressionsMilliseconds);
      return failure(
        "InvalidExpression",
        `judging \`when\` for each item is over the limit of ${limit} ms of processor time`,
      );
    }
    await sleep(clock, 0);
    turnBegan = threadMs();
  }
  remembered.set(key, skipped);
  return skipped;
}
