import { own } from "../api/json.ts";
import type { Chain, ChainStatus, Step, Task, ValueRefs } from "../api/resources.ts";
import { stepLabel } from "../api/steps.ts";
import { type Bag, refsOf, sharedArgs, UNKNOWN, withArgs } from "../engine/bag.ts";
import { computeWhen } from "../engine/compute.ts";
import { judgeStep, type StepState } from "../engine/fan-out.ts";
import { passedOnBy } from "../engine/graph-values.ts";
import { isJudgedPerItem, type Scope, type StepPlan } from "../engine/plan.ts";
import { type Position, passStep, skipStep, tolerateStep } from "../engine/position.ts";
import type { Failure } from "../engine/progress.ts";
import { runTooLarge, tooDeep } from "../engine/run-limits.ts";
import { clip, failureOf } from "../engine/status.ts";
import { factsEntry, factsOf, factsRecordedBy, type StepFacts } from "../engine/step-facts.ts";
import type { Executor, HeadStart } from "../executors/executor.ts";
import { childName, createChain, createTask, reopenChild } from "../state/children.ts";
import { type Plans, supply } from "../state/computing.ts";
import type { Context } from "../state/context.ts";
import { factsOfUnpassed } from "../state/partial-results.ts";
import { classify } from "../state/refusals.ts";
import { collect } from "./collect.ts";
import { headStartOf } from "./head-start.ts";

