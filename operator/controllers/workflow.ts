import { durationMs, timestamp } from "../api/duration.ts";
import { type Chain, type Ending, isFinished, phaseOf, type Workflow, type WorkflowStatus } from "../api/resources.ts";
import { bagOf, refsOf } from "../engine/bag.ts";
import { deadlineOf } from "../engine/deadline.ts";
import { awaitsRedo, failedInEarlierRound } from "../engine/retry.ts";
import { clip, closeStatus, countsStatus } from "../engine/status.ts";
import { withFactsWanted } from "../engine/step-facts.ts";
import { endingAfterFinally, endingWithoutFinally, mainEnding } from "../engine/workflow-ending.ts";
import { cancelChild, childName, createChain, reopenChild } from "../state/children.ts";
import type { Context } from "../state/context.ts";
import { FINALLY_TIMEOUT, finallyChainOf, startFinally } from "../state/finally.ts";
import { classify, isRefusalWait, REFUSAL_RETRY_MS } from "../state/refusals.ts";
import type { Update } from "../state/status.ts";
import { type KindReconciler, runSummary, stopRequest } from "./lifecycle.ts";
import { hasBegun } from "./task/withdraw.ts";

const LEFTOVER_TASKS_MS = 120_000;
const STOPPING = { reason: "Stopping", message: "Waiting for its pods to stop" };

/** A Chain that cannot create its next Task has no Task to say so. */
function waitOf(chain: Chain): WorkflowStatus | undefined {
  const { phase, reason, message } = chain.status ?? {};
  return reason && phaseOf(chain) === phase ? { reason, message } : undefined;
}

const mainName = (workflow: Workflow): string => childName(workflow, "chain", "main");

const mustReopen = ({ spec }: Workflow, { redo }: WorkflowStatus, main: Chain): boolean =>
  !spec.cancel && (failedInEarlierRound(main, spec.retryCount) || awaitsRedo(main, redo));

async function mainChain(context: Context, workflow: Workflow, status: WorkflowStatus): Promise<Chain> {
  const { spec } = workflow;
  const name = mainName(workflow);
  const existing = context.cache.chainUnder(workflow, name);
  if (existing) return existing;
  const given = bagOf(status.inputs);
  const bag = spec.finally
    ? withFactsWanted(given, await context.values.catalog(workflow), spec.finally, undefined)
    : given;
  const placement = { role: "main" } as const;
  return createChain(context, workflow, {
    name,
    placement,
    steps: spec.chain,
    inputs: refsOf(bag),
    retryCount: spec.retryCount,
  });
}

function close(
  { cache, clock }: Context,
  workflow: Workflow,
  status: WorkflowStatus,
  ending: Ending,
): Update<WorkflowStatus> {
  const { results, resultsRefs = [] } = cache.chainUnder(workflow, mainName(workflow))?.status ?? {};
  const counts = countsStatus(cache.tasksOfRun(workflow).counts);
  return {
    status: closeStatus({ ...status, ...counts, results, resultsRefs, finallyDueAt: undefined }, ending, clock.now()),
  };
}

/** Why `finally` did not run, if its time ran out while the run showed that its first Task or pod was being refused. */
function whyRefusedThroughout(
  context: Context,
  cleanup: Chain,
  { reason, message }: WorkflowStatus,
): string | undefined {
  const deadline = deadlineOf(cleanup, cleanup.status ?? {}, context.settings);
  const isOutOfTime = deadline && context.clock.now() >= deadline.at && phaseOf(cleanup) !== "Succeeded";
  return isRefusalWait(reason) && isOutOfTime && !cleanup.status?.step && !hasBegun(context, cleanup, "")
    ? `still refused after ${deadline.timeout}: ${message}`
    : undefined;
}

