import type { PlainService } from "../../api/computed.ts";
import { durationMs } from "../../api/duration.ts";
import type { Task, TaskStatus } from "../../api/resources.ts";
import { ArgumentCheck } from "../../engine/arguments.ts";
import { targetAt } from "../../engine/catalog.ts";
import type { ComputedService } from "../../engine/computed-service.ts";
import { cachedResultFiles } from "../../engine/file-values.ts";
import { namespaceRefusal } from "../../engine/policy.ts";
import { type Failure, failure } from "../../engine/progress.ts";
import { codeOf } from "../../engine/reload.ts";
import { nextAttemptAt } from "../../engine/retry.ts";
import { failedWith, SUCCEEDED, WITHDRAWN } from "../../engine/status.ts";
import { waiting } from "../../engine/task-status.ts";
import { computedFor } from "../../executors/computed.ts";
import type { Executor, TaskUpdate, Work } from "../../executors/executor.ts";
import { accountRefusal } from "../../state/accounts.ts";
import { cancelChild } from "../../state/children.ts";
import { isRefusalWait } from "../../state/refusals.ts";
import { readCachedResults } from "../../state/result-cache.ts";
import { storeRefusal } from "../../state/store-needs.ts";
import { fetchAddresses, withFetched } from "./addresses.ts";
import { forItemsLeft, settleItems, sharedPart } from "./batch.ts";
import type { TaskContext } from "./context.ts";
import { interruptedWorkStopsAt, withResults } from "./finish.ts";
import { isUnwanted } from "./withdraw.ts";

/** Why the call is not allowed, or what is wrong with its arguments. */
async function checkCall(context: TaskContext, work: Work): Promise<Failure | undefined> {
  const { values, settings } = context;
  const { task, name, service, inputs } = work;
  const { namespace } = task.metadata;
  const refusal = namespaceRefusal(namespace, settings) ?? (await accountRefusal(context, service, namespace));
  if (refusal) return failure("NotAllowed", refusal);
  const unavailable = await storeRefusal(context, namespace, work);
  if (unavailable) return unavailable;
  const check = new ArgumentCheck(name, service, !!context.store);
  for (const [key, ref] of Object.entries(inputs)) {
    const wrong = check.add(key, await values.text(namespace, ref));
    if (wrong) return wrong;
  }
  return undefined;
}

/** The service as this attempt would run it, if that is allowed too. */
async function computeCall(context: TaskContext, work: Work, attempt: number): Promise<ComputedService | Failure> {
  const computed = await computedFor(context, work, attempt);
  if ("state" in computed || computed.service === work.service) return computed;
  const onceComputed = await accountRefusal(context, computed.service, work.task.metadata.namespace);
  return onceComputed ? failure("NotAllowed", onceComputed) : computed;
}

/** The last attempt must be over, and its back-off too. */
function waitForRetry(
  context: TaskContext,
  executor: Executor,
  work: Work,
  status: TaskStatus,
): TaskUpdate | undefined {
  const last = status.attempts?.at(-1);
  if (!last) return undefined;
  const now = context.clock.now();
  const leftovers = executor.keepsChildren ? [] : [...context.cache.children(work.task).active];
  const at = Math.max(
    nextAttemptAt(status, work.retry),
    interruptedWorkStopsAt(context, work.task, status),
    leftovers.length > 0 ? Infinity : 0,
  );
  if (now >= at) return undefined;
  const update = waiting(
    status,
    now,
    "RetryBackoff",
    `Attempt ${last.number} ended with ${last.reason}; another follows: ${last.message}`,
    at,
  );
  return {
    ...update,
    afterwards: () => Promise.all(leftovers.map((child) => cancelChild(context, child))).then(() => undefined),
  };
}