/** One step of one Chain, from the position before it. */
export interface StepWork {
  chain: Chain;
  step: Step;
  position: Position;
  scope: Scope;
  plans: Plans;
  redo: ChainStatus["redo"];
  executors: readonly Executor[];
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

const wantsToRun = ({ status }: Chain | Task): boolean => status?.reason !== "RetryBackoff";

function limitFailure({ cache, settings }: Context, { chain, step }: StepWork, unstarted: number): Failure | undefined {
  const { depth = 0, cleanup } = chain.spec.lineage ?? {};
  const isGroup = step.parallel ?? step.graph;
  const tasks = cache.tasksOfRun(chain).counts.total + unstarted;
  const chains = cache.chainsInRun(chain) + (isGroup ? unstarted : 0);
  return runTooLarge({ tasks, chains }, settings.runs.maxTasks, cleanup) ?? (isGroup ? undefined : tooDeep(depth));
}

/** An item whose arguments cannot be computed still gets its child, which fails. For a single call, the step fails. */
async function startChild(
  context: Context,
  work: StepWork,
  plan: StepPlan,
  index: number,
  headStart: HeadStart | undefined,
): Promise<Failure | undefined> {
  const { chain, step, position } = work;
  const siblings = context.cache.children(chain).step(position.step).byIndex;
  const { inputs, ...child } = await supply(context, chain.metadata.namespace, plan.child(index, siblings));
  if ("state" in inputs && !step.forEach) return inputs;
  const inGraph = plan.graph && step.graph?.[index];
  const hint = inGraph
    ? stepLabel(inGraph)
    : (step.name ?? (child.kind === "Task" ? child.service : undefined) ?? stepLabel(step));
  const common = {
    // What a redo has superseded keeps its name.
    name: childName(chain, hint, `${position.step}/${index}${work.redo ? `/${work.redo.round}` : ""}`),
    retryCount: chain.spec.retryCount,
    ...("state" in inputs
      ? { inputs: {}, failure: { reason: inputs.reason, message: clip(`item ${index + 1}: ${inputs.message}`) } }
      : { inputs: refsOf(await context.values.compact(chain, inputs)) }),
  };
  const hasMany = step.forEach ?? step.parallel ?? step.graph;
  const width = step.forEach && { siblings: plan.count - plan.skipped.size, items: plan.itemsCalled };
  const place = { step: position.step, stepName: step.name, index: hasMany ? index : undefined, ...width };
  if (child.kind === "Chain") {
    const placement = {
      role: "branch",
      ...place,
      caller: chain.spec.lineage?.caller,
      after: inGraph && (inGraph.after ?? []),
    } as const;
    await createChain(context, chain, { ...common, placement, steps: child.steps, timeout: child.timeout });
  } else {
    const { kind: _, ...call } = child;
    const firstAttempt = "state" in inputs ? undefined : headStart?.reserve(common.name);
    await createTask(context, chain, { ...common, ...call, firstAttempt, placement: { role: "step", ...place } });
  }
  return undefined;
}

/** A mended service may take other params than its Task was given. */
async function inputsAfterMend(
  context: Context,
  { chain, position }: StepWork,
  plan: StepPlan,
  child: Chain | Task,
): Promise<ValueRefs | undefined> {
  if (child.kind !== "Task" || !context.cache.liveRoot(chain)?.status?.reloaded) return undefined;
  const siblings = context.cache.children(chain).step(position.step).byIndex;
  const { inputs } = await supply(
    context,
    chain.metadata.namespace,
    plan.child(child.spec.lineage?.index ?? 0, siblings),
  );
  return "state" in inputs ? undefined : refsOf(await context.values.compact(chain, inputs));
}

/** The step's plan, or false if its `when` skips it. */
async function decide(context: Context, work: StepWork): Promise<StepPlan | false | Failure> {
  const { chain, step, position, scope, plans } = work;
  const hasStarted = context.cache.children(chain).step(position.step).byIndex.size > 0;
  if (step.when && !hasStarted && !isJudgedPerItem(step, position.bag)) {
    const runs = await supply(context, chain.metadata.namespace, computeWhen(step.when, position.bag, scope.run));
    if (runs !== true) return runs;
  }
  return plans.of(chain, position.step, step, position.bag, scope);
}

const withFacts = (bag: Bag, step: Step, facts: StepFacts): Bag =>
  new Map([...bag, ...factsEntry(bag, step, () => facts)]);

/** What a step that has ended leaves in the bag besides its results. */
async function valuesLeft(
  context: Context,
  { step, position }: StepWork,
  plan: StepPlan,
  { byIndex }: StepState,
): Promise<Bag> {
  const indexes = [...byIndex.keys()].sort((a, b) => a - b);
  const left = new Map(
    plan.graph
      ? [...passedOnBy(step.graph ?? [], indexes, byIndex)].filter(
          ([name]) => !own(step.as, name) && !Object.values(step.as ?? {}).includes(name),
        )
      : [],
  );
  for (const child of step.forEach ? [] : indexes.map((index) => byIndex.get(index))) {
    const unpassed = child?.kind === "Chain" ? await factsOfUnpassed(context, child) : [];
    for (const [key, ref] of [...factsRecordedBy(child), ...unpassed]) left.set(key, ref);
  }
  return new Map([...left, ...factsEntry(position.bag, step, () => factsOf([...byIndex.values()]))]);
}

/** A failure that comes from a child is wrapped, since it already says where it began. */
async function runStep(
  context: Context,
  work: StepWork,
): Promise<StepProgress | { state: "stopped"; failure: Failure }> {
  const { chain, step, position, stopping } = work;
  const { values, cache } = context;
  const plan = await decide(context, work);
  if (!plan)
    return { state: "passed", position: skipStep(position, withFacts(position.bag, step, { phase: "Skipped" })) };
  if (plan.state === "failed") return plan;

  const round = chain.spec.retryCount ?? 0;
  const children = cache.children(chain).step(position.step);
  const verdict = judgeStep(step, plan, children, round, work.redo);
  if (verdict.state === "stopped") return { state: "stopped", failure: failureOf(verdict.by) };
  if (verdict.state === "running") {
    if (stopping) return { state: "running", unstarted: 0 };
    const unstarted = plan.count - plan.skipped.size - children.byIndex.size;
    const overLimit = verdict.start.length > 0 && limitFailure(context, work, unstarted);
    if (overLimit) return overLimit;
    const headStart = verdict.start.length > 0 ? headStartOf(context, work.executors, work) : undefined;
    const room = headStart ? headStart.width - [...children.active].filter(wantsToRun).length : Infinity;
    const start = verdict.start.slice(0, Math.max(0, Math.min(STARTS_PER_RECONCILE, room)));
    for (const child of verdict.reopen)
      await reopenChild(context, child, round, await inputsAfterMend(context, work, plan, child));
    for (const index of start) {
      const failed = await startChild(context, work, plan, index, headStart);
      if (failed) return failed;
    }
    return { state: "running", unstarted: unstarted - start.length };
  }
  // `continueOnFailure` must not pass over the children that the stop itself cancelled.
  if (stopping && [...children.unsuccessful].some((child) => child.status?.phase === "Cancelled"))
    return { state: "running", unstarted: 0 };

  const results = await collect(context, work, plan.items ?? plan.count, children);
  if ("state" in results) return results;
  const next = passStep(
    position,
    await values.compact(chain, plan.bag),
    results,
    await valuesLeft(context, work, plan, children),
  );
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
  // Its args flow on, but for those that need computing.
  const args = [...withArgs(position.bag, sharedArgs(step), "step")].filter(
    ([, ref]) => ref.configMap !== UNKNOWN.configMap,
  );
  const after = withFacts(new Map([...position.bag, ...args]), step, { phase: "Failed", reason: progress.reason });
  const bag = await context.values.compact(chain, after);
  // A limit or a refusal may not strike a second time, so this cannot be derived again after a crash.
  return { state: "running", unstarted: 0, position: tolerateStep(position, bag, progress) };
}
