import type { LimitFunction } from "p-limit";
import type { Pod, Task } from "../../api/resources.ts";
import { type AttemptFailure, openAttempt } from "../../engine/retry.ts";
import { sleep } from "../../kube/clock.ts";
import { ApiError, type Attachment, hasCode } from "../../kube/port.ts";
import { keyOf } from "../../kube/store.ts";
import { type CallFiles, callLine } from "../../pods/call.ts";
import type { Context } from "../../state/context.ts";
import type { ContainerStarts } from "./container-starts.ts";
import { Listener } from "./listener.ts";
import { readLogHead } from "./read-log.ts";
import { type Origin, Receipt } from "./receipt.ts";
import type { SendBudget } from "./send-budget.ts";

export interface SendRequest extends Origin {
  task: Task;
  pod: Pod;
  framePrefix: string;
  files(): Promise<CallFiles>;
}

/** What all sessions share. */
export interface SessionHost extends Context {
  starts: ContainerStarts;
  budget: SendBudget;
  /** Paces the attaches and log reads with which a new leader takes over running pods. */
  resuming: LimitFunction;
  streams: Set<Attachment>;
  wake(task: Task, pod: string): void;
}

/** Past this many streams, pods that have their call are left to report through the kubelet. */
export const LISTENING = { streams: 200, checkEveryMs: 10_000 };
/** A call that was sent earlier gets this long to be acknowledged, before the log is taken to show that it is missing. */
const SETTLE_MS = 1000;
/** A call that has left this process stays in the kernel's buffers for a moment. */
const FLUSH_MS = 2000;
/** A stream mostly ends because its container has, which the pod's status takes a while to say. */
const BACKOFF_MS = { toSend: 200, toListen: 3000, longest: 10_000, longestToListen: 60_000 };

const lineBytes = (files: CallFiles): number =>
  files.values().reduce((total, text) => total + (Buffer.byteLength(text) * 4) / 3, 0);

/** Takes one call to its pod's standard input, and listens for the result. */
export class AttachSession {
  readonly task: Task;
  readonly listener: Listener;
  readonly receipt: Receipt;
  /** Set once the session has given up on its pod. */
  failure: AttemptFailure | undefined;
  /** Some output was missed before the latest stream, perhaps the notice that the work was told to stop. */
  followsGap = false;
  readonly #host: SessionHost;
  readonly #request: SendRequest;
  readonly #stop = new AbortController();
  #stream: Attachment | undefined;
  #missedOutput: boolean;
  #streamsOpened = 0;
  #endedCleanly = false;
  /** The session has stopped listening, though the pod goes on. */
  #hasLeft = false;
  /** Gives back the call's place in the budget, and ends the wait for its acknowledgement. */
  #endSend: (() => void) | undefined;

  constructor(host: SessionHost, request: SendRequest) {
    this.#host = host;
    this.#request = request;
    this.task = request.task;
    this.listener = new Listener(host.clock, request.framePrefix, () => this.#wake());
    this.receipt = new Receipt(request.pod, request);
    this.#missedOutput = !request.fresh;
    void this.#run();
  }

  /** The stream is open, and has carried all that the pod has written since it got its call. */
  get hearsAll(): boolean {
    return this.#stream !== undefined && !this.#missedOutput;
  }

  /** One stream carried the pod's output from its start, and ended only with the container or its result. */
  get heardAll(): boolean {
    return this.hearsAll || (this.#endedCleanly && this.#streamsOpened === 1 && this.#request.fresh);
  }

  stop(): void {
    this.#stop.abort();
    this.#stream?.close();
  }

  get #hasCall(): boolean {
    return this.receipt.receivedAt !== undefined;
  }

  #wake(): void {
    this.#host.wake(this.task, this.#request.pod.metadata.name);
  }

