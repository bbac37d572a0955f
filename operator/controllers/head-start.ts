import type { Chain, Runnable, Step } from "../api/resources.ts";
import { resolveService } from "../engine/catalog.ts";
import { defaultsAt, withDefaults } from "../engine/defaults.ts";
import type { Scope } from "../engine/plan.ts";
import { codeOf } from "../engine/reload.ts";
import type { Executor, HeadStart } from "../executors/executor.ts";
import type { Context } from "../state/context.ts";

const takesTurns = (root: Runnable, { spec }: Chain): boolean =>
  root.spec.maxParallel !== undefined || (spec.lineage?.within ?? []).some(({ maxParallel }) => maxParallel);

/** None where a Task's start has more to record than its attempt: a turn, a permit, a batch or `retry.maxDuration`. */
export function headStartOf(
  { cache, settings }: Context,
  executors: readonly Executor[],
  { chain, step, scope }: { chain: Chain; step: Step; scope: Scope },
): HeadStart | undefined {
  const root = cache.liveRoot(chain);
  const target = step.service ? resolveService(scope.catalog, step.service, scope.caller) : undefined;
  const executor = target && executors.find((each) => each.runs(target.service));
  if (!root || !target || !executor?.headStart || step.forEach?.batch || takesTurns(root, chain)) return undefined;
  const service = withDefaults(target.service, defaultsAt(scope.catalog, chain.spec.lineage, root, settings));
  if (service.semaphore || (step.retry ?? service.retry)?.maxDuration || root.spec.suspend) return undefined;
  return executor.headStart({ ...target, service, root }, codeOf(target.service));
}
