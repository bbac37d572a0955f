import { durationMs } from "../../api/duration.ts";
import { type Attempt, isRoot, type Runnable, type Task, type TaskStatus } from "../../api/resources.ts";
import { bagOf, slotsOf } from "../../engine/bag.ts";
import { targetAt, unknownServiceMessage } from "../../engine/catalog.ts";
import { taskInputs } from "../../engine/plan.ts";
import { type Failure, failure, type Progress } from "../../engine/progress.ts";
import { shapeResults } from "../../engine/results.ts";
import { type AttemptFailure, afterFailure, closeAttempt, openAttempt } from "../../engine/retry.ts";
import { countsStatus, failedWith, SUCCEEDED } from "../../engine/status.ts";
import { advanceJob } from "../job.ts";
import { type Kinded, stopRequest } from "../lifecycle.ts";
import { awaitApproval } from "./approval.ts";
import { advanceComposite } from "./composite.ts";
import { closeTask, finish, handOverOf, interrupt, refreshChildren, refreshPod, withResults } from "./finish.ts";
import { observePod } from "./observe.ts";
import { hasPod, startAttempt } from "./start.ts";
import { type TaskContext, type TaskUpdate, type Work, working } from "./work.ts";

async function workOf(
  { values }: TaskContext,
  task: Task,
  status: TaskStatus,
  root: Runnable,
): Promise<Work | Failure> {
  const { service: name = "", layer, retry, timeout } = task.spec;
  const catalog = await values.catalog(root);
  const target = targetAt(catalog, name, layer);
  if (!target) return failure("UnknownService", unknownServiceMessage(catalog, name, undefined));
  const bound = isRoot(task) ? taskInputs(target, bagOf(status.inputs)) : undefined;
  if (bound && "state" in bound) return bound;
  const inputs = bound ? slotsOf(await values.compact(task, bound)) : (task.spec.inputs ?? {});
  return {
    ...target,
    task,
    root,
    inputs,
    retry: retry ?? target.service.retry,
    timeout: timeout ?? target.service.timeout,
  };
}

async function conclude(
  context: TaskContext,
  work: Work,
  status: TaskStatus,
  progress: Progress | AttemptFailure,
): Promise<TaskUpdate> {
  if (progress.state === "running") return { status: working(status) };
  const now = context.clock.now();
  if (progress.state === "failed") return { status: afterFailure(status, progress, work.retry, now) };
  const closed = closeAttempt(status, now, { reason: "Succeeded" });
  return { status: { ...(await withResults(context, work.task, closed, progress.results)), ending: SUCCEEDED } };
}

async function watchPod(context: TaskContext, work: Work, before: TaskStatus, attempt: Attempt): Promise<TaskUpdate> {
  const { outcome, ...update } = await observePod(context, work, before, attempt);
  if (!outcome) return update;
  const { status } = update;
  if (outcome.state === "failed") return conclude(context, work, status, outcome);
  if (work.service.children) await refreshChildren(context, work.task);
  if (!handOverOf(context, work.task, status))
    return conclude(context, work, status, shapeResults(work.service.returns, outcome.returned));
  return { status: { ...closeAttempt(status, context.clock.now(), { reason: "Succeeded" }), ending: SUCCEEDED } };
}

async function watchChains(
  context: TaskContext,
  work: Work,
  status: TaskStatus,
  attempt: Attempt,
): Promise<TaskUpdate> {
  const { task, service, timeout } = work;
  const progress = service.builtin ? await advanceJob(context, task) : await advanceComposite(context, work, status);
  const wakeAt = timeout ? Date.parse(attempt.createdAt) + durationMs(timeout) : Infinity;
  const late = progress.state === "running" && context.clock.now() >= wakeAt;
  return {
    ...(await conclude(
      context,
      work,
      status,
      late ? failure("Timeout", `it did not finish within ${timeout}`) : progress,
    )),
    wakeAt,
  };
}

/** One step towards an outcome, for a Task that has none yet. */
function proceed(context: TaskContext, work: Work, before: TaskStatus): Promise<TaskUpdate> {
  const status = {
    ...before,
    plugin: work.plugin ? work.library : undefined,
    ...(isRoot(work.task) && { inputs: work.inputs }),
  };
  const attempt = openAttempt(status);
  if (!attempt) return startAttempt(context, work, status);
  return (hasPod(work) ? watchPod : watchChains)(context, work, status, attempt);
}

async function advance(context: TaskContext, task: Task, before: TaskStatus, root: Runnable): Promise<TaskUpdate> {
  const now = context.clock.now();
  const counted = isRoot(task) ? { ...before, ...countsStatus(context.cache.tally(task).counts) } : before;
  const stop = stopRequest(context, task, counted);
  const hasFailed = counted.ending !== undefined && counted.ending.phase !== "Succeeded";
  if (stop) await refreshPod(context, task, counted);
  if (stop || hasFailed)
    return finish(context, task, undefined, stop && !hasFailed ? interrupt(counted, stop, now) : counted);
  if (task.spec.approval) {
    const update = await awaitApproval(context, task, task.spec.approval, counted);
    return update.status.ending ? finish(context, task, undefined, update.status) : update;
  }
  const work = await workOf(context, task, counted, root);
  if ("state" in work) return finish(context, task, undefined, interrupt(counted, failedWith(work), now));
  const update = counted.ending ? { status: counted } : await proceed(context, work, counted);
  return update.status.ending ? finish(context, task, work, update.status) : update;
}

export const tasks = (context: TaskContext): Kinded<Task> => ({
  advance: (task, status, root) => advance(context, task, status, root),
  abandon: (task, status, ending) =>
    closeTask(task, interrupt(status, ending, context.clock.now()), ending, context.clock.now()),
});
