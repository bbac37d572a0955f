import { sleep } from "../../kube/clock.ts";
import type { Attachment } from "../../kube/port.ts";
import { workerPrefix } from "../../pods/frames.ts";
import { LineSplitter } from "../../pods/lines.ts";
import { noticeIn, recallLine } from "../../pods/worker.ts";
import type { Context } from "../../state/context.ts";
import type { ContainerStarts } from "../pod/container-starts.ts";
import type { WorkerCall } from "./call.ts";

export interface WorkerHost extends Context {
  starts: ContainerStarts;
  /** Something has happened that the worker's pool or its call's Task should look at. */
  changed(worker: Worker): void;
}

const BACKOFF_MS = { first: 200, longest: 5000 };
/** A worker that has not said `ready` for this long is attached to anew. */
const SILENCE_MS = 10_000;
/** Streams that end before the worker's first word, until attaching is taken not to work. */
const ATTACH_TRIES = 5;

/** One worker pod, and the stream on which it gets calls and answers them. */
export class Worker {
  readonly namespace: string;
  readonly name: string;
  /** None for a worker that an earlier leader started. */
  readonly pool: string | undefined;
  call: WorkerCall | undefined;
  /** When its call was given to it, or when it fell idle. */
  since: number;
  served = 0;
  /** It takes no further call. */
  isLeaving = false;
  /** Its pod has been asked for. */
  isRequested = false;
  /** Why its pod could not be created. */
  refusal: unknown;
  /** Why it could never be attached to. */
  unreachable: Error | undefined;
  /** The last that it printed before it was ready, for a pod that fails to start. */
  lastWords = "";
  readonly #host: WorkerHost;
  readonly #prefix: string;
  readonly #stop = new AbortController();
  #stream: Attachment | undefined;
  #isReady = false;
  #wasReady = false;
  #listening: Promise<void> = Promise.resolve();

  constructor(host: WorkerHost, namespace: string, name: string, pool?: string) {
    this.#host = host;
    this.namespace = namespace;
    this.name = name;
    this.pool = pool;
    this.since = host.clock.now();
    this.#prefix = workerPrefix(name);
  }

  get key(): string {
    return `${this.namespace}/${this.name}`;
  }

  get wasReady(): boolean {
    return this.#wasReady;
  }

  /** Attaches once the pod runs, and again for as long as a call needs it. `firstLine` has the worker's code. */
  connect(firstLine: string): void {
    void this.#run(firstLine);
  }

  /** Sends the call if it is recorded and the worker is listening. */
  send(): void {
    const [{ call }, stream] = [this, this.#stream];
    if (!call?.line || call.state !== "held" || !this.#isReady || !stream) return;
    const { line } = call;
    call.line = undefined;
    line().then(
      (text) => {
        const isStillWanted = this.call === call && this.#stream === stream && !this.isLeaving;
        call.state = isStillWanted ? "sent" : "refused";
        // A write fails because its stream has, and the stream's reader learns why.
        if (isStillWanted) stream.write(text).catch(() => {});
        else this.#host.changed(this);
      },
      (error: unknown) => {
        [call.state, this.refusal] = ["refused", error];
        this.#host.changed(this);
      },
    );
  }

  /** Gives the stream of a container that has ended a moment to bring its last lines. */
  async catchUp(): Promise<void> {
    const ended = new AbortController();
    void this.#listening.then(() => ended.abort());
    await sleep(this.#host.clock, 2000, ended.signal);
  }

  stop(): void {
    this.#stop.abort();
    this.#stream?.close();
  }

  async #run(firstLine: string): Promise<void> {
    const { starts, clock, log } = this.#host;
    const { signal } = this.#stop;
    for (let tries = 1; await starts.untilRunning(this.key, signal); tries++) {
      const attached = this.#attach(firstLine);
      this.#listening = attached.catch(() => {});
      const error = await attached.then(
        () => new Error("the stream ended before the worker answered"),
        (thrown: Error) => thrown,
      );
      log.debug({ pod: this.name, error: error.message }, "a worker's stream has ended");
      // Someone else may have attached meanwhile, so only the call under way is worth another stream.
      this.isLeaving ||= this.#wasReady;
      if (this.call?.state === "held" && this.#wasReady) this.call.state = "refused";
      if (!this.#wasReady && this.pool && tries >= ATTACH_TRIES) this.unreachable = error;
      if (!signal.aborted) this.#host.changed(this);
      const isAwaited = this.call && this.call.result === undefined && this.call.state !== "refused";
      if (this.unreachable || (this.#wasReady && !isAwaited)) return;
      await sleep(clock, Math.min(BACKOFF_MS.first * 2 ** (tries - 1), BACKOFF_MS.longest), signal);
    }
  }

  async #attach(firstLine: string): Promise<void> {
    const { kube, clock } = this.#host;
    const stream = await kube.attach(this.namespace, this.name);
    const cancelSilence = clock.after(SILENCE_MS, () => this.#isReady || stream.close());
    const splitters = { stdout: new LineSplitter(), stderr: new LineSplitter() };
    this.#stream = stream;
    try {
      if (this.#stop.signal.aborted) return;
      stream.write(firstLine).catch(() => {});
      for await (const { stream: from, data } of stream.output) {
        const { call } = this;
        const before = call && `${call.state} ${call.receivedAt} ${call.result === undefined}`;
        for (const text of splitters[from].push(data)) this.#read(text, stream);
        const hasNews = call && before !== `${call.state} ${call.receivedAt} ${call.result === undefined}`;
        if (hasNews || (this.isLeaving && !call)) this.#host.changed(this);
        await call?.drain();
      }
      for (const text of [...splitters.stdout.flush(), ...splitters.stderr.flush()]) this.#read(text, stream);
    } finally {
      [this.#stream, this.#isReady] = [undefined, false];
      cancelSilence();
      stream.close();
    }
  }

  #read(line: string, stream: Attachment): void {
    const notice = line.includes(this.#prefix) ? noticeIn(line, this.#prefix) : undefined;
    const { call } = this;
    if (notice === "leaving") this.isLeaving = true;
    else if (notice === "ready" && !this.#isReady) {
      if (this.#wasReady) call?.markGap();
      [this.#isReady, this.#wasReady] = [true, true];
      if (call?.state === "sent" || call?.state === "inherited") stream.write(recallLine(call.prefix)).catch(() => {});
      this.send();
    } else if (!notice) {
      if (!this.#wasReady && line.trim()) this.lastWords = line;
      call?.read(line);
    }
  }
}
