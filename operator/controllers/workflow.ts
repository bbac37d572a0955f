import { type Chain, type CommonStatus, type Ending, isFinished, phaseOf, type Workflow } from "../api/resources.ts";
import { literalSlot, slotsOf } from "../engine/bag.ts";
import { OUTCOME } from "../engine/check.ts";
import { CANCELLED, closeStatus, countsStatus, failedWith, failureOf, SUCCEEDED, timedOut } from "../engine/status.ts";
import type { Context } from "./context.ts";
import { abandonWith, deadlineOf, type Kinded, runSummary, type Update } from "./lifecycle.ts";
import { cancelChild, childName, createChain, reopenChild } from "./offspring.ts";

const FINALLY_TIMEOUT = "10m";

const isStale = (chain: Chain, { spec }: Workflow): boolean =>
  isFinished(chain) && phaseOf(chain) !== "Succeeded" && (chain.spec.retryCount ?? 0) < (spec.retryCount ?? 0);

/** Read from the finished Chain, so that it stays the same while `finally` runs. */
function mainEnding(context: Context, workflow: Workflow, status: CommonStatus, main: Chain): Ending {
  if (phaseOf(main) === "Succeeded") return SUCCEEDED;
  if (phaseOf(main) === "Failed") return failedWith(failureOf(main));
  const deadline = deadlineOf(context, workflow, status);
  return deadline && Date.parse(main.status?.finishedAt ?? "") >= deadline.at ? timedOut(deadline.timeout) : CANCELLED;
}

function withCleanup(ending: Ending, cleanup: Chain): Ending {
  if (phaseOf(cleanup) === "Succeeded") return ending;
  const { message, cause } = failureOf(cleanup);
  if (ending.phase === "Succeeded")
    return { phase: "Failed", reason: "FinallyFailed", message: `finally: ${message}`, cause };
  return { ...ending, message: `${ending.message}\nfinally failed too: ${message}` };
}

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
  const outcome = literalSlot(
    { phase, reason, message, task: cause?.task ?? null, service: cause?.service ?? null },
    "outcome",
  );
  const inputs = {
    ...(main.status?.bag ?? main.spec.inputs),
    ...slotsOf(await context.values.compact(workflow, new Map([[OUTCOME, outcome]]))),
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
  if (isStale(main, workflow) && !workflow.spec.cancel) {
    // The earlier round's `finally` may still be cleaning up.
    if (cache.family(workflow).active.size === 0) await reopenChild(context, main, workflow.spec.retryCount ?? 0);
    return running();
  }
  if (!isFinished(main)) {
    if (workflow.spec.cancel || clock.now() >= (deadlineOf(context, workflow, status)?.at ?? Infinity)) {
      await cancelChild(context, main);
      return running({ reason: "Stopping", message: "Waiting for its pods to stop" });
    }
    // A Chain that cannot create its next Task has no Task to say so.
    const { reason, message } = main.status ?? {};
    return running(reason && phaseOf(main) === main.status?.phase ? { reason, message } : undefined);
  }
  const ending = mainEnding(context, workflow, status, main);
  const cleanup = await finallyChain(context, workflow, main, ending);
  if (cleanup && isStale(cleanup, workflow)) {
    await reopenChild(context, cleanup, workflow.spec.retryCount ?? 0);
    return running();
  }
  if (cleanup && !isFinished(cleanup)) return running();
  const { results, resultsRefs = [] } = main.status ?? {};
  const final = { ...status, ...countsStatus(cache.tally(workflow).counts), results, resultsRefs };
  return { status: closeStatus(final, cleanup ? withCleanup(ending, cleanup) : ending, clock.now()) };
}

export const workflows = (context: Context): Kinded<Workflow> => ({
  advance: (workflow, status) => advance(context, workflow, status),
  abandon: abandonWith(context),
});
