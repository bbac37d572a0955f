import { LIMITS } from "../api/limits.ts";
import { type Chain, type ChainStatus, type Ending, isRoot, type Runnable, type Step } from "../api/resources.ts";
import { ValueLost } from "../api/stored.ts";
import { validateSteps } from "../api/validate.ts";
import type { Bag } from "../engine/bag.ts";
import { defaultsAt, withDefaults } from "../engine/defaults.ts";
import { type Position, positionOf, positionStatus } from "../engine/position.ts";
import { failureForProblems } from "../engine/progress.ts";
import { inlineResults } from "../engine/results.ts";
import { closeStatus, countsStatus, failedWith, SUCCEEDED, stoppedAfter } from "../engine/status.ts";
import { withFactsWanted } from "../engine/step-facts.ts";
import { upcomingCalls } from "../engine/upcoming-calls.ts";
import type { Executor } from "../executors/executor.ts";
import { cancelChild, stepsOf } from "../state/children.ts";
import { Plans, scopeOf } from "../state/computing.ts";
import type { Context } from "../state/context.ts";
import { isRefusalWait } from "../state/refusals.ts";
import type { Update } from "../state/status.ts";
import { supersedeSome } from "../state/tolerated.ts";
import { abandonWith, type KindReconciler, runSummary, stopRequest } from "./lifecycle.ts";
import { advanceStep, type StepProgress, type StepWork } from "./step.ts";

const DEFAULT_PODS_AHEAD = 4;

/** A result that has been deleted, or is too large to show, is left out; `resultsRefs` is what counts. */
async function shownResults({ values }: Context, namespace: string, outputs: Bag): Promise<ChainStatus["results"]> {
  const texts = new Map<string, string>();
  for (const [name, ref] of outputs) {
    try {
      const text = await values.textIfNear(namespace, ref);
      if (text !== undefined && text.length <= LIMITS.inlineResultBytes) texts.set(name, text);
    } catch (error) {
      if (!(error instanceof ValueLost)) throw error;
    }
  }
  return inlineResults(texts);
}

/** Moves past every step that is over, and advances the first one that is not. */
async function walk(
  context: Context,
  shared: Pick<StepWork, "plans" | "executors" | "redo">,
  chain: Chain,
  root: Runnable,
  steps: Step[],
  start: Position,
  stopping: boolean,
): Promise<[Position, StepProgress]> {
  const scope = await scopeOf(context, chain, root);
  let position =
    start.step > 0 ? start : { ...start, bag: withFactsWanted(start.bag, scope.catalog, steps, scope.caller) };
  for (const step of steps.slice(start.step)) {
    const progress = await advanceStep(context, { ...shared, chain, step, position, scope, stopping });
    if (progress.state === "running") return [progress.position ?? position, progress];
    if (progress.state === "failed") return [position, progress];
    position = progress.position;
  }
  return [position, { state: "passed", position }];
}

function endingOf(
  progress: StepProgress,
  stop: Ending | undefined,
  { reason, message }: ChainStatus,
): Ending | undefined {
  if (progress.state === "passed") return SUCCEEDED;
  if (!stop) return progress.state === "failed" ? failedWith(progress) : undefined;
  if (progress.state === "failed" && progress.cause) return stoppedAfter(stop, progress);
  return stop.phase === "Failed" && isRefusalWait(reason) ? { ...stop, message: `${stop.message}: ${message}` } : stop;
}

/** A script's child mostly ends within this time, and then one write records its start and its end. */
const QUIET_CHILD_MS = 3000;
const startOfQuiet = new WeakMap<Chain, string>();

function asQuietChild(chain: Chain, status: ChainStatus): Pick<Update<ChainStatus>, "status" | "quietUntil"> {
  if (chain.status || chain.spec.lineage?.role !== "child") return { status };
  const startedAt = startOfQuiet.get(chain) ?? status.startedAt ?? "";
  startOfQuiet.set(chain, startedAt);
  return { status: { ...status, startedAt }, quietUntil: Date.parse(startedAt) + QUIET_CHILD_MS };
}

async function advance(
  context: Context,
  plans: Plans,
  executors: readonly Executor[],
  chain: Chain,
  opened: ChainStatus,
  root: Runnable,
): Promise<Update<ChainStatus>> {
  const { cache, clock, values } = context;
  const { status, quietUntil } = asQuietChild(chain, opened);
  const steps = await stepsOf(context, chain);
  // Anyone can write a Chain that claims an owner, and the API server checks only two levels of steps.
  const malformed = chain.status ? undefined : failureForProblems(validateSteps(steps));
  if (malformed) return { status: closeStatus(status, failedWith(malformed), clock.now()) };

  if (await supersedeSome(context, chain, status, steps)) return { status, wakeAt: clock.now() };

  const stop = stopRequest(context, chain, status);
  const start = positionOf(chain, status);
  const [position, progress] = await walk(
    context,
    { plans, executors, redo: status.redo },
    chain,
    root,
    steps,
    start,
    stop !== undefined,
  );
  const children = cache.children(chain);
  const summary = isRoot(chain)
    ? runSummary(context, chain)
    : { ...countsStatus(children.counts), reason: undefined, message: undefined };
  const next: ChainStatus = { ...status, ...positionStatus(position), ...summary, phase: "Running" };

  const ending = endingOf(progress, stop, status);
  if (root.spec.warm) {
    const ahead =
      ending || root.spec.suspend || progress.state !== "running" ? 0 : (root.spec.warm.ahead ?? DEFAULT_PODS_AHEAD);
    const unstarted = progress.state === "running" ? progress.unstarted : 0;
    const catalog = await values.catalog(root);
    const calls = upcomingCalls(catalog, steps.slice(position.step), unstarted, ahead, chain.spec.lineage?.caller);
    const defaults = defaultsAt(catalog, chain.spec.lineage, root, context.settings);
    const services = calls.map((service) => withDefaults(service, defaults));
    for (const executor of executors) executor.expect?.(chain, root, services);
  }
  // Write at once after a step whose results are stored anew, or that would be done again on each reconcile until then.
  const urgent = steps.slice(start.step, position.step).some((step) => step.forEach ?? step.as);
  if (!ending) return { status: next, urgent, quietUntil: urgent ? undefined : quietUntil };
  if (children.active.size > 0) {
    for (const child of children.toCancel()) await cancelChild(context, child);
    return { status: next, urgent };
  }
  plans.forget(chain);
  const results = await shownResults(context, chain.metadata.namespace, position.outputs);
  return { status: closeStatus({ ...next, results }, ending, clock.now()) };
}

export function chains(context: Context, executors: readonly Executor[]): KindReconciler<Chain> {
  const plans = new Plans(context);
  return {
    advance: (chain, status, root) => advance(context, plans, executors, chain, status, root),
    abandon: abandonWith(context),
  };
}
