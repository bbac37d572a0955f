import { attemptAtCreation, latestAttempt } from "../../api/first-attempt.ts";
import { LABEL, labelValue, sha256 } from "../../api/names.ts";
import { isFinished, type Pod, type Task } from "../../api/resources.ts";
import { keyOf } from "../../kube/store.ts";
import { podState } from "../../pods/state.ts";
import { boundedMap } from "../../state/bounded-map.ts";
import type { Context } from "../../state/context.ts";
import type { ContainerStarts } from "../pod/container-starts.ts";
import { WorkerCall } from "./call.ts";
import { Worker, type WorkerHost } from "./worker.ts";

/** The workers that can stand in for each other: those of one definition, in one namespace. */
export interface PoolSpec {
  key: string;
  service: string;
  pods: number;
  calls: number;
  idleMs: number;
  /** The UID of the run whose workspace they mount. */
  run?: string | undefined;
}

interface Pool extends PoolSpec {
  workers: Set<Worker>;
  /** By UID, in order of arrival. */
  waiting: Map<string, Task>;
}

/** A worker is set aside for this long for a Task whose attempt has yet to be recorded. */
const HOLD_MS = 5000;
/** How long a pool makes do with the workers that it has, after another could not start. */
const GROWTH_PAUSE_MS = 30_000;
/** A worker past `reuse.pods`, started for a child, is kept this long for the next child. */
const SURPLUS_IDLE_MS = 5000;

const depthOf = ({ spec }: Task): number => spec.lineage?.depth ?? 0;
export const isWorkerPod = ({ metadata }: Pod): boolean => metadata.labels?.[LABEL.role] === "worker";

/** Gives Tasks their workers, and deletes the workers that are done. */
export class Pools {
  readonly #host: WorkerHost;
  readonly #wakeTask: (task: Task) => void;
  readonly #wakeWorker: (key: string) => void;
  readonly #pools = new Map<string, Pool>();
  /** By the pod's key. */
  readonly #workers = new Map<string, Worker>();
  /** By the Task's UID. */
  readonly #held = new Map<string, Worker>();
  readonly #waitingIn = new Map<string, Pool>();
  /** Workers that wait for a Task to be created, and that Task's name. */
  readonly #reserved = new Map<Worker, string>();
  #started = 0;
  readonly #lapsed = boundedMap<number>(10_000);
  readonly #pausedUntil = boundedMap<number>(10_000);

  constructor(
    context: Context,
    starts: ContainerStarts,
    wakeTask: (task: Task) => void,
    wakeWorker: (key: string) => void,
  ) {
    this.#wakeTask = wakeTask;
    this.#wakeWorker = wakeWorker;
    this.#host = { ...context, starts, changed: (worker) => this.#changed(worker) };
  }

  /** The worker that is set aside for a Task, or at work on it. */
  of(task: Task): Worker | undefined {
    return this.#held.get(task.metadata.uid);
  }

  /** Whether this process started the worker, and so knows of every call that it was sent. */
  isOwn(namespace: string, pod: string): boolean {
    return this.#workers.get(`${namespace}/${pod}`)?.pool !== undefined;
  }

  /** Whether a worker is known to be doing none of a Task's work. */
  isFreeOf(namespace: string, pod: string, taskUid: string): boolean {
    const worker = this.#workers.get(`${namespace}/${pod}`);
    const call = worker?.call?.task.metadata.uid === taskUid ? worker.call : undefined;
    return (
      worker !== undefined && (!call || call.result !== undefined || call.state === "held" || call.state === "refused")
    );
  }

  /** Whether this process set a worker aside for the attempt, and gave it up without sending the call. */
  hasLapsed({ metadata }: Task, number: number): boolean {
    return this.#lapsed.get(metadata.uid) === number;
  }

