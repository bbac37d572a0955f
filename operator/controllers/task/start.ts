import { durationMs, timestamp } from "../../api/duration.ts";
import { own, parseJson } from "../../api/json.ts";
import { formatCount, LIMITS } from "../../api/limits.ts";
import type { TaskStatus } from "../../api/resources.ts";
import { typeMessage } from "../../engine/arguments.ts";
import { type Failure, failure } from "../../engine/progress.ts";
import { nextAttemptAt, withAttempt } from "../../engine/retry.ts";
import { failedWith, SUCCEEDED } from "../../engine/status.ts";
import { namespaceRefusal, serviceRefusal } from "../../pods/policy.ts";
import { cancelChild } from "../offspring.ts";
import { isRefusalWait } from "../refusals.ts";
import { interruptedPodStopsAt, withResults } from "./finish.ts";
import { launch } from "./launch.ts";
import { recall } from "./memo.ts";
import { type TaskContext, type TaskUpdate, type Work, waiting, working } from "./work.ts";

export const hasPod = ({ service }: Work): boolean => service.script !== undefined || service.container !== undefined;

async function callFailure(
  { values, settings }: TaskContext,
  { task, name, service, inputs }: Work,
): Promise<Failure | undefined> {
  const { namespace } = task.metadata;
  const refusal = namespaceRefusal(namespace, settings) ?? serviceRefusal(service, namespace, settings);
  if (refusal) return failure("NotAllowed", refusal);
  let size = 0;
  for (const [key, slot] of Object.entries(inputs)) {
    const text = await values.text(namespace, slot);
    size += Buffer.byteLength(text);
    if (size > LIMITS.argumentBytes) {
      const what = service.children ? "its arguments and bag" : "its arguments";
      return failure(
        "ArgumentsTooLarge",
        `${what} reach ${formatCount(size)} bytes with "${key}", over the limit of ${formatCount(LIMITS.argumentBytes)}`,
      );
    }
    const param = own(service.params, key);
    const wrongType = param?.type && typeMessage(name, key, param, parseJson(text));
    if (wrongType) return failure("InvalidArgument", wrongType);
  }
  return undefined;
}

/** The last attempt must be over, and its back-off too. */
function waitForRetry(context: TaskContext, work: Work, status: TaskStatus): TaskUpdate | undefined {
  const last = status.attempts?.at(-1);
  if (!last) return undefined;
  const now = context.clock.now();
  // A script's children carry on, for its next attempt to pick up. A composite's chain is the attempt itself.
  const leftovers = hasPod(work) ? [] : [...context.cache.family(work.task).active];
  const at = Math.max(
    nextAttemptAt(status, work.retry),
    interruptedPodStopsAt(context, work.task, status),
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

/** Either takes a slot, or says how the Task goes on without one. */
function takeSlot(
  { semaphores, clock }: TaskContext,
  { task, service }: Work,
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
        ending: failedWith(failure("SemaphoreTimeout", `no slot of semaphore ${name} came free within ${timeout}`)),
      },
    };
  }
  const message = `Waiting for a slot of semaphore ${name} (limit ${claim.limit})`;
  return {
    held: false,
    ...waiting(status, clock.now(), "WaitingForSemaphore", message, Math.min(giveUpAt, lookAgainAt)),
  };
}

/** Starts the next attempt, unless something says to wait or makes it needless. */
export async function startAttempt(context: TaskContext, work: Work, before: TaskStatus): Promise<TaskUpdate> {
  const { clock, settings, semaphores } = context;
  const { task, root } = work;
  const backoff = waitForRetry(context, work, before);
  if (backoff) return backoff;
  if ((root.spec.suspend || root.spec.cancel) && !task.spec.lineage?.cleanup) {
    const semaphore = before.semaphore?.held ? before.semaphore : semaphores.leave(task);
    const [reason, message] = root.spec.cancel
      ? ["Stopping", "The run is being cancelled"]
      : ["Suspended", "The run is suspended"];
    return waiting({ ...before, semaphore }, clock.now(), reason, message);
  }
  const { startTimeout } = settings.pods;
  const refusedTooLong =
    isRefusalWait(before.reason) && clock.now() >= Date.parse(before.waitingSince ?? "") + durationMs(startTimeout);
  const refusal = refusedTooLong
    ? failure(before.reason ?? "", `still refused after ${startTimeout}: ${before.message}`)
    : await callFailure(context, work);
  if (refusal) return { status: { ...before, ending: failedWith(refusal) } };

  const remembered = await recall(context, work);
  if (remembered)
    return {
      status: { ...(await withResults(context, task, before, remembered)), ending: { ...SUCCEEDED, reason: "Cached" } },
    };
  const { held, status, wakeAt } = takeSlot(context, work, before);
  if (!held) return { status, wakeAt };

  const number = (status.attempts?.at(-1)?.number ?? 0) + 1;
  if (hasPod(work)) return launch(context, work, status, number);
  const now = timestamp(clock.now());
  return { status: withAttempt(working(status), { number, createdAt: now, startedAt: now }) };
}