async function advance(context: Context, workflow: Workflow, status: WorkflowStatus): Promise<Update<WorkflowStatus>> {
  const { cache, clock } = context;
  const running = (overrides?: WorkflowStatus): Update<WorkflowStatus> => ({
    status: { ...status, phase: "Running", finallyDueAt: undefined, ...runSummary(context, workflow), ...overrides },
  });
  const main = await mainChain(context, workflow, status);
  if (mustReopen(workflow, status, main)) {
    // The earlier round's `finally` may still be cleaning up.
    if (cache.children(workflow).active.size === 0) await reopenChild(context, main, workflow.spec.retryCount ?? 0);
    return running();
  }
  if (!isFinished(main)) {
    if (workflow.spec.cancel || clock.now() >= (deadlineOf(workflow, status, context.settings)?.at ?? Infinity)) {
      await cancelChild(context, main);
      return running(STOPPING);
    }
    return running(waitOf(main));
  }
  const ending = mainEnding(main, deadlineOf(workflow, status, context.settings));
  let cleanup = finallyChainOf(context, workflow, main);
  // A Chain that was refused a write ends before its Tasks do. They notice and stop, and clean-up should come after.
  const stoppedBy = Date.parse(main.status?.finishedAt ?? "") + LEFTOVER_TASKS_MS;
  if (!cleanup && cache.tasksOfRun(workflow).unfinished.size > 0 && clock.now() < stoppedBy)
    return { ...running(STOPPING), wakeAt: stoppedBy };
  const { finally: steps, finallyTimeout: timeout, retryCount: round } = workflow.spec;
  if (!steps) return close(context, workflow, status, ending);
  cleanup ??= await startFinally(context, { owner: workflow, root: workflow, main, steps, timeout, round }, ending);
  if (failedInEarlierRound(cleanup, workflow.spec.retryCount)) {
    await reopenChild(context, cleanup, workflow.spec.retryCount ?? 0);
    return running();
  }
  const why = whyRefusedThroughout(context, cleanup, status);
  // A Task that is cancelled forgets what it waited for, so the run's own status keeps that.
  if (!isFinished(cleanup)) return why ? { status } : running(waitOf(cleanup));
  return close(
    context,
    workflow,
    status,
    why ? endingWithoutFinally(ending, why) : endingAfterFinally(ending, cleanup),
  );
}

/**
 * A refused write must not make a run skip `finally` in silence. Once `chain` is over or has been told to stop, the run
 * waits up to `finallyTimeout` for the refusal to pass, and then says that `finally` did not run.
 */
function afterRefusal(
  context: Context,
  workflow: Workflow,
  status: WorkflowStatus,
  error: unknown,
): Update<WorkflowStatus> {
  const { cache, clock, settings } = context;
  const refusal = classify(error);
  if (!refusal || !workflow.spec.finally || refusal.reason === "InternalError") throw error;
  const main = cache.chainUnder(workflow, mainName(workflow));
  const isOver = main && isFinished(main) && !mustReopen(workflow, status, main);
  const ending = isOver
    ? mainEnding(main, deadlineOf(workflow, status, settings))
    : stopRequest(context, workflow, status);
  if (!ending) throw error;
  const now = clock.now();
  const { finallyTimeout = FINALLY_TIMEOUT } = workflow.spec;
  const dueAt = status.finallyDueAt ? Date.parse(status.finallyDueAt) : now + durationMs(finallyTimeout);
  if (refusal.state === "failed")
    return close(context, workflow, status, endingWithoutFinally(ending, refusal.message));
  if (now >= dueAt) {
    const why = `still refused after ${finallyTimeout}: ${refusal.message}`;
    return close(context, workflow, status, endingWithoutFinally(ending, why));
  }
  // A quota's message changes from try to try, and each change would cost a write.
  const message =
    status.finallyDueAt && status.reason === refusal.reason
      ? status.message
      : clip(`finally is waiting: ${refusal.message}`);
  return {
    status: { ...status, phase: "Running", reason: refusal.reason, message, finallyDueAt: timestamp(dueAt) },
    wakeAt: Math.min(now + REFUSAL_RETRY_MS, dueAt),
  };
}

export const workflows = (context: Context): KindReconciler<Workflow> => ({
  advance: (workflow, status) =>
    advance(context, workflow, status).catch((error: unknown) => afterRefusal(context, workflow, status, error)),
  abandon({ spec }, status, ending) {
    // A run that was refused for a mistake had nothing to clean up, and its message is the list of mistakes.
    const isNews = spec.finally && (status.catalog || ["Cancelled", "Timeout"].includes(ending.reason));
    const why = status.catalog ? "the run could not go on" : "the run had not started";
    return closeStatus(status, isNews ? endingWithoutFinally(ending, why) : ending, context.clock.now());
  },
});
