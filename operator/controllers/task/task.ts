import { isRoot, type Runnable, type Task, type TaskStatus } from "../../api/resources.ts";
import { bagOf, refsOf } from "../../engine/bag.ts";
import { targetAt, unknownServiceMessage } from "../../engine/catalog.ts";
import { defaultsAt, withDefaults } from "../../engine/defaults.ts";
import { runFacts } from "../../engine/expression.ts";
import { resultFiles } from "../../engine/file-values.ts";
import { taskInputs } from "../../engine/plan.ts";
import { type Failure, failure } from "../../engine/progress.ts";
import { withinStorage } from "../../engine/results.ts";
import { afterFailure, attemptsEndAt, closeAttempt, openAttempt, withAttempt } from "../../engine/retry.ts";
import { countsStatus, failedWith, SUCCEEDED, timedOut, WITHDRAWN } from "../../engine/status.ts";
import { awaitsStart, closeTask, interrupt, working } from "../../engine/task-status.ts";
import { resultsOf, typedResults } from "../../engine/typed-results.ts";
import type { AttemptEnd, TaskUpdate, Work } from "../../executors/executor.ts";
import { supply } from "../../state/computing.ts";
import { type KindReconciler, stopRequest } from "../lifecycle.ts";
import { withFetched } from "./addresses.ts";
import { awaitApproval } from "./approval.ts";
import { concludeBatch, forItemsLeft, withTimeForAll } from "./batch.ts";
import type { TaskContext } from "./context.ts";
import { finish, handOverOf, refreshChildren, withResults } from "./finish.ts";
import { startAttempt } from "./start.ts";
import { isUnwanted } from "./withdraw.ts";

async function workOf(context: TaskContext, task: Task, status: TaskStatus, root: Runnable): Promise<Work | Failure> {
  const { values } = context;
  const { service: name = "", layer, retry, timeout } = task.spec;
  const catalog = await values.catalog(root);
  const target = targetAt(catalog, name, layer);
  if (!target) return failure("UnknownService", unknownServiceMessage(catalog, name, undefined, layer));
  const bound = isRoot(task)
    ? await supply(context, task.metadata.namespace, taskInputs(target, bagOf(status.inputs), runFacts(root)))
    : undefined;
  if (bound && "state" in bound) return bound;
  const inputs = bound ? refsOf(await values.compact(task, bound)) : (task.spec.inputs ?? {});
  const service = withDefaults(target.service, defaultsAt(catalog, task.spec.lineage, root, context.settings));
  const limits = { retry: retry ?? service.retry, timeout: timeout ?? service.timeout };
  return withFetched({ ...target, service, task, root, inputs, ...limits }, status.fetched);
}

/** Records how the open attempt ended. */
async function conclude(context: TaskContext, work: Work, status: TaskStatus, end: AttemptEnd): Promise<TaskStatus> {
  const { task, service, retry } = work;
  const { clock } = context;
  const succeeded = (): TaskStatus => ({
    ...closeAttempt(status, clock.now(), { reason: "Succeeded" }),
    ending: SUCCEEDED,
  });
  if (end.state === "returned" && service.children) await refreshChildren(context, task);
  if (task.spec.batch) return concludeBatch(context, work, status, end);
  // The Chain that it handed over to supplies the results.
  if (end.state === "returned" && handOverOf(context, work, status)) return succeeded();
  const shaped =
    end.state === "returned"
      ? resultsOf(service, end.returned)
      : end.state === "succeeded"
        ? typedResults(service, end.results)
        : end;
  const progress = shaped.state === "succeeded" ? withinStorage(shaped, !!context.store) : shaped;
  if (progress.state === "running") return working(status);
  if (progress.state === "failed") return afterFailure(status, progress, retry, clock.now());
  const files = resultFiles(service, progress.results, end.state === "succeeded" ? end.files : []);
  return withResults(context, task, succeeded(), progress.results, files);
}

/** Starts an attempt or observes the open one, for a Task that has no outcome yet. */
async function proceed(context: TaskContext, work: Work, before: TaskStatus): Promise<TaskUpdate> {
  const executor = context.executors.find((each) => each.runs(work.service));
  if (!executor) throw new TypeError(`no executor runs the body of service ${work.name}`);
  const status = {
    ...before,
    plugin: work.plugin ? work.library : undefined,
    ...(isRoot(work.task) && { inputs: work.inputs }),
  };
  const attempt = openAttempt(status);
  // An annotation that anyone could write must not spare a call its checks.
  if (attempt && !work.task.status && !executor.headStart) return { status: { ...status, attempts: undefined } };
  if (!attempt) {
    const unwanted = await isUnwanted(context, work.task, status);
    if (unwanted) return { status: { ...status, ending: WITHDRAWN } };
    const started = await startAttempt(context, executor, work, status);
    const firstAttemptAt = status.firstAttemptAt ?? (work.retry?.maxDuration && openAttempt(started.status)?.createdAt);
    return firstAttemptAt ? { ...started, status: { ...started.status, firstAttemptAt } } : started;
  }
  const { outcome, ...observed } = await executor.observe(await forItemsLeft(context, work, status), status, attempt);
  if (outcome) return { status: await conclude(context, work, observed.status, outcome) };
  const overAt = attemptsEndAt(status, work.retry);
  if (context.clock.now() >= overAt)
    return {
      status: interrupt(
        observed.status,
        timedOut(`retry.maxDuration, ${work.retry?.maxDuration}`),
        context.clock.now(),
      ),
    };
  const update = { ...observed, wakeAt: Math.min(observed.wakeAt ?? Infinity, overAt) };
  const unwanted = awaitsStart(update.status) && (await isUnwanted(context, work.task, update.status));
  return unwanted ? { status: interrupt(update.status, WITHDRAWN, context.clock.now()) } : update;
}

async function advance(context: TaskContext, task: Task, before: TaskStatus, root: Runnable): Promise<TaskUpdate> {
  const now = context.clock.now();
  const counted = isRoot(task) ? { ...before, ...countsStatus(context.cache.tasksOfRun(task).counts) } : before;
  const stop = stopRequest(context, task, counted);
  const hasFailed = counted.ending !== undefined && counted.ending.phase !== "Succeeded";
  const attempt = openAttempt(counted);
  if (stop && attempt) for (const executor of context.executors) await executor.beforeInterrupt?.(task, attempt);
  if (stop || hasFailed)
    return finish(context, task, undefined, stop && !hasFailed ? interrupt(counted, stop, now) : counted);
  if (task.spec.approval) {
    const update = await awaitApproval(context, task, task.spec.approval, counted);
    return update.status.ending ? finish(context, task, undefined, update.status) : update;
  }
  const work = await workOf(context, task, counted, root);
  if ("state" in work) return finish(context, task, undefined, interrupt(counted, failedWith(work), now));
  const update = counted.ending ? { status: counted } : await proceed(context, work, counted);
  return update.status.ending ? finish(context, task, withTimeForAll(work), update.status) : update;
}

export const tasks = (context: TaskContext): KindReconciler<Task> => ({
  recall(task, status) {
    const attempt = context.executors.map((executor) => executor.unstoredAttempt?.(task)).find(Boolean);
    return attempt ? withAttempt({ ...working(status), startedAt: attempt.createdAt }, attempt) : status;
  },
  advance: (task, status, root) => advance(context, task, status, root),
  abandon: (task, status, ending) =>
    closeTask(task, interrupt(status, ending, context.clock.now()), ending, context.clock.now()),
});
