import { durationMs } from "../../api/duration.ts";
import { LABEL, labelValue } from "../../api/names.ts";
import { type Chain, type Ending, ownerOf, type Task, type TaskStatus } from "../../api/resources.ts";
import type { Texts } from "../../api/stored.ts";
import { inlineResults } from "../../engine/results.ts";
import { closeAttempt, openAttempt } from "../../engine/retry.ts";
import { causeMessage, closeStatus, failedWith, timedOut } from "../../engine/status.ts";
import { listAll } from "../../kube/port.ts";
import { stopsAt } from "../../pods/state.ts";
import type { Context } from "../context.ts";
import { cancelChild } from "../offspring.ts";
import { progressOfChain } from "./composite.ts";
import { memorize } from "./memo.ts";
import type { TaskUpdate, Work } from "./work.ts";

/** Stores a Task's results. Nothing uses them until the status that names their ConfigMap is written. */
export async function withResults(
  { values }: Context,
  task: Task,
  status: TaskStatus,
  results: Texts,
): Promise<TaskStatus> {
  const configMap = await values.write(task, "results", results);
  return {
    ...status,
    resultsRefs: [configMap],
    resultNames: [...results.keys()],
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

/** When the answer to a pod's request was lost, the cache may not show a pod that a stopping Task has to wait for. */
export async function refreshPod({ kube, cache }: Context, { metadata }: Task, status: TaskStatus): Promise<void> {
  const name = openAttempt(status)?.pod;
  if (name && !cache.Pod.get(metadata.namespace, name)) await kube.get("Pod", metadata.namespace, name);
}

/** The Chain that the latest attempt handed over to, with `task.next`. */
export function handOverOf({ cache }: Context, task: Task, status: TaskStatus): Chain | undefined {
  const attempt = status.attempts?.at(-1);
  if (!attempt?.pod) return undefined;
  const children = [...cache.family(task).members.values()].filter((child) => child.kind === "Chain");
  return children.find(({ spec }) => spec.lineage?.role === "next" && spec.lineage.attempt === attempt.number);
}

export function interruptedPodStopsAt({ cache }: Context, task: Task, status: TaskStatus): number {
  const { interrupted, pod: name } = status.attempts?.at(-1) ?? {};
  const pod = interrupted && name ? cache.Pod.get(task.metadata.namespace, name) : undefined;
  return pod && ownerOf(pod)?.uid === task.metadata.uid ? stopsAt(pod) : 0;
}

/** Ends the open attempt early, and the Task with it. */
export const interrupt = (status: TaskStatus, ending: Ending, now: number): TaskStatus => ({
  ...closeAttempt(status, now, { reason: ending.reason, message: ending.message, interrupted: true }),
  ending,
});

export function closeTask(task: Task, status: TaskStatus, ending: Ending, now: number): TaskStatus {
  const { reason, message = "" } = ending;
  const ownCause = {
    task: task.metadata.name,
    service: task.spec.service ?? task.spec.lineage?.stepName ?? "approval",
    reason,
    message,
  };
  const cause = ending.phase === "Failed" ? (ending.cause ?? ownCause) : undefined;
  const noResults = ending.phase !== "Succeeded" && {
    results: undefined,
    resultsRefs: undefined,
    resultNames: undefined,
  };
  const cleared = { ...status, ...noResults, ending: undefined, semaphore: undefined, waitingSince: undefined };
  return closeStatus(cleared, { ...ending, cause, message: ending.message ?? (cause && causeMessage(cause)) }, now);
}

/** A Task that has returned still waits for its children, within its timeout, and a hand-over decides its outcome. */
async function afterReturning(context: Context, work: Work, status: TaskStatus): Promise<TaskUpdate> {
  const { task, timeout } = work;
  const handOver = handOverOf(context, task, status);
  const progress = handOver && !status.resultsRefs ? await progressOfChain(context, work, handOver) : undefined;
  if (progress?.state === "failed") return { status: { ...status, ending: failedWith(progress) } };
  if (progress?.state === "succeeded") return { status: await withResults(context, task, status, progress.results) };
  if (!timeout || context.cache.family(task).active.size === 0) return { status };
  const { startedAt, createdAt = "" } = status.attempts?.at(-1) ?? {};
  const wakeAt = Date.parse(startedAt ?? createdAt) + durationMs(timeout);
  return context.clock.now() >= wakeAt ? { status: { ...status, ending: timedOut(timeout) } } : { status, wakeAt };
}

/** Takes a Task whose outcome is decided to its final phase, once its pod and children have stopped. */
export async function finish(
  context: Context,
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
  const children = [...context.cache.family(task).active];
  const podStopsAt = interruptedPodStopsAt(context, task, status);
  if (children.length > 0 || context.clock.now() < podStopsAt || (succeeded && !status.resultsRefs)) {
    const latest = ending.reason === "Cached" ? undefined : status.attempts?.at(-1)?.number;
    const unwanted = children.filter((child) => !succeeded || child.spec.lineage?.attempt !== latest);
    const [reason, message] = succeeded
      ? ["WaitingForChildren", "It has returned, and its children are still running"]
      : ["Stopping", ending.message];
    return {
      status: { ...status, phase: "Running", reason, message, waitingSince: undefined },
      wakeAt: Math.min(wakeAt ?? Infinity, context.clock.now() < podStopsAt ? podStopsAt : Infinity),
      async afterwards() {
        for (const child of unwanted) await cancelChild(context, child);
      },
    };
  }
  if (succeeded && work?.service.cache && ending.reason !== "Cached") {
    const slots = Object.fromEntries(
      (status.resultNames ?? []).map((key) => [key, { configMap: status.resultsRefs?.[0], key }]),
    );
    await memorize(context, work, await context.values.texts(task.metadata.namespace, slots));
  }
  return { status: closeTask(task, status, ending, context.clock.now()) };
}