/** Takes a permit of the service's semaphore. Without one, the status says that the Task waits or has given up. */
function takePermit(
  { semaphores, clock }: TaskContext,
  task: Task,
  service: PlainService,
  before: TaskStatus,
): { status: TaskStatus; held: boolean; wakeAt?: number } {
  if (!service.semaphore) return { status: before, held: true };
  const { name, timeout } = service.semaphore;
  const { claim, lookAgainAt } = semaphores.request(task, service.semaphore, before.semaphore);
  const status = { ...before, semaphore: claim };
  if (claim.held) return { status, held: true };
  const giveUpAt = timeout ? Date.parse(claim.since) + durationMs(timeout) : Infinity;
  if (clock.now() >= giveUpAt) {
    return {
      held: false,
      status: {
        ...status,
        ending: failedWith(failure("SemaphoreTimeout", `no permit of semaphore ${name} came free within ${timeout}`)),
      },
    };
  }
  const message = `Waiting for a permit of semaphore ${name} (limit ${claim.limit})`;
  return {
    held: false,
    ...waiting(status, clock.now(), "WaitingForSemaphore", message, Math.min(giveUpAt, lookAgainAt)),
  };
}

/** Ends the Task if the cache has its results. */
async function fromCache(context: TaskContext, work: Work, status: TaskStatus): Promise<TaskStatus> {
  const cached = await readCachedResults(context, work);
  if (!cached) return status;
  if ("state" in cached) return { ...status, ending: failedWith(cached) };
  const reused = await withResults(context, work.task, status, cached, cachedResultFiles(work.service, cached));
  return { ...reused, ending: { ...SUCCEEDED, reason: "Cached" } };
}

/** Starts the next attempt, unless something says to wait or makes it needless. */
export async function startAttempt(
  context: TaskContext,
  executor: Executor,
  work: Work,
  before: TaskStatus,
): Promise<TaskUpdate> {
  const { clock, settings, semaphores } = context;
  const { task, root } = work;
  const backoff = waitForRetry(context, executor, work, before);
  if (backoff) return backoff;
  if ((root.spec.suspend || root.spec.cancel) && !task.spec.lineage?.cleanup) {
    const semaphore = before.semaphore?.held ? before.semaphore : semaphores.leave(task);
    const [reason, message] = root.spec.cancel
      ? (["Stopping", "The run is being cancelled"] as const)
      : (["Suspended", "The run is suspended"] as const);
    return waiting({ ...before, semaphore }, clock.now(), reason, message);
  }
  const { startTimeout } = settings.pods;
  const { reason, message, waitingSince = "" } = before;
  const number = (before.attempts?.at(-1)?.number ?? 0) + 1;
  const refusal =
    isRefusalWait(reason) && clock.now() >= Date.parse(waitingSince) + durationMs(startTimeout)
      ? failure(reason, `still refused after ${startTimeout}: ${message}`)
      : await checkCall(context, sharedPart(work));
  if (refusal) return { status: { ...before, ending: failedWith(refusal) } };
  const addresses = await fetchAddresses(context, sharedPart(work), before);
  if ("status" in addresses) return addresses;
  const { fetched } = addresses;
  if (fetched) return startAttempt(context, executor, withFetched(work, fetched), { ...before, fetched });
  const call = await computeCall(context, work, number);
  if ("state" in call) return { status: { ...before, ending: failedWith(call) } };

  const settled = await (task.spec.batch ? settleItems : fromCache)(context, work, before);
  if (settled.ending) return { status: settled };
  // The turn comes first: a Task that held a semaphore while it waited for one could block the children of those that have one.
  const full = executor.needsTurn ? context.turns.take(task, root) : undefined;
  if (full) {
    const semaphore = settled.semaphore?.held ? settled.semaphore : semaphores.leave(task);
    return waiting({ ...settled, semaphore }, clock.now(), "WaitingForTurn", full);
  }
  const { held, status, wakeAt } = takePermit(context, task, call.service as PlainService, settled);
  if (!held) {
    context.turns.release(task);
    return { status, wakeAt };
  }
  // The permit or the turn may have come from an item that failed since this Task last looked.
  if (await isUnwanted(context, task, status)) return { status: { ...status, ending: WITHDRAWN } };

  const started = await executor.start(await forItemsLeft(context, work, status), status, number);
  const code = codeOf(targetAt(await context.values.catalog(root), work.name, work.layer)?.service ?? work.service);
  const attempts = started.status.attempts?.map((each) => (each.number === number ? { ...each, code } : each));
  return { ...started, status: { ...started.status, attempts } };
}
