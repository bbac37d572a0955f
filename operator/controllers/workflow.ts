import { type Chain, type CommonStatus, type Ending, isFinished, phaseOf, type Workflow } from "../api/resources.ts";
import { literalRef, refsOf } from "../engine/bag.ts";
import { OUTCOME } from "../engine/check.ts";
import { deadlineOf } from "../engine/deadline.ts";
import { failedInEarlierRound } from "../engine/retry.ts";
import { closeStatus, countsStatus } from "../engine/status.ts";
import { endingAfterFinally, mainEnding } from "../engine/workflow-ending.ts";
import { cancelChild, childName, createChain, reopenChild } from "../state/children.ts";
import type { Context } from "../state/context.ts";
import type { Update } from "../state/status.ts";
import { abandonWith, type KindReconciler, runSummary } from "./lifecycle.ts";

const FINALLY_TIMEOUT = "10m";

async function mainChain(context: Context, workflow: Workflow, status: CommonStatus): Promise<Chain> {
  const { metadata, spec } = workflow;
  const name = childName(workflow, "chain", "main");
  const request = {
    name,
    placement: { role: "main" },
    steps: spec.chain,
    inputs: status.inputs ?? {},
    retryCount: spec.retryCount,
  } as const;
  return context.cache.Chain.get(metadata.namespace, name) ?? createChain(context, workflow, request);
}

/** There is one for each time that the main Chain ends. */
async function finallyChain(
  context: Context,
  workflow: Workflow,
  main: Chain,
  ending: Ending,
): Promise<Chain | undefined> {
  const { metadata, spec } = workflow;
  if (!spec.finally) return undefined;
  const name = childName(workflow, "finally", `finally/${main.metadata.uid}/${main.status?.retriedAt ?? ""}`);
  const existing = context.cache.Chain.get(metadata.namespace, name);
  if (existing) return existing;
  const { phase, reason, message = "", cause } = ending;
  const outcome = literalRef(
    { phase, reason, message, task: cause?.task ?? null, service: cause?.service ?? null },
    "outcome",
  );
  const inputs = {
    ...(main.status?.bag ?? main.spec.inputs),
    ...refsOf(await context.values.compact(workflow, new Map([[OUTCOME, outcome]]))),
  };
  const timeout = spec.finallyTimeout ?? FINALLY_TIMEOUT;
  return createChain(context, workflow, {
    name,
    placement: { role: "finally" },
    steps: spec.finally,
    inputs,
    timeout,
    retryCount: spec.retryCount,
  });
}

async function advance(context: Context, workflow: Workflow, status: CommonStatus): Promise<Update<CommonStatus>> {
  const { cache, clock } = context;
  const running = (overrides?: CommonStatus): Update<CommonStatus> => ({
    status: { ...status, phase: "Running", ...runSummary(context, workflow), ...overrides },
  });
  const main = await mainChain(context, workflow, status);
  if (failedInEarlierRound(main, workflow.spec.retryCount) && !workflow.spec.cancel) {
    // The earlier round's `finally` may still be cleaning up.
    if (cache.children(workflow).active.size === 0) await reopenChild(context, main, workflow.spec.retryCount ?? 0);
    return running();
  }
  if (!isFinished(main)) {
    if (workflow.spec.cancel || clock.now() >= (deadlineOf(workflow, status, context.settings)?.at ?? Infinity)) {
      await cancelChild(context, main);
      return running({ reason: "Stopping", message: "Waiting for its pods to stop" });
    }
    // A Chain that cannot create its next Task has no Task to say so.
    const { reason, message } = main.status ?? {};
    return running(reason && phaseOf(main) === main.status?.phase ? { reason, message } : undefined);
  }
  const ending = mainEnding(main, deadlineOf(workflow, status, context.settings));
  const cleanup = await finallyChain(context, workflow, main, ending);
  if (cleanup && failedInEarlierRound(cleanup, workflow.spec.retryCount)) {
    await reopenChild(context, cleanup, workflow.spec.retryCount ?? 0);
    return running();
  }
  if (cleanup && !isFinished(cleanup)) return running();
  const { results, resultsRefs = [] } = main.status ?? {};
  const final = { ...status, ...countsStatus(cache.tasksOfRun(workflow).counts), results, resultsRefs };
  return { status: closeStatus(final, cleanup ? endingAfterFinally(ending, cleanup) : ending, clock.now()) };
}

export const workflows = (context: Context): KindReconciler<Workflow> => ({
  advance: (workflow, status) => advance(context, workflow, status),
  abandon: abandonWith(context),
});
