import { durationMs } from "../../api/duration.ts";
import { ANNOTATION } from "../../api/names.ts";
import { type Attempt, isFinal, ownerOf, type Pod, type Task } from "../../api/resources.ts";
import { framePrefix } from "../../pods/frames.ts";
import { stopsAt } from "../../pods/state.ts";
import { labelFinished } from "../../state/finished.ts";
import type { PodContext } from "./context.ts";
import { LogTails } from "./log-tails.ts";

/** A pod that has reported its result is about to exit; its status can take this long to say so on a busy node. */
const EXIT_GRACE_MS = 60_000;
const LOG_RETRY = { everyMs: 10_000, forMs: 120_000 };

/** The pod's attempt, once its end is recorded. Nothing is done to a pod before that. */
function endedAttempt({ status }: Task, pod: Pod): Attempt | undefined {
  const number = Number(pod.metadata.annotations?.[ANNOTATION.attempt]);
  const attempt = status?.attempts?.find((known) => known.number === number);
  if (attempt) return attempt.finishedAt ? attempt : undefined;
  const forgotten = isFinal(status?.phase) || number < (status?.attempts?.[0]?.number ?? 0);
  const { creationTimestamp } = pod.metadata;
  return forgotten
    ? { number, createdAt: creationTimestamp, finishedAt: creationTimestamp, interrupted: true }
    : undefined;
}

/** Once a pod's attempt has ended: stops the pod, keeps its log's tail, and deletes it or labels it as finished. */
export class PodCleanUp {
  readonly #context: PodContext;
  readonly #tails: LogTails;

  constructor(context: PodContext) {
    this.#context = context;
    this.#tails = new LogTails(context);
  }

  async reconcile(key: string): Promise<number | undefined> {
    const { cache, clock, settings } = this.#context;
    const [namespace = "", name = ""] = key.split("/");
    const pod = cache.Pod.byKey(key);
    if (!pod) return this.#afterDeletion(namespace, name);
    const owner = ownerOf(pod);
    const task = owner && cache.find(namespace, owner);
    const root = task && cache.liveRoot(task);
    const attempt = task?.kind === "Task" ? endedAttempt(task, pod) : undefined;
    if (task?.kind !== "Task" || !root || !attempt) return undefined;
    if (stopsAt(pod) > 0) return this.#stop(task, pod, attempt);

    const endedAt = Date.parse(attempt.finishedAt ?? "");
    const saved = await this.#tails.save(task, pod, attempt, "final");
    if (!saved && clock.now() < endedAt + LOG_RETRY.forMs) return clock.now() + LOG_RETRY.everyMs;
    this.#stopListening(namespace, name);

    const policy = root.spec.podCleanup ?? settings.pods.cleanup;
    const unwanted = policy === "Always" || (policy === "OnSuccess" && attempt.reason === "Succeeded");
    // An injected container may never exit, and would hold the pod's resources for good.
    const lingering = pod.spec.containers.length > 1 && pod.status?.phase === "Running";
    const deleteAt = lingering ? 0 : unwanted ? endedAt + durationMs(settings.pods.cleanupDelay) : Infinity;
    if (clock.now() >= deleteAt) return this.#delete(pod);
    if (deleteAt < Infinity) return deleteAt;
    if (!pod.metadata.deletionTimestamp) await labelFinished(this.#context, pod);
    return undefined;
  }

  /** The log goes with the pod, so it is followed to hear what the container says as it stops. */
  async #stop(task: Task, pod: Pod, attempt: Attempt): Promise<number | undefined> {
    const { clock, logs } = this.#context;
    const exitBy = Date.parse(attempt.finishedAt ?? "") + EXIT_GRACE_MS;
    if (!attempt.interrupted && clock.now() < exitBy) return exitBy;
    logs.follow(task, pod, framePrefix(task.metadata.uid, attempt.number));
    await this.#tails.save(task, pod, attempt, "provisional");
    return this.#delete(pod);
  }

  async #delete({ metadata: { namespace, name, uid, deletionTimestamp } }: Pod): Promise<undefined> {
    if (!deletionTimestamp) await this.#context.kube.delete("Pod", namespace, name, { uid });
  }

  async #afterDeletion(namespace: string, name: string): Promise<undefined> {
    const { cache, logs } = this.#context;
    const known = logs.taskOf(namespace, name);
    const task = known && cache.Task.get(namespace, known.metadata.name);
    if (task && task.metadata.uid === known.metadata.uid && cache.liveRoot(task)) {
      // The Task may have yet to take its result from the session. Recording that queues this pod again.
      if (task.status?.attempts?.some(({ pod, finishedAt }) => pod === name && !finishedAt)) return;
      await this.#tails.saveHeard(task, name);
    }
    this.#stopListening(namespace, name);
    this.#tails.forget(namespace, name);
  }

  #stopListening(namespace: string, name: string): void {
    this.#context.sessions.release(namespace, name);
    this.#context.logs.release(namespace, name);
  }
}
