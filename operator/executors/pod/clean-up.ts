import { durationMs } from "../../api/duration.ts";
import { ANNOTATION, logTailName } from "../../api/names.ts";
import { ownedMetadata } from "../../api/ownership.ts";
import { type Attempt, isFinal, ownerOf, type Pod, type Task } from "../../api/resources.ts";
import { framePrefix } from "../../pods/frames.ts";
import type { Output } from "../../pods/output.ts";
import { mainState, stopsAt } from "../../pods/state.ts";
import { boundedMap } from "../../state/bounded-map.ts";
import { storeConfigMap } from "../../state/config-maps.ts";
import type { Session } from "./attach-sessions.ts";
import type { PodContext } from "./context.ts";
import { readLog } from "./read-log.ts";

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

/** Keeps the tail of each finished pod's log, and deletes the pod when it is no longer wanted. */
export class PodCleanUp {
  readonly #context: PodContext;
  readonly #saved = boundedMap<true>(50_000);

  constructor(context: PodContext) {
    this.#context = context;
  }

  async reconcile(key: string): Promise<number | undefined> {
    const { cache, kube, clock, settings, sessions } = this.#context;
    const [namespace = "", name = ""] = key.split("/");
    const pod = cache.Pod.byKey(key);
    if (!pod) return this.#afterDeletion(namespace, name);
    const owner = ownerOf(pod);
    const task = owner && cache.find(namespace, owner);
    const root = task && cache.liveRoot(task);
    const attempt = task?.kind === "Task" ? endedAttempt(task, pod) : undefined;
    if (task?.kind !== "Task" || !root || !attempt) return undefined;

    const endedAt = Date.parse(attempt.finishedAt ?? "");
    const running = stopsAt(pod) > 0;
    if (running && !attempt.interrupted && clock.now() < endedAt + EXIT_GRACE_MS) return endedAt + EXIT_GRACE_MS;
    const saved = await this.#saveLog(task, pod, attempt);
    sessions.release(namespace, name);

    const policy = root.spec.podCleanup ?? settings.pods.cleanup;
    const unwanted = policy === "Always" || (policy === "OnSuccess" && attempt.reason === "Succeeded");
    // An injected container may never exit, and would hold the pod's resources for good.
    const lingering = running || (pod.spec.containers.length > 1 && pod.status?.phase === "Running");
    const deleteAt = lingering ? 0 : unwanted ? endedAt + durationMs(settings.pods.cleanupDelay) : Infinity;
    if (!saved && !running && clock.now() < endedAt + LOG_RETRY.forMs) return clock.now() + LOG_RETRY.everyMs;
    if (clock.now() < deleteAt) return deleteAt < Infinity ? deleteAt : undefined;
    if (!pod.metadata.deletionTimestamp) await kube.delete("Pod", namespace, name, { uid: pod.metadata.uid });
    return undefined;
  }

  /** Someone else deleted the pod, so what was heard from it is all that is left of its log. */
  async #afterDeletion(namespace: string, name: string): Promise<undefined> {
    const { cache, sessions } = this.#context;
    const session = sessions.session(namespace, name);
    const task = session && cache.Task.get(namespace, session.task.metadata.name);
    if (session && task?.metadata.uid === session.task.metadata.uid && cache.liveRoot(task)) {
      // The Task may have yet to take its result from the session. Recording that brings us back here.
      if (task.status?.attempts?.some(({ pod, finishedAt }) => pod === name && !finishedAt)) return;
      await this.#store(task, name, session.output.tail()).catch((error: unknown) => this.#unsaved(name, error));
    }
    sessions.release(namespace, name);
  }

  async #saveLog(task: Task, pod: Pod, { number }: Attempt): Promise<boolean> {
    const { namespace, name, uid } = pod.metadata;
    const session = this.#context.sessions.session(namespace, name);
    const { running, terminated } = mainState(pod);
    if (this.#saved.has(uid) || !(running ?? terminated ?? session?.sentAt)) return true;
    try {
      const output = await this.#outputOf(pod, framePrefix(task.metadata.uid, number), session);
      await this.#store(task, name, output.tail());
      this.#saved.set(uid, true);
      return true;
    } catch (error) {
      this.#unsaved(name, error);
      return false;
    }
  }

  /** As a container exits, containerd may drop the end of one attached stream, so then only the log has it all. */
  async #outputOf(pod: Pod, prefix: string, session: Session | undefined): Promise<Output> {
    const heard = session?.whole && session.sentAt !== undefined ? session.output : undefined;
    if (heard && session?.busy && mainState(pod).running) return heard;
    try {
      return await readLog(this.#context, pod, prefix);
    } catch (error) {
      if (heard) return heard;
      throw error;
    }
  }

  async #store(task: Task, pod: string, log: string): Promise<void> {
    if (log === "") return;
    await storeConfigMap(this.#context.kube, "log", ownedMetadata(task, logTailName(pod)), { data: { log } });
  }

  #unsaved(pod: string, error: unknown): void {
    this.#context.log.warn({ pod, error: (error as Error).message }, "could not keep the tail of a pod's log");
  }
}
