import { durationMs } from "../api/duration.ts";
import { type Ending, isFinished, phaseOf, type Task, type TaskStatus } from "../api/resources.ts";
import { targetAt } from "../engine/catalog.ts";
import { failedInEarlierRound } from "../engine/retry.ts";
import { SUCCEEDED } from "../engine/status.ts";
import { endingAfterFinally, endingWithoutFinally } from "../engine/workflow-ending.ts";
import { reopenChild } from "../state/children.ts";
import type { Context } from "../state/context.ts";
import { FINALLY_TIMEOUT, finallyChainOf, startFinally } from "../state/finally.ts";
import { classify, REFUSAL_RETRY_MS } from "../state/refusals.ts";
import type { Finalized } from "./executor.ts";

const RUNNING: Finalized = { reason: "WaitingForChildren", message: "Its finally is running" };

/** Runs a composite service's `finally`. It comes after the last retry, since a retry needs what the earlier steps made. */
export async function runFinally(
  context: Context,
  task: Task,
  status: TaskStatus,
  ending: Ending,
): Promise<Finalized | undefined> {
  const { cache, values, clock } = context;
  const [{ body }, root] = [cache.children(task), cache.liveRoot(task)];
  if (!body || !root || ending.reason === "Cached") return undefined;
  const { service } = targetAt(await values.catalog(root), task.spec.service ?? "", task.spec.layer) ?? {};
  if (!service?.finally) return undefined;
  const { finally: steps, finallyTimeout: timeout = FINALLY_TIMEOUT } = service;
  const { round = 0 } = status;
  try {
    const request = { owner: task, root, main: body, steps, timeout, round };
    // A retry would find every step done, and would not run `finally` again to say so.
    const outcome = ending.phase === "Cancelled" && phaseOf(body) === "Succeeded" ? SUCCEEDED : ending;
    const chain = finallyChainOf(context, task, body) ?? (await startFinally(context, request, outcome));
    if (!isFinished(chain)) return RUNNING;
    if (!failedInEarlierRound(chain, round)) return { ending: endingAfterFinally(ending, chain) };
    await reopenChild(context, chain, round);
    return RUNNING;
  } catch (error) {
    const refusal = classify(error);
    if (!refusal || refusal.reason === "InternalError") throw error;
    const dueAt =
      Date.parse([body.status?.finishedAt ?? "", status.retriedAt ?? ""].sort()[1] ?? "") + durationMs(timeout);
    if (refusal.state === "failed" || !(clock.now() < dueAt))
      return { ending: endingWithoutFinally(ending, refusal.message) };
    // A quota's message changes from try to try, and each change would cost a write.
    const message = (status.reason === refusal.reason && status.message) || `finally is waiting: ${refusal.message}`;
    return { reason: refusal.reason, message, wakeAt: clock.now() + REFUSAL_RETRY_MS };
  }
}
