import type { Chain, Step } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { type Bag, refsOf } from "../engine/bag.ts";
import { judgeStep, type StepState } from "../engine/fan-out.ts";
import { declaredOutputs } from "../engine/outputs.ts";
import { planStep, type StepPlan, shouldRun, stepLabel } from "../engine/plan.ts";
import {
  gather,
  mergeOutputs,
  type Outputs,
  outputsOf,
  type Position,
  passStep,
  skipStep,
} from "../engine/position.ts";
import type { Failure } from "../engine/progress.ts";
import { tooDeep, tooManyTasks } from "../engine/run-limits.ts";
import { failureOf } from "../engine/status.ts";
import { sleep } from "../kube/clock.ts";
import { childName, createChain, createTask, reopenChild } from "../state/children.ts";
import type { Context } from "../state/context.ts";

/** One step of one Chain, from the position before it. */
export interface StepWork {
  chain: Chain;
  step: Step;
  position: Position;
  catalog: Catalog;
  /** The Chain is stopping: a step may still be passed, but nothing starts. */
  stopping: boolean;
}

export type StepProgress = { state: "passed"; position: Position } | { state: "running"; unstarted: number } | Failure;

/** More wait for the next reconcile, so that other runs get their turn in between. */
const STARTS_PER_RECONCILE = 20;

function limitFailure({ cache, settings }: Context, { chain, step }: StepWork, unstarted: number): Failure | undefined {
  return (
    tooManyTasks(cache.tasksOfRun(chain).counts.total + unstarted, settings.runs.maxTasks) ??
    (step.parallel ? undefined : tooDeep(chain.spec.lineage?.depth ?? 0))
  );
}

async function startChild(
  context: Context,
  { chain, step, position }: StepWork,
  plan: StepPlan,
  index: number,
): Promise<void> {
  const { inputs: bag, ...child } = plan.child(index);
  const inputs = refsOf(await context.values.compact(chain, bag));
  const hint = step.name ?? (child.kind === "Task" ? child.service : undefined) ?? stepLabel(step);
  const common = {
    name: childName(chain, hint, `${position.step}/${index}`),
    inputs,
    retryCount: chain.spec.retryCount,
  };
  const place = { step: position.step, stepName: step.name, index: step.forEach || step.parallel ? index : undefined };
  if (child.kind === "Chain") {
    const placement = { role: "branch", ...place, caller: chain.spec.lineage?.caller } as const;
    await createChain(context, chain, { ...common, placement, steps: child.steps, timeout: child.timeout });
    return;
  }
  const { kind: _, ...call } = child;
  await createTask(context, chain, { ...common, ...call, placement: { role: "step", ...place } });
}

async function collect(
  { values }: Context,
  { chain, step, catalog }: StepWork,
  count: number,
  children: StepState,
): Promise<Outputs | Failure> {
  const parts = Array.from({ length: count }, (_, index) => outputsOf(children.byIndex.get(index)));
  if (!step.forEach) return mergeOutputs(parts);
  const declared = declaredOutputs(catalog, step, chain.spec.lineage?.caller);
  const lists = await values.supply(chain.metadata.namespace, gather(declared, parts));
  if ("state" in lists) return lists;
  const refs = Object.entries(await values.writeAll(chain, "results", lists));
  const outputs: Bag = new Map(refs.map(([name, ref]) => [name, { ...ref, origin: "result", from: stepLabel(step) }]));
  return { outputs, configMaps: [...new Set(refs.flatMap(([, ref]) => ref.configMap ?? []))] };
}

export async function advanceStep(context: Context, work: StepWork): Promise<StepProgress> {
  const { chain, step, position, catalog, stopping } = work;
  const { values, cache } = context;
  const { namespace } = chain.metadata;
  const here = (failed: Failure): Failure => ({
    ...failed,
    message: `Step ${position.step + 1} (${stepLabel(step)}): ${failed.message}`,
  });
  const children = cache.children(chain).step(position.step);

  const runs = children.byIndex.size > 0 || (await values.supply(namespace, shouldRun(step, position.bag)));
  // An expression may take a while, and a chain may have hundreds: other work gets a turn after each.
  if (step.when && children.byIndex.size === 0) await sleep(context.clock, 0);
  if (runs === false) return { state: "passed", position: skipStep(position) };
  if (runs !== true) return here(runs);
  const plan = await values.supply(namespace, planStep(step, position.bag, catalog, chain.spec.lineage?.caller));
  if (plan.state === "failed") return here(plan);

  const round = chain.spec.retryCount ?? 0;
  const verdict = judgeStep(step, plan, cache.children(chain).step(position.step), round);
  if (verdict.state === "stopped") return failureOf(verdict.by);
  if (verdict.state === "running") {
    if (stopping) return { state: "running", unstarted: 0 };
    const unstarted = plan.count - children.byIndex.size;
    const overLimit = verdict.start.length > 0 && limitFailure(context, work, unstarted);
    if (overLimit) return here(overLimit);
    const start = verdict.start.slice(0, STARTS_PER_RECONCILE);
    for (const child of verdict.reopen) await reopenChild(context, child, round);
    for (const index of start) await startChild(context, work, plan, index);
    return { state: "running", unstarted: unstarted - start.length };
  }
  // `continueOnFailure` must not pass over the children that the stop itself cancelled.
  if (stopping && [...children.unsuccessful].some((child) => child.status?.phase === "Cancelled"))
    return { state: "running", unstarted: 0 };

  const results = await collect(context, work, plan.count, cache.children(chain).step(position.step));
  if ("state" in results) return here(results);
  const next = passStep(position, await values.compact(chain, plan.bag), results);
  return "state" in next ? here(next) : { state: "passed", position: next };
}
