import { type Chain, isFinished, type Runnable, type Task, type TaskStatus } from "../../api/resources.ts";
import { targetAt } from "../../engine/catalog.ts";
import { failsFast } from "../../engine/fan-out.ts";
import { isFromEarlierRound, openAttempt } from "../../engine/retry.ts";
import { hasFailed, isWithdrawn } from "../../engine/status.ts";
import { awaitsStart } from "../../engine/task-status.ts";
import type { Child } from "../../state/child-index.ts";
import { stepsOf } from "../../state/children.ts";
import type { Context } from "../../state/context.ts";

// Once an item or branch has failed, those of its step that have not begun are withdrawn. Each Task checks this itself:
// it may get the failed Task's semaphore before the failure has reached the Chains above them.

/** Whether a child has failed, or is sure to. */
async function willFail(context: Context, root: Runnable, child: Child): Promise<boolean> {
  if (hasFailed(child)) return !isWithdrawn(child);
  const { cache, values } = context;
  if (isFinished(child) || cache.tasksOfRun(child).counts.failed === 0) return false;
  const children = cache.children(child);
  if (child.kind === "Chain") {
    for (const step of children.unsettledSteps()) if (await stepWillFail(context, root, child, step, true)) return true;
    return false;
  }
  const { body } = children;
  const { spec, status = {} } = child;
  const isCurrent = openAttempt(status) && (status.retryCount ?? 0) === (spec.retryCount ?? 0);
  if (!body || !isCurrent || isFromEarlierRound(body, status.round)) return false;
  const retry = spec.retry ?? targetAt(await values.catalog(root), spec.service ?? "", spec.layer)?.service.retry;
  return (status.failures ?? 0) >= (retry?.limit ?? 0) && willFail(context, root, body);
}

/** Under `failFast: false` a step fails only once all of it has run, which counts if `evenLater` is set. */
async function stepWillFail(
  context: Context,
  root: Runnable,
  chain: Chain,
  index: number,
  evenLater = false,
): Promise<boolean> {
  const { active, unsuccessful } = context.cache.children(chain).step(index);
  if (unsuccessful.size === 0 && context.cache.tasksOfRun(chain).counts.failed === 0) return false;
  const step = (await stepsOf(context, chain))[index] ?? {};
  if (step.continueOnFailure || (!evenLater && !failsFast(step))) return false;
  for (const child of [...unsuccessful, ...active]) {
    if (!isFromEarlierRound(child, chain.spec.retryCount) && (await willFail(context, root, child))) return true;
  }
  return false;
}

/** Whether any work has been done under an item or branch since a time. Chains and composites do none of their own. */
export function hasBegun(context: Context, child: Child, since: string): boolean {
  const { attempts = [] } = child.kind === "Task" ? (child.status ?? {}) : {};
  const worked = attempts.some(
    (attempt) =>
      attempt.pod &&
      attempt.createdAt >= since &&
      attempt.reason !== "Withdrawn" &&
      (attempt.finishedAt || !awaitsStart(child.status ?? {})),
  );
  if (worked) return true;
  return context.cache
    .children(child)
    .members.values()
    .some(
      (inner) => (child.kind === "Task" && inner.spec.lineage?.role === "child") || hasBegun(context, inner, since),
    );
}

/** Whether a waiting Task should give up. An approval does so even in a branch that has begun, since no answer can help. */
export async function isUnwanted(context: Context, task: Task, status: TaskStatus): Promise<boolean> {
  const { cache } = context;
  const root = cache.liveRoot(task);
  let child: Runnable | undefined = { ...task, status };
  while (root && child && child.kind !== "Workflow" && child.spec.lineage && child.spec.lineage.role !== "finally") {
    const owner: Runnable | undefined = cache.owner(child);
    const { step, index } = child.spec.lineage;
    const hasSiblings = owner?.kind === "Chain" && step !== undefined && index !== undefined;
    if (hasSiblings && (await stepWillFail(context, root, owner, step))) {
      if (task.spec.approval || !hasBegun(context, child, child.status?.retriedAt ?? "")) return true;
    }
    child = owner;
  }
  return false;
}