  /** Sets a worker aside, whose pod may not exist yet. With none to be had, the Task is woken when there is one. */
  take(spec: PoolSpec, task: Task, number: number): Worker | undefined {
    const pool = this.#pools.get(spec.key) ?? { ...spec, workers: new Set<Worker>(), waiting: new Map<string, Task>() };
    this.#pools.set(spec.key, pool);
    const held = this.of(task);
    if (held?.pool === pool.key && held.call?.state === "held" && held.call.number === number && !held.isLeaving)
      return held;
    if (held) this.release(task);
    this.#pools.set(spec.key, pool);
    const worker = this.#workerFor(pool, task);
    if (worker) this.#give(worker, task, number);
    else {
      pool.waiting.set(task.metadata.uid, task);
      this.#waitingIn.set(task.metadata.uid, pool);
    }
    return worker;
  }

  /** Sets an idle worker aside for a Task that is about to be created. */
  reserve({ key }: PoolSpec, task: string): Worker | undefined {
    const workers = [...(this.#pools.get(key)?.workers ?? [])];
    const worker =
      workers.find((each) => this.#reserved.get(each) === task) ?? workers.find((each) => this.#isAvailable(each));
    if (!worker) return undefined;
    this.#reserved.set(worker, task);
    worker.since = this.#host.clock.now();
    this.#wakeWorker(worker.key);
    return worker;
  }

  /** Takes over an attempt that an earlier leader recorded. */
  inherit(task: Task, pod: string, number: number): Worker {
    const worker = new Worker(this.#host, task.metadata.namespace, pod);
    worker.call = new WorkerCall(this.#host, task, number, "inherited");
    [worker.isRequested, worker.isLeaving] = [true, true];
    this.#workers.set(worker.key, worker);
    this.#held.set(task.metadata.uid, worker);
    return worker;
  }

  /** Frees a Task's worker, or has it deleted if it may still be at work. */
  release(task: Task): void {
    this.#stopWaiting(task);
    const worker = this.of(task);
    const call = worker?.call;
    if (!worker || !call) return;
    this.#held.delete(task.metadata.uid);
    const pool = this.#pools.get(worker.pool ?? "");
    const hasRun = call.result !== undefined;
    const mayBeAtWork = !hasRun && call.state !== "held" && call.state !== "refused";
    worker.served += hasRun ? 1 : 0;
    // A worker has at most one open attempt, and the annotation of a Task with no status counts as one.
    const isStillNamed = attemptAtCreation(task)?.pod === worker.name;
    worker.isLeaving ||= mayBeAtWork || isStillNamed || !worker.wasReady || worker.served >= (pool?.calls ?? 0);
    // What it prints as it is stopped still belongs to the call.
    if (!mayBeAtWork) worker.call = undefined;
    worker.since = this.#host.clock.now();
    this.#changed(worker);
  }

  /** Answers whether the pool has other workers, which its Tasks now wait for. */
  pauseGrowth(worker: Worker): boolean {
    const others = [...(this.#pools.get(worker.pool ?? "")?.workers ?? [])].filter(
      (other) => other !== worker && other.wasReady,
    );
    if (others.length > 0) this.#pausedUntil.set(worker.pool ?? "", this.#host.clock.now() + GROWTH_PAUSE_MS);
    return others.length > 0;
  }

  taskChanged(before: Task | undefined, after: Task | undefined): void {
    const task = (after ?? before) as Task;
    if (!before) this.#claim(task);
    const worker = this.of(task);
    if (!worker && !this.#waitingIn.has(task.metadata.uid)) return;
    const [was, latest] = [latestAttempt(before), latestAttempt(after)];
    const number = worker?.call?.number;
    const isOver = latest !== undefined && latest.number === number && latest.finishedAt !== undefined;
    const isTakenBack = was !== undefined && was.number === number && latest?.number !== number;
    const reason = after?.status?.reason;
    const waitsForOther =
      latest?.number !== number || !worker
        ? reason && reason !== "WaitingForWorker" && reason !== before?.status?.reason
        : false;
    if (!after || isFinished(after) || isOver || isTakenBack || waitsForOther) this.release(task);
  }

  /** A worker's call has started a child, which may need a worker of the same pool. */
  childStarted(parentUid: string): void {
    if (this.#held.has(parentUid)) for (const pool of this.#pools.values()) this.#offer(pool);
  }

  podChanged(pod: Pod): void {
    const worker = this.#workers.get(keyOf(pod));
    if (worker) this.#changed(worker);
    this.#wakeWorker(keyOf(pod));
  }

  /** Idle workers go when a pod finds no room in their namespace, or when the run that they belong to ends. */
  dismissIdle(namespace: string, run?: string): void {
    for (const pool of this.#pools.values()) {
      if (run !== undefined && pool.run !== run) continue;
      for (const worker of [...pool.workers].filter((each) => each.namespace === namespace && this.#isIdle(each))) {
        worker.isLeaving = true;
        this.#changed(worker);
      }
    }
  }

  /** Deletes a worker whose time has come, and returns when to look again. */
  async reconcile(key: string): Promise<number | undefined> {
    const { cache, clock, kube } = this.#host;
    const [worker, pod] = [this.#workers.get(key), cache.Pod.byKey(key)];
    const call = worker?.call;
    const isHeld = call !== undefined && this.of(call.task) === worker;
    if (worker && isHeld) return this.#lapse(worker, call);
    const state = pod && podState(pod).state;
    const isSound = state === "running" || state === "starting";
    const pool = this.#pools.get(worker?.pool ?? "");
    if (worker && this.#reserved.has(worker) && isSound && clock.now() < worker.since + HOLD_MS)
      return worker.since + HOLD_MS;
    if (worker && pool && this.#isIdle(worker) && isSound) {
      const idleUntil =
        worker.since + Math.min(pool.idleMs, pool.workers.size > pool.pods ? SURPLUS_IDLE_MS : Infinity);
      if (clock.now() < idleUntil) return idleUntil;
    }
    if (!worker && pod && this.#isAtWorkOnOpenAttempt(pod)) return undefined;
    if (worker) worker.isLeaving = true;
    if (worker) this.#leavePool(worker);
    const [namespace = "", name = ""] = key.split("/");
    // The answer to its creation may have been lost.
    const mayExist = pod ? !pod.metadata.deletionTimestamp : worker?.isRequested && !worker.wasReady;
    if (mayExist) await kube.delete("Pod", namespace, name);
    if (!worker || (pod && call && (isSound || state === "lost"))) return undefined;
    if (call) await worker.catchUp().then(() => call.saveLog(true));
    worker.stop();
    if (!pod) this.#workers.delete(key);
    return undefined;
  }

  stop(): void {
    for (const worker of this.#workers.values()) worker.stop();
  }

  #changed(worker: Worker): void {
    const { call } = worker;
    if (call && this.of(call.task) === worker) {
      this.#wakeTask(call.task);
      return;
    }
    const pool = this.#pools.get(worker.pool ?? "");
    if (worker.isLeaving) this.#leavePool(worker);
    else if (pool) this.#offer(pool);
    if (worker.isLeaving || !worker.call) this.#wakeWorker(worker.key);
  }

  #claim(task: Task): void {
    const attempt = attemptAtCreation(task);
    const worker = attempt && this.#workers.get(`${task.metadata.namespace}/${attempt.pod}`);
    if (!worker || this.#reserved.get(worker) !== task.metadata.name) return;
    this.#reserved.delete(worker);
    this.#give(worker, task, attempt.number).atCreation = attempt;
  }

  #isIdle(worker: Worker): boolean {
    return !worker.call && !worker.isLeaving && !this.#reserved.has(worker);
  }

  #isAvailable(worker: Worker): boolean {
    const pod = this.#isIdle(worker) ? this.#host.cache.Pod.byKey(worker.key) : undefined;
    const state = pod && podState(pod);
    return state?.state === "starting" || (state?.state === "running" && state.unreachableSince === undefined);
  }

  #leavePool(worker: Worker): void {
    this.#reserved.delete(worker);
    const pool = this.#pools.get(worker.pool ?? "");
    if (pool?.workers.delete(worker)) this.#offer(pool);
  }

  /** The deepest Task goes first, since parents are waiting for it. */
  #offer(pool: Pool): void {
    while (pool.waiting.size > 0) {
      const next = pool.waiting.values().reduce((best, task) => (depthOf(task) > depthOf(best) ? task : best));
      const worker = this.#workerFor(pool, next);
      if (!worker) return;
      const current = this.#host.cache.Task.byKey(keyOf(next)) ?? next;
      this.#give(worker, current, (current.status?.attempts?.at(-1)?.number ?? 0) + 1);
      this.#wakeTask(next);
    }
    if (pool.workers.size === 0) this.#pools.delete(pool.key);
  }

  #workerFor(pool: Pool, task: Task): Worker | undefined {
    const { cache, clock } = this.#host;
    const workers = [...pool.workers];
    const idle = workers.find((worker) => this.#isAvailable(worker));
    if (idle) return idle;
    const busy = workers.flatMap(({ call }) => call?.task ?? []);
    const reserved = workers.filter((worker) => this.#reserved.has(worker)).length;
    // The deepest Task of all is below every waiting parent, so some Task can always go on.
    const isBelowWaitingParents =
      reserved === 0 &&
      busy.every((parent) => depthOf(parent) < depthOf(task) && cache.children(parent).active.size > 0);
    const hasRoom = busy.length + reserved < pool.pods && clock.now() >= (this.#pausedUntil.get(pool.key) ?? 0);
    if (!hasRoom && !isBelowWaitingParents) return undefined;
    const stem = labelValue(pool.service)
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, "-")
      .slice(0, 30);
    const suffix = sha256(`${task.metadata.uid}/${clock.now()}/${this.#started++}`).slice(0, 10);
    const worker = new Worker(this.#host, task.metadata.namespace, `baton-worker-${stem}-${suffix}`, pool.key);
    pool.workers.add(worker);
    this.#workers.set(worker.key, worker);
    return worker;
  }

  #give(worker: Worker, task: Task, number: number): WorkerCall {
    this.#stopWaiting(task);
    worker.call = new WorkerCall(this.#host, task, number);
    worker.since = this.#host.clock.now();
    this.#held.set(task.metadata.uid, worker);
    this.#wakeWorker(worker.key);
    return worker.call;
  }

  #stopWaiting({ metadata: { uid } }: Task): void {
    this.#waitingIn.get(uid)?.waiting.delete(uid);
    this.#waitingIn.delete(uid);
  }

  /** A Task may never record the attempt that a worker was set aside for, as when its run is deleted. */
  #lapse(worker: Worker, call: WorkerCall): number | undefined {
    const { cache, clock } = this.#host;
    const task = cache.Task.byKey(keyOf(call.task));
    const isLive = task !== undefined && cache.liveRoot(task) !== undefined;
    const isRecorded = call.isDispatched || task?.status?.attempts?.at(-1)?.number === call.number;
    if ((isLive && isRecorded) || clock.now() < worker.since + HOLD_MS) return clock.now() + HOLD_MS;
    if (call.state === "held" && !call.isDispatched) this.#lapsed.set(call.task.metadata.uid, call.number);
    this.release(call.task);
    if (isLive) this.#wakeTask(call.task);
    return undefined;
  }

  /** For a worker of an earlier leader's, before its Task has been reconciled. */
  #isAtWorkOnOpenAttempt({ metadata: { namespace, name } }: Pod): boolean {
    return this.#host.cache.Task.values().some((task) => {
      const attempt = latestAttempt(task);
      return attempt?.pod === name && !attempt.finishedAt && task.metadata.namespace === namespace;
    });
  }
}
