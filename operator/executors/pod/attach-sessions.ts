import type { Task } from "../../api/resources.ts";
import { sleep } from "../../kube/clock.ts";
import { type Attachment, hasCode } from "../../kube/port.ts";
import { LineSplitter } from "../../pods/lines.ts";
import { Output } from "../../pods/output.ts";
import { podState } from "../../pods/state.ts";
import type { Context } from "../../state/context.ts";

export interface SendRequest {
  task: Task;
  pod: string;
  framePrefix: string;
  /** This process requested the pod, so nobody else has sent it anything. */
  fresh: boolean;
  line(): Promise<string>;
}

/** What is known of one call that travels over a pod's standard streams. */
export interface Session {
  readonly task: Task;
  readonly fresh: boolean;
  readonly output: Output;
  sentAt?: number;
  resultAt?: number;
  /** `output` has been listening since the call began, without a gap. */
  whole: boolean;
  /** The stream is open, or about to be. */
  busy: boolean;
  failure?: { since: number; forbidden: boolean; message: string };
}

interface OpenSession extends Session {
  stop: AbortController;
  tries: number;
  /** The call was sent and we chose to stop listening; the kubelet will tell how it ended. */
  detached: boolean;
}

/** A container runs up to a second before its status says so, and trying is the only way to find out sooner. */
const EAGER = { firstMs: 120, everyMs: 25, forMs: 4000, podsAtATime: 2 };
/** Past these, output is left to the pod's log rather than streamed through the operator. */
const LISTENING = { streams: 200, logBytes: 4_000_000, checkEveryMs: 10_000 };
const DISPLAY_DELAY_MS = 500;
const MOUNT_FALLBACK_MS = 600_000;

/** Takes calls to waiting pods over their standard input, and listens for the result. */
export class AttachSessions {
  readonly #context: Context;
  readonly #wake: (task: Task, pod: string) => void;
  readonly #sessions = new Map<string, OpenSession>();
  readonly #refusedAt = new Map<string, number>();
  #starting = 0;
  #streams = 0;

  /** `wake` is called when a session has news. */
  constructor(context: Context, wake: (task: Task, pod: string) => void) {
    this.#context = context;
    this.#wake = wake;
  }

  session(namespace: string, pod: string): Session | undefined {
    return this.#sessions.get(`${namespace}/${pod}`);
  }

