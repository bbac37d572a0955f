import type { Chain, Step } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { type Bag, refsOf, sharedArgs, withArgs } from "../engine/bag.ts";
import { judgeStep, type StepState } from "../engine/fan-out.ts";
import { declaredOutputs } from "../engine/outputs.ts";
import { isJudgedPerItem, planStep, type StepPlan, shouldRun, stepLabel } from "../engine/plan.ts";
import {
  gather,
  mergeOutputs,
  type Outputs,
  outputsOf,
  type Position,
  passStep,
  skipStep,
  tolerateStep,
} from "../engine/position.ts";
import type { Failure } from "../engine/progress.ts";
import { runTooLarge, tooDeep } from "../engine/run-limits.ts";
import { failureOf } from "../engine/status.ts";
import { sleep } from "../kube/clock.ts";
import { childName, createChain, createTask, reopenChild } from "../state/children.ts";
import type { Context } from "../state/context.ts";
import { classify } from "../state/refusals.ts";
import { skippedItems } from "./skipped-items.ts";

/** One step of one Chain, from the position before it. */
export interface StepWork {
  chain: Chain;
  step: Step;
  position: Position;
  catalog: Catalog;
  /** The Chain is stopping: a step may still be passed, but nothing starts. */
  stopping: boolean;
}

export type StepProgress =
  | { state: "passed"; position: Position }
  /** `position` is set if it has moved, and must be stored before the next step starts. */
  | { state: "running"; unstarted: number; position?: Position }
  | Failure;

/** More wait for the next reconcile, so that other runs get their turn in between. */
const STARTS_PER_RECONCILE = 20;

function limitFailure({ cache, settings }: Context, { chain, step }: StepWork, unstarted: number): Failure | undefined {
  const { depth = 0, cleanup } = chain.spec.lineage ?? {};
  const tasks = cache.tasksOfRun(chain).counts.total + unstarted;
  const chains = cache.chainsInRun(chain) + (step.parallel ? unstarted : 0);
  return (
    runTooLarge({ tasks, chains }, settings.runs.maxTasks, cleanup) ?? (step.parallel ? undefined : tooDeep(depth))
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

/** The step's plan, or false if its `when` skips it. */
async function decide(context: Context, work: StepWork): Promise<StepPlan | false | Failure> {
  const { chain, step, position, catalog } = work;
  const { values, cache, clock } = context;
  const { namespace } = chain.metadata;
  const perItem = isJudgedPerItem(step, position.bag);
  if (step.when && !perItem && cache.children(chain).step(position.step).byIndex.size === 0) {
    const runs = await values.supply(namespace, shouldRun(step, position.bag));
    // An expression may take a while, and a chain may have hundreds: other work gets a turn after each.
    await sleep(clock, 0);
    if (runs !== true) return runs;
  }
  const plan = await values.supply(namespace, planStep(step, position.bag, catalog, chain.spec.lineage?.caller));
  if (plan.state === "failed" || !perItem) return plan;
  const skipped = await skippedItems(context, work, plan);
  return "state" in skipped ? skipped : { ...plan, skipped };
}

/** A failure that comes from a child is wrapped, since it already says where it began. */
async function runStep(
  context: Context,
  work: StepWork,
): Promise<StepProgress | { state: "stopped"; failure: Failure }> {
  const { chain, step, position, stopping } = work;
  const { values, cache } = context;
  const plan = await decide(context, work);
  if (!plan) return { state: "passed", position: skipStep(position) };
  if (plan.state === "failed") return plan;

  const round = chain.spec.retryCount ?? 0;
  const children = cache.children(chain).step(position.step);
  const verdict = judgeStep(step, plan, children, round);
  if (verdict.state === "stopped") return { state: "stopped", failure: failureOf(verdict.by) };
  if (verdict.state === "running") {
    if (stopping) return { state: "running", unstarted: 0 };
    const unstarted = plan.count - plan.skipped.size - children.byIndex.size;
    const overLimit = verdict.start.length > 0 && limitFailure(context, work, unstarted);
    if (overLimit) return overLimit;
    const start = verdict.start.slice(0, STARTS_PER_RECONCILE);
    for (const child of verdict.reopen) await reopenChild(context, child, round);
    for (const index of start) await startChild(context, work, plan, index);
    return { state: "running", unstarted: unstarted - start.length };
  }
  // `continueOnFailure` must not pass over the children that the stop itself cancelled.
  if (stopping && [...children.unsuccessful].some((child) => child.status?.phase === "Cancelled"))
    return { state: "running", unstarted: 0 };

  const results = await collect(context, work, plan.count, children);
  if ("state" in results) return results;
  const next = passStep(position, await values.compact(chain, plan.bag), results);
  return "state" in next ? next : { state: "passed", position: next };
}

/** Under `continueOnFailure`, a write that is refused for good fails only the step. */
function asStepFailure({ step }: StepWork, error: unknown): Failure {
  const refusal = step.continueOnFailure ? classify(error) : undefined;
  if (refusal?.state !== "failed" || refusal.reason === "InternalError") throw error;
  return refusal;
}

export async function advanceStep(context: Context, work: StepWork): Promise<StepProgress> {
  const { chain, step, position, stopping } = work;
  const progress = await runStep(context, work).catch((error: unknown) => asStepFailure(work, error));
  if (progress.state === "stopped") return progress.failure;
  if (progress.state !== "failed") return progress;
  if (!step.continueOnFailure)
    return { ...progress, message: `Step ${position.step + 1} (${stepLabel(step)}): ${progress.message}` };
  if (stopping || context.cache.children(chain).step(position.step).active.size > 0)
    return { state: "running", unstarted: 0 };
  const bag = await context.values.compact(chain, withArgs(position.bag, sharedArgs(step), "step"));
  // A limit or a refusal may not strike a second time, so this cannot be derived again after a crash.
  return { state: "running", unstarted: 0, position: tolerateStep(position, bag, progress) };
}
