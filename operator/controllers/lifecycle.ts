import { timestamp } from "../api/duration.ts";
import { isStranger } from "../api/people.ts";
import { reportedReason } from "../api/reasons.ts";
import { type CommonStatus, type Ending, isFinished, isRoot, lineageOf, type Runnable } from "../api/resources.ts";
import { deadlineOf } from "../engine/deadline.ts";
import { expiryOf } from "../engine/expiry.ts";
import { failure } from "../engine/progress.ts";
import { mustReload } from "../engine/reload.ts";
import { CANCELLED, clip, closeStatus, countsStatus, failedWith, openStatus, timedOut } from "../engine/status.ts";
import { keyOf } from "../kube/store.ts";
import type { Context } from "../state/context.ts";
import { classify, REFUSAL_RETRY_MS } from "../state/refusals.ts";
import { earliest, type Update, writeStatus } from "../state/status.ts";
import { withPeople } from "./people.ts";
import { prepare } from "./prepare.ts";

// What Workflows, Chains and Tasks have in common: starting, being retried, being refused, and expiring.

export type StatusOf<T extends Runnable> = NonNullable<T["status"]>;

export interface KindReconciler<T extends Runnable> {
  /** What is known of an object that has no stored status. */
  recall?(object: T, status: StatusOf<T>): StatusOf<T>;
  /** Decides the next status of an unfinished object, once its run has been checked. */
  advance(object: T, status: StatusOf<T>, root: Runnable): Promise<Update<StatusOf<T>>>;
  /** Ends the object at once; children that are left notice, and cancel themselves. */
  abandon(object: T, status: StatusOf<T>, ending: Ending): StatusOf<T>;
}

/** Why a Chain or Task must stop, if it must. */
export function stopRequest(context: Context, object: Runnable, status: CommonStatus): Ending | undefined {
  // The owner of a late child may already be labelled finished, and so be out of the cache.
  const owner = lineageOf(object) && (context.cache.owner(object) ?? context.cache.liveRoot(object));
  if (object.spec.cancel || (owner && isFinished(owner))) return CANCELLED;
  const deadline = deadlineOf(object, status, context.settings);
  return deadline && context.clock.now() >= deadline.at ? timedOut(deadline.timeout) : undefined;
}

/** A root shows why its run waits: the reason of the Task that has waited longest. */
export function runSummary({ cache }: Context, root: Runnable): CommonStatus {
  const { counts, waiting } = cache.tasksOfRun(root);
  const [task] = waiting;
  const others = waiting.size > 1 ? ` (and ${waiting.size - 1} more waiting)` : "";
  if (root.spec.suspend)
    return { ...countsStatus(counts), reason: "Suspended", message: "No new pod starts until the run is resumed" };
  return {
    ...countsStatus(counts),
    reason: task?.status?.reason,
    message: task && clip(`Task ${task.metadata.name}: ${task.status?.message}${others}`),
  };
}

async function prepared<T extends Runnable>(
  context: Context,
  root: T,
  status: StatusOf<T>,
  kind: KindReconciler<T>,
): Promise<Update<StatusOf<T>>> {
  if (root.spec.cancel) return { status: kind.abandon(root, status, CANCELLED) };
  const result = await prepare(context, root, status);
  if (result.state === "failed") return { status: kind.abandon(root, status, failedWith(result)) };
  if (result.state === "waiting")
    return { status: { ...status, reason: result.reason, message: result.message }, wakeAt: result.until };
  const phase = root.kind === "Task" ? "Pending" : "Running";
  return {
    status: { ...status, ...result.frozen, reloaded: root.spec.reload, phase, reason: undefined, message: undefined },
  };
}

/** A refusal that may pass is shown and tried again, within the run's deadline. Any other ends the object. */
function refused<T extends Runnable>(
  context: Context,
  object: T,
  status: StatusOf<T>,
  kind: KindReconciler<T>,
  error: unknown,
): Update<StatusOf<T>> {
  const refusal = classify(error);
  if (!refusal) throw error;
  if (refusal.reason === "InternalError")
    context.log.error({ kind: object.kind, key: keyOf(object), err: error }, "gave up on an object");
  const now = context.clock.now();
  const ending = refusal.state === "failed" ? failedWith(refusal) : stopRequest(context, object, status);
  if (ending) return { status: kind.abandon(object, status, ending) };
  // The message names the object that was refused and the quota's use, which change from try to try.
  if (status.reason === refusal.reason) return { status, wakeAt: now + REFUSAL_RETRY_MS };
  const since = object.kind === "Task" && { waitingSince: timestamp(now) };
  return {
    status: { ...status, ...since, reason: refusal.reason, message: clip(refusal.message) },
    wakeAt: now + REFUSAL_RETRY_MS,
  };
}

async function afterTheEnd(context: Context, object: Runnable): Promise<number | undefined> {
  const { kube, clock, settings } = context;
  const { kind, metadata, spec, status = {} } = object;
  if (status.observedGeneration !== metadata.generation) {
    return writeStatus(context, object, { ...status, retryCount: spec.retryCount });
  }
  if (!isRoot(object)) return undefined;
  const expiresAt = expiryOf(object, settings);
  if (clock.now() < expiresAt) return earliest(expiresAt);
  await kube.delete(kind, metadata.namespace, metadata.name, {
    uid: metadata.uid,
    resourceVersion: metadata.resourceVersion,
  });
  return undefined;
}

/** Reconciles an object once, and returns when to do so again. */
export async function reconcile<T extends Runnable>(
  context: Context,
  object: T | undefined,
  kind: KindReconciler<T>,
): Promise<number | undefined> {
  const root = object && !object.metadata.deletionTimestamp ? context.cache.liveRoot(object) : undefined;
  if (!object || !root) return undefined;
  if (isFinished(object)) return afterTheEnd(context, object);
  const now = context.clock.now();
  const opened = openStatus(object, now);
  const recalled = (object.status ? undefined : kind.recall?.(object, opened)) ?? opened;
  const status = isRoot(object) ? await withPeople(context, object, recalled) : recalled;
  if (!root.status?.catalog && !isRoot(object)) return undefined;
  if (isStranger(object, root)) {
    const ending = failedWith(failure("NotAllowed", "the operator did not make it, and its run is guarded"));
    return writeStatus(context, object, kind.abandon(object, status, ending));
  }
  const given = object.kind === "Workflow" || isRoot(object) ? undefined : object.spec.failure;
  if (given) {
    const ending = failedWith(failure(reportedReason(given.reason), given.message));
    return writeStatus(context, object, kind.abandon(object, status, ending));
  }
  const update = await (root.status?.catalog && !(isRoot(object) && mustReload(object, status))
    ? kind.advance(object, status, root)
    : prepared(context, object, status, kind)
  ).catch((error: unknown) => refused(context, object, status, kind, error));
  const heldUntil = await writeStatus(context, object, update.status, update);
  await update.afterwards?.();
  const deadline = deadlineOf(object, status, context.settings)?.at;
  return earliest(update.wakeAt, heldUntil, deadline !== undefined && deadline > now ? deadline : undefined);
}

export const abandonWith =
  ({ clock }: Context) =>
  <S extends CommonStatus>(_object: Runnable, status: S, ending: Ending): S =>
    closeStatus(status, ending, clock.now());