  /** Makes sure that the call is on its way. Sending one twice does no harm. */
  send(request: SendRequest): Session {
    const { task, pod, framePrefix, fresh } = request;
    const key = `${task.metadata.namespace}/${pod}`;
    const session = this.#sessions.get(key) ?? {
      task,
      fresh,
      output: new Output(framePrefix),
      whole: fresh,
      busy: false,
      stop: new AbortController(),
      tries: 0,
      detached: false,
    };
    this.#sessions.set(key, session);
    const worthTrying = this.#stateOf(request) === "running" || request.fresh;
    if (session.busy || session.detached || session.resultAt !== undefined || !worthTrying) return session;
    session.busy = true;
    void this.#deliver(request, session).finally(() => {
      session.busy = false;
      this.#wake(task, pod);
    });
    return session;
  }

  release(namespace: string, pod: string): void {
    this.#sessions.get(`${namespace}/${pod}`)?.stop.abort();
    this.#sessions.delete(`${namespace}/${pod}`);
  }

  /** Notes that attaching does not work in a namespace, so that its next calls are mounted from the start. */
  giveUpOn(namespace: string): void {
    this.#refusedAt.set(namespace, this.#context.clock.now());
  }

  worksIn(namespace: string): boolean {
    return this.#context.clock.now() - (this.#refusedAt.get(namespace) ?? -Infinity) > MOUNT_FALLBACK_MS;
  }

  stop(): void {
    for (const session of this.#sessions.values()) session.stop.abort();
  }

  #stateOf({ task, pod }: SendRequest): string {
    const found = this.#context.cache.Pod.get(task.metadata.namespace, pod);
    const state = found && podState(found);
    return state?.state === "starting" && state.trouble ? "troubled" : (state?.state ?? "gone");
  }

  async #deliver(request: SendRequest, session: OpenSession): Promise<void> {
    const { clock, log } = this.#context;
    const { signal } = session.stop;
    try {
      if (session.tries > 0) await sleep(clock, Math.min(100 * 2 ** session.tries, 10_000), signal);
      const line = await request.line();
      const attachment = await this.#connect(request, signal);
      if (!attachment) return;
      session.tries++;
      session.failure = undefined;
      await this.#listen(request, session, attachment, line);
    } catch (error) {
      const message = error instanceof Error ? error.message : String(error);
      session.tries++;
      session.failure = { since: session.failure?.since ?? clock.now(), forbidden: hasCode(error, 403), message };
      log.debug({ pod: request.pod, error: message }, "could not reach a pod's standard input");
    }
    if (session.sentAt !== undefined && session.resultAt === undefined) session.whole = false;
  }

  /** Answers with nothing when it is better to wait for the pod's status. */
  async #connect(request: SendRequest, signal: AbortSignal): Promise<Attachment | undefined> {
    const { kube, cache, clock } = this.#context;
    const attach = (): Promise<Attachment> => kube.attach(request.task.metadata.namespace, request.pod);
    const giveUpAt = clock.now() + EAGER.forMs;
    this.#starting++;
    try {
      for (
        let pause = EAGER.firstMs;
        this.#stateOf(request) === "starting" && clock.now() < giveUpAt;
        pause = EAGER.everyMs
      ) {
        await this.#pause(request, pause, signal);
        if (signal.aborted) return undefined;
        // When many pods start at once the node is the limit, and asking would only slow it down.
        if (this.#starting > EAGER.podsAtATime || this.#stateOf(request) !== "starting") continue;
        if (!cache.Pod.get(request.task.metadata.namespace, request.pod)?.spec.nodeName) continue;
        const attachment = await attach().catch(() => undefined);
        if (attachment) return attachment;
      }
    } finally {
      this.#starting--;
    }
    return this.#stateOf(request) === "running" && !signal.aborted ? attach() : undefined;
  }

  /** Ends early when the pod's status moves on. */
  async #pause(request: SendRequest, ms: number, signal: AbortSignal): Promise<void> {
    const moved = new AbortController();
    const unsubscribe = this.#context.cache.Pod.onChange((_before, after) => {
      if (after?.metadata.name === request.pod && this.#stateOf(request) !== "starting") moved.abort();
    });
    const crowded = this.#starting > EAGER.podsAtATime;
    await sleep(this.#context.clock, crowded ? 500 : ms, AbortSignal.any([signal, moved.signal]));
    unsubscribe();
  }

  async #listen({ task, pod }: SendRequest, session: OpenSession, attachment: Attachment, line: string): Promise<void> {
    const { clock } = this.#context;
    const { output, stop } = session;
    const hangUp = (): void => attachment.close();
    if (stop.signal.aborted) return hangUp();
    const review = (): void => {
      session.detached = this.#streams > LISTENING.streams || output.logBytes > LISTENING.logBytes;
      if (session.detached) hangUp();
      else cancelReview = clock.after(LISTENING.checkEveryMs, review);
    };
    let cancelReview = clock.after(LISTENING.checkEveryMs, review);
    let cancelDisplay: (() => void) | undefined;
    stop.signal.addEventListener("abort", hangUp);
    this.#streams++;
    try {
      session.sentAt ??= clock.now();
      // A pod that has its call already may have closed its input. If this one had not, the stream ends and we try again.
      attachment.write(line).catch(() => undefined);
      const splitters = { stdout: new LineSplitter(), stderr: new LineSplitter() };
      for await (const { stream, data } of attachment.output) {
        const shown = output.frames.complete.display;
        for (const text of splitters[stream].push(data)) output.read(text);
        if (output.frames.complete.result !== undefined && session.resultAt === undefined) {
          session.resultAt = clock.now();
          this.#wake(task, pod);
        } else if (output.frames.complete.display !== shown) {
          cancelDisplay ??= clock.after(DISPLAY_DELAY_MS, () => {
            cancelDisplay = undefined;
            this.#wake(task, pod);
          });
        }
        // Output proves that the call arrived.
        session.detached = output.logBytes > LISTENING.logBytes;
        if (session.detached) break;
      }
      for (const text of [...splitters.stdout.flush(), ...splitters.stderr.flush()]) output.read(text);
    } finally {
      this.#streams--;
      stop.signal.removeEventListener("abort", hangUp);
      cancelReview();
      cancelDisplay?.();
      hangUp();
    }
  }
}
