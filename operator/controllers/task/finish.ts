import { durationMs } from "../../api/duration.ts";
import { LABEL, labelValue } from "../../api/names.ts";
import type { Chain, Task, TaskStatus } from "../../api/resources.ts";
import type { Texts } from "../../api/stored.ts";
import { resultFiles } from "../../engine/file-values.ts";
import { inlineResults, withinStorage } from "../../engine/results.ts";
import { clip, failedWith, isWithdrawn, timedOut, WITHDRAWN } from "../../engine/status.ts";
import { closeTask } from "../../engine/task-status.ts";
import { typedResults } from "../../engine/typed-results.ts";
import { progressOfChain } from "../../executors/composite.ts";
import type { TaskUpdate, Work } from "../../executors/executor.ts";
import { listAll } from "../../kube/port.ts";
import { cancelChild } from "../../state/children.ts";
import type { Context } from "../../state/context.ts";
import { cacheResults } from "../../state/result-cache.ts";
import type { TaskContext } from "./context.ts";

/** Stores a Task's results. Nothing uses them until the status that names their ConfigMap is written. */
export async function withResults(
  { values }: Context,
  task: Task,
  status: TaskStatus,
  results: Texts,
  files: string[] = [],
): Promise<TaskStatus> {
  const configMap = await values.write(task, "results", results);
  return {
    ...status,
    resultsRefs: [configMap],
    resultNames: [...results.keys()],
    resultFiles: files.length > 0 ? files : undefined,
    results: inlineResults(results),
    error: undefined,
  };
}

/** Another replica may have just enqueued a child, which this one's cache does not show yet. */
export async function refreshChildren({ kube, cache }: Context, { metadata }: Task): Promise<void> {
  const labelSelector = `${LABEL.task}=${labelValue(metadata.name)}`;
  for await (const chain of listAll(kube, "Chain", { namespace: metadata.namespace, labelSelector }))
    cache.Chain.remember(chain);
}

/** The Chain that the latest attempt handed over to, with `task.next`. */
export function handOverOf({ cache }: Context, { task, service }: Work, status: TaskStatus): Chain | undefined {
  const attempt = status.attempts?.at(-1);
  if (!attempt || !service.children) return undefined;
  return [...cache.children(task).handOvers].find(({ spec }) => spec.lineage?.attempt === attempt.number);
}

/** When the work of the latest attempt will have stopped, if that attempt was ended early; otherwise 0. */
export function interruptedWorkStopsAt({ executors }: TaskContext, task: Task, status: TaskStatus): number {
  const attempt = status.attempts?.at(-1);
  if (!attempt?.interrupted) return 0;
  return Math.max(0, ...executors.map((executor) => executor.stopsAt?.(task, attempt) ?? 0));
}

/** A Task that has returned still waits for its children, within its timeout, and a hand-over decides its outcome. */
async function afterReturning(context: Context, work: Work, status: TaskStatus): Promise<TaskUpdate> {
  const { task, timeout } = work;
  const handOver = handOverOf(context, work, status);
  const handed = handOver && !status.resultsRefs ? await progressOfChain(context, work, handOver) : undefined;
  const progress =
    handed?.state === "succeeded" ? withinStorage(typedResults(work.service, handed.results), !!context.store) : handed;
  if (progress?.state === "failed") return { status: { ...status, ending: failedWith(progress) } };
  if (progress?.state === "succeeded" && handed?.state === "succeeded") {
    const files = resultFiles(work.service, progress.results, handed.files);
    return { status: await withResults(context, task, status, progress.results, files) };
  }
  if (!work.service.children) return { status };
  const { active, members } = context.cache.children(task);
  const { number, startedAt, createdAt = "" } = status.attempts?.at(-1) ?? {};
  if (active.size === 0) {
    // A retry passes over a Task that succeeded, so what was withdrawn below it would never run.
    const isCutShort = members.values().some((child) => isWithdrawn(child) && child.spec.lineage?.attempt === number);
    return { status: isCutShort ? { ...status, ending: WITHDRAWN } : status };
  }
  if (!timeout) return { status };
  const wakeAt = Date.parse(startedAt ?? createdAt) + durationMs(timeout);
  return context.clock.now() >= wakeAt ? { status: { ...status, ending: timedOut(timeout) } } : { status, wakeAt };
}

/** Takes a Task whose outcome is decided to its final phase, once its work and children have stopped. */
export async function finish(
  context: TaskContext,
  task: Task,
  work: Work | undefined,
  decided: TaskStatus,
): Promise<TaskUpdate> {
  const { status, wakeAt } =
    work && decided.ending?.phase === "Succeeded"
      ? await afterReturning(context, work, decided)
      : { status: decided, wakeAt: undefined };
  const { ending } = status;
  if (!ending) return { status };
  const succeeded = ending.phase === "Succeeded";
  const children = context.cache.children(task);
  const stopsAt = interruptedWorkStopsAt(context, task, status);
  if (children.active.size > 0 || context.clock.now() < stopsAt || (succeeded && !status.resultsRefs)) {
    const latest = ending.reason === "Cached" ? undefined : status.attempts?.at(-1)?.number;
    const unwanted = children.toCancel(succeeded ? latest : undefined);
    const [reason, message] = succeeded
      ? ["WaitingForChildren", "It has returned, and its children are still running"]
      : ["Stopping", ending.message];
    return {
      status: { ...status, phase: "Running", reason, message, waitingSince: undefined },
      wakeAt: Math.min(wakeAt ?? Infinity, context.clock.now() < stopsAt ? stopsAt : Infinity),
      async afterwards() {
        for (const child of unwanted) await cancelChild(context, child);
      },
    };
  }
  let final = ending;
  for (const executor of context.executors) {
    const finalized = await executor.finalize?.(task, status, final);
    if (finalized && "ending" in finalized) final = finalized.ending;
    else if (finalized) {
      const { reason, message, wakeAt: next } = finalized;
      return {
        status: { ...status, phase: "Running", reason, message: clip(message), waitingSince: undefined },
        wakeAt: next,
      };
    }
  }
  if (final.phase === "Succeeded" && work?.service.cache && final.reason !== "Cached") {
    await cacheResults(context, work, await context.values.results(task.metadata.namespace, status));
  }
  return { status: closeTask(task, status, final, context.clock.now()) };
}
