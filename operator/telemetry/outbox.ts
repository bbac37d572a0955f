import pLimit from "p-limit";
import { sleep } from "../kube/clock.ts";
import type { Context } from "../state/context.ts";
import { type Envelope, renderEvent } from "./cloud-event.ts";
import type { Milestone } from "./milestones.ts";
import { isFailure, type SendFailure, type SendResult, type Sink } from "./sink.ts";

const BATCH_BYTES = 900_000;
const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 15_000;
const LONGEST_RETRY_AFTER_MS = 600_000;

/** A live event is rendered at once. A replayed one is rendered as it goes out, so it takes no room in the buffer. */
type Queued = (Envelope & { at: number }) | Milestone;

/** Only the words: clients hang their requests and connections on errors, and the cause often lies some levels down. */
function messagesOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const inner: unknown = error instanceof AggregateError ? error.errors.at(-1) : error.cause;
  return inner === undefined ? error.message : `${error.message}: ${messagesOf(inner)}`;
}

/** The events on their way to one sink. Nothing here makes its caller wait. */
export class Outbox {
  readonly sink: Sink;
  readonly totals = { sent: 0, overflowed: 0, refused: 0, errors: 0 };
  readonly #context: Context;
  readonly #closing = new AbortController();
  readonly #inTurn = pLimit(1);
  /** Rendered at once, while the run's values still exist. */
  readonly #rendering = new Set<Milestone>();
  #queue: Queued[] = [];
  /** Taken from the front of the queue, and not yet settled. */
  #sending: Queued[] = [];
  /** How many of the queue's events are live ones, and their size. */
  #buffered = 0;
  #bytes = 0;
  #draining: Promise<void> | undefined;

  constructor(context: Context, sink: Sink) {
    this.#context = context;
    this.sink = sink;
  }

  get size(): number {
    return this.#rendering.size + this.#buffered;
  }

  get bytes(): number {
    return this.#bytes;
  }

  /** The time of the oldest event that has still to go out, or Infinity. */
  get oldest(): number {
    const waiting = [...this.#rendering, ...this.#sending, ...this.#queue];
    return waiting.reduce((oldest, { at }) => Math.min(oldest, at), Infinity);
  }

  add(milestone: Milestone): void {
    if (this.size >= this.#context.settings.telemetry.bufferSize) {
      this.totals.overflowed++;
      return;
    }
    this.#rendering.add(milestone);
    void this.#inTurn(() => this.#admit(milestone));
  }

  replay(milestones: Milestone[]): void {
    this.#queue = [...milestones.toSorted((a, b) => a.at - b.at), ...this.#queue];
    this.#wake();
  }

  /** Resolves when nothing is left, which is never while the sink is down. */
  async flushed(): Promise<void> {
    await this.#inTurn(() => {});
    await this.#draining;
  }

  close(): Promise<void> {
    this.#closing.abort();
    this.#inTurn.clearQueue();
    return this.sink.close();
  }

  async #admit(milestone: Milestone): Promise<void> {
    const envelope = await renderEvent(this.#context, milestone);
    this.#rendering.delete(milestone);
    if (this.#bytes + envelope.body.length > this.#context.settings.telemetry.bufferBytes) {
      this.totals.overflowed++;
      return;
    }
    this.#bytes += envelope.body.length;
    this.#buffered++;
    this.#queue.push({ ...envelope, at: milestone.at });
    this.#wake();
  }

  #wake(): void {
    if (this.#hasWork()) this.#draining ??= this.#drain();
  }

  #hasWork(): boolean {
    return this.#queue.length > 0 && !this.#closing.signal.aborted;
  }

  async #drain(): Promise<void> {
    const { clock, log } = this.#context;
    const sink = this.sink.name;
    let [failedSends, backoffMs] = [0, FIRST_BACKOFF_MS];
    do {
      const batch = await this.#takeBatch();
      const results = await this.sink.send(batch).catch((error: unknown) => batch.map(() => ({ error })));
      const failures = this.#settle(results);
      if (failures.length < batch.length) backoffMs = FIRST_BACKOFF_MS;
      if (failures.length === 0) {
        if (failedSends > 0) log.info({ sink }, "a telemetry sink is back");
        failedSends = 0;
        continue;
      }
      this.totals.errors++;
      if (failedSends++ % 20 === 0) {
        log.warn({ sink, error: messagesOf(failures[0]?.error) }, "a telemetry sink is failing");
      }
      const askedMs = Math.max(...failures.map(({ retryAfterMs = 0 }) => retryAfterMs));
      await sleep(clock, Math.max(backoffMs, Math.min(askedMs, LONGEST_RETRY_AFTER_MS)), this.#closing.signal);
      backoffMs = Math.min(backoffMs * 2, LONGEST_BACKOFF_MS);
    } while (this.#hasWork());
    this.#draining = undefined;
  }

  async #takeBatch(): Promise<Envelope[]> {
    this.#sending = this.#queue.splice(0, this.sink.batchSize);
    const batch: Envelope[] = [];
    let bytes = 0;
    for (const event of this.#sending) {
      const envelope = "body" in event ? event : await renderEvent(this.#context, event);
      bytes += envelope.body.length;
      if (bytes > BATCH_BYTES && batch.length > 0) break;
      batch.push(envelope);
    }
    this.#queue.unshift(...this.#sending.splice(batch.length));
    return batch;
  }

  /** Counts the events that are done with, and puts those that failed back in the queue. */
  #settle(results: SendResult[]): SendFailure[] {
    const failed: Queued[] = [];
    for (const [index, event] of this.#sending.splice(0).entries()) {
      if (isFailure(results[index])) failed.push(event);
      else if ("body" in event) {
        this.#buffered--;
        this.#bytes -= event.body.length;
      }
    }
    if (this.sink.keepsOrder) this.#queue.unshift(...failed);
    else this.#queue.push(...failed);
    const refused = results.filter((result) => result === "refused").length;
    this.totals.refused += refused;
    this.totals.sent += results.length - refused - failed.length;
    if (refused > 0) this.#context.log.warn({ sink: this.sink.name, refused }, "a telemetry sink refused events");
    return results.filter(isFailure);
  }
}