  async #run(): Promise<void> {
    const { starts, clock } = this.#host;
    const { signal } = this.#stop;
    const tries = { toSend: 0, toListen: 0 };
    while (await starts.untilRunning(keyOf(this.#request.pod), signal)) {
      if (!this.#hasCall && !this.#isWanted()) return;
      await this.#tryOnce();
      if (this.failure || this.#hasLeft || this.listener.resultAt !== undefined) return;
      const pauseMs = this.#hasCall
        ? Math.min(BACKOFF_MS.toListen * 2 ** tries.toListen++, BACKOFF_MS.longestToListen)
        : Math.min(BACKOFF_MS.toSend * 2 ** tries.toSend++, BACKOFF_MS.longest);
      await sleep(clock, pauseMs, signal);
    }
  }

  /** The stream is opened before the log is read, so that an acknowledgement is on one or the other. */
  async #tryOnce(): Promise<void> {
    const { resuming, clock, streams } = this.#host;
    const { receipt } = this;
    const { isUntouched } = receipt;
    const stream = await (isUntouched ? this.#attach() : resuming(() => this.#attach()));
    const listening = stream && this.#listen(stream);
    if (!this.#hasCall && !isUntouched) await this.#consultLog();
    if (receipt.wasSent) this.failure = receipt.verdict(clock.now());
    const sends = stream && streams.has(stream) && !this.failure && receipt.maySend;
    const sent = sends && (await this.#send(stream).catch((error: Error) => this.#failed(error)));
    if (!sent && !this.#hasCall) stream?.close();
    const error = await listening;
    if (this.#hasCall) return;
    this.#failed(error ?? new Error("the stream ended before the pod acknowledged it"), { onlyIfFirst: !error });
    if (sent) receipt.streamEnded({ refused: error instanceof ApiError });
    if (!receipt.wasSent) this.failure = receipt.verdict(clock.now());
    if (this.failure || this.#hasCall) this.#wake();
  }

  async #attach(): Promise<Attachment | undefined> {
    const { kube, streams } = this.#host;
    const { namespace, name } = this.#request.pod.metadata;
    this.#hasLeft = this.#hasCall && streams.size >= LISTENING.streams;
    if (this.#hasLeft || this.#stop.signal.aborted) return undefined;
    try {
      const stream = await kube.attach(namespace, name);
      streams.add(stream);
      return stream;
    } catch (error) {
      this.#failed(error as Error);
      this.#hasLeft = this.#hasCall && hasCode(error, 403);
      return undefined;
    }
  }

  /** Resolves when the stream ends, with the error that ended it, if any. */
  async #listen(stream: Attachment): Promise<Error | undefined> {
    const { clock, streams } = this.#host;
    const review = (): void => {
      this.#hasLeft = this.#hasCall && streams.size > LISTENING.streams;
      if (!this.#hasLeft) cancelReview = clock.after(LISTENING.checkEveryMs, review);
      else if (streams.delete(stream)) stream.close();
    };
    let cancelReview = clock.after(LISTENING.checkEveryMs, review);
    this.#stream = stream;
    this.#streamsOpened++;
    this.followsGap = this.#missedOutput;
    try {
      if (!this.#stop.signal.aborted) await this.listener.read(stream, () => this.#acknowledged());
      this.#endedCleanly = !this.#hasLeft && !this.listener.heardTooMuch;
      return undefined;
    } catch (error) {
      return error as Error;
    } finally {
      this.#hasLeft ||= this.listener.heardTooMuch;
      this.#missedOutput ||= !this.receipt.isUntouched;
      this.#stream = undefined;
      this.#endSend?.();
      cancelReview();
      streams.delete(stream);
      stream.close();
    }
  }

  #acknowledged(): void {
    if (this.#hasCall) return;
    this.receipt.receivedAt = this.#host.clock.now();
    this.#endSend?.();
    this.#wake();
  }

  async #consultLog(): Promise<void> {
    const { resuming, clock } = this.#host;
    const { pod, framePrefix } = this.#request;
    const { signal } = this.#stop;
    await sleep(clock, SETTLE_MS, signal);
    if (this.#hasCall || signal.aborted) return;
    const head = await resuming(() => readLogHead(this.#host, pod, framePrefix)).catch((error: Error) =>
      this.#failed(new Error(`its log, which shows whether it has the call, could not be read: ${error.message}`), {
        onlyIfFirst: true,
      }),
    );
    this.receipt.sawLog(head, clock.now());
    if (this.#hasCall) this.#wake();
  }

  /** Starts to write the call once the budget has room, and answers whether it did. */
  async #send(stream: Attachment): Promise<boolean> {
    const { budget, clock, streams } = this.#host;
    const { receipt } = this;
    const place = new AbortController();
    let cancelSilence: (() => void) | undefined;
    this.#endSend = () => {
      place.abort();
      cancelSilence?.();
    };
    // The files are fetched twice, so that a call which waits for room holds no memory.
    await budget.take(lineBytes(await this.#request.files()), place.signal);
    if (place.signal.aborted) return false;
    const line = callLine(await this.#request.files());
    if (!streams.has(stream) || !receipt.maySend || !this.#isWanted()) return false;
    receipt.sending(clock.now());
    cancelSilence = clock.after(receipt.silenceMs, () => {
      receipt.stayedSilent(this.listener.output);
      place.abort();
      if (this.#hasCall) this.#wake();
      else stream.close();
    });
    // A write fails because its stream has, and the stream's reader learns why.
    stream.write(line).then(
      () => void sleep(clock, FLUSH_MS, place.signal).then(() => place.abort()),
      () => place.abort(),
    );
    return true;
  }

  /** False once the attempt has been ended, as by a cancel. */
  #isWanted(): boolean {
    const task = this.#host.cache.Task.byKey(keyOf(this.task));
    const attempt = task?.metadata.uid === this.task.metadata.uid && task.status && openAttempt(task.status);
    return !this.#stop.signal.aborted && !!attempt && attempt.pod === this.#request.pod.metadata.name;
  }

  #failed(error: Error, { onlyIfFirst = false } = {}): undefined {
    const { clock, log } = this.#host;
    this.receipt.failed(error, clock.now(), { onlyIfFirst });
    log.debug(
      { pod: this.#request.pod.metadata.name, error: error.message },
      "could not reach a pod's standard streams",
    );
  }
}
