import pLimit from "p-limit";
import { sleep } from "../kube/clock.ts";
import type { Context } from "../state/context.ts";
import { type Envelope, renderEvent } from "./cloud-event.ts";
import type { Milestone } from "./milestones.ts";
import type { Sink } from "./sink.ts";

const BATCH_BYTES = 900_000;
const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 15_000;

type Letter = Envelope & { at: number };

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
  readonly #buffer: Letter[] = [];
  /** Newest first. They are rendered only as they go out, so a long replay takes no room in the buffer. */
  #replay: Milestone[] = [];
  #bytes = 0;
  #draining: Promise<void> | undefined;

  constructor(context: Context, sink: Sink) {
    this.#context = context;
    this.sink = sink;
  }

  get size(): number {
    return this.#rendering.size + this.#buffer.length;
  }

  get bytes(): number {
    return this.#bytes;
  }

  /** The time of the oldest event that has still to go out, or Infinity. */
  get oldest(): number {
    const waiting = [...this.#rendering, ...this.#buffer, ...this.#replay.slice(-1)];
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
    this.#replay = milestones.toSorted((a, b) => a.at - b.at).reverse();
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
    this.#buffer.push({ ...envelope, at: milestone.at });
    this.#wake();
  }

  #wake(): void {
    if (this.#hasWork()) this.#draining ??= this.#drain();
  }

  #hasWork(): boolean {
    return this.#replay.length + this.#buffer.length > 0 && !this.#closing.signal.aborted;
  }

  async #drain(): Promise<void> {
    do await (this.#replay.length > 0 ? this.#sendReplayed() : this.#sendBuffered());
    while (this.#hasWork());
    this.#draining = undefined;
  }

  async #sendReplayed(): Promise<void> {
    const batch: Envelope[] = [];
    let bytes = 0;
    for (const milestone of this.#replay.slice(-this.sink.batchSize).reverse()) {
      const envelope = await renderEvent(this.#context, milestone);
      bytes += envelope.body.length;
      if (bytes > BATCH_BYTES && batch.length > 0) break;
      batch.push(envelope);
    }
    if (await this.#deliver(batch)) this.#replay.length -= batch.length;
  }

  async #sendBuffered(): Promise<void> {
    let bytes = 0;
    const batch = this.#buffer.slice(0, this.sink.batchSize).filter(({ body }, index) => {
      bytes += body.length;
      return index === 0 || bytes <= BATCH_BYTES;
    });
    if (!(await this.#deliver(batch))) return;
    for (const { body } of this.#buffer.splice(0, batch.length)) this.#bytes -= body.length;
  }

  /** Tries until the sink answers, or the outbox closes. */
  async #deliver(batch: Envelope[]): Promise<boolean> {
    const { clock, log } = this.#context;
    const { signal } = this.#closing;
    for (let failures = 0; !signal.aborted; failures++) {
      try {
        const refused = await this.sink.send(batch);
        this.totals.sent += batch.length - refused;
        this.totals.refused += refused;
        if (refused > 0) log.warn({ sink: this.sink.name, refused }, "a telemetry sink refused events");
        if (failures > 0) log.info({ sink: this.sink.name }, "a telemetry sink is back");
        return true;
      } catch (error) {
        this.totals.errors++;
        if (failures % 20 === 0)
          log.warn({ sink: this.sink.name, error: messagesOf(error) }, "a telemetry sink is failing");
        await sleep(clock, Math.min(FIRST_BACKOFF_MS * 2 ** failures, LONGEST_BACKOFF_MS), signal);
      }
    }
    return false;
  }
}
