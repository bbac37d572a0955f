import type { Clock } from "./clock.ts";

export interface QueueOptions {
  clock: Clock;
  concurrency: number;
  /** Does one key's work. It may answer with the time at which to look again. */
  work(key: string): Promise<number | undefined>;
  /** Told of each failure; the key is then tried again with back-off. */
  onError(key: string, error: unknown): void;
  /** Keys of one lane wait for each other, and lanes take turns, so a big run cannot hold up a small one. */
  laneOf?(key: string): string;
}

const FIRST_BACKOFF_MS = 20;
const LONGEST_BACKOFF_MS = 30_000;

/** A de-duplicating work queue. A key is never worked on twice at once. */
export class WorkQueue {
  readonly #options: QueueOptions;
  readonly #lanes = new Map<string, Set<string>>();
  readonly #queued = new Set<string>();
  readonly #active = new Map<string, { again: boolean; done?: Promise<void> }>();
  readonly #timers = new Map<string, { at: number; cancel: () => void }>();
  readonly #failures = new Map<string, number>();
  #stopped = false;
  #dispatching = false;

  constructor(options: QueueOptions) {
    this.#options = options;
  }

  get depth(): number {
    return this.#queued.size;
  }

  add(key: string): void {
    const active = this.#active.get(key);
    if (active) active.again = true;
    if (active || this.#stopped || this.#queued.has(key)) return;
    const lane = this.#options.laneOf?.(key) ?? "";
    this.#lanes.set(lane, (this.#lanes.get(lane) ?? new Set<string>()).add(key));
    this.#queued.add(key);
    this.#dispatchSoon();
  }

  /** Adds the key at a time, unless it is already due earlier. */
  addAt(key: string, at: number): void {
    const { clock } = this.#options;
    const pending = this.#timers.get(key);
    if (this.#stopped || (pending && pending.at <= at)) return;
    pending?.cancel();
    const cancel = clock.after(at - clock.now(), () => {
      this.#timers.delete(key);
      this.add(key);
    });
    this.#timers.set(key, { at, cancel });
  }

  /** Drops what is waiting, and resolves when the work in hand has ended. */
  async stop(): Promise<void> {
    this.#stopped = true;
    for (const { cancel } of this.#timers.values()) cancel();
    for (const waiting of [this.#timers, this.#lanes, this.#queued]) waiting.clear();
    await Promise.all([...this.#active.values()].map(({ done }) => done));
  }

  // Deferred, so that every listener of a change has run before a reconciler reads their indexes.
  #dispatchSoon(): void {
    if (this.#dispatching) return;
    this.#dispatching = true;
    queueMicrotask(() => {
      this.#dispatching = false;
      while (this.#active.size < this.#options.concurrency) {
        const key = this.#take();
        if (key === undefined) return;
        const active: { again: boolean; done?: Promise<void> } = { again: false };
        this.#active.set(key, active);
        active.done = this.#run(key).then(() => {
          this.#active.delete(key);
          if (active.again) this.add(key);
          this.#dispatchSoon();
        });
      }
    });
  }

  #take(): string | undefined {
    const [lane, keys] = this.#lanes.entries().next().value ?? [];
    const key = keys?.values().next().value;
    if (lane === undefined || keys === undefined || key === undefined) return undefined;
    keys.delete(key);
    this.#queued.delete(key);
    this.#lanes.delete(lane);
    if (keys.size > 0) this.#lanes.set(lane, keys);
    return key;
  }

  async #run(key: string): Promise<void> {
    const { clock, work, onError } = this.#options;
    this.#timers.get(key)?.cancel();
    this.#timers.delete(key);
    try {
      const nextLook = await work(key);
      this.#failures.delete(key);
      if (nextLook !== undefined) this.addAt(key, nextLook);
    } catch (error) {
      const failures = this.#failures.get(key) ?? 0;
      this.#failures.set(key, failures + 1);
      this.addAt(key, clock.now() + Math.min(FIRST_BACKOFF_MS * 2 ** failures, LONGEST_BACKOFF_MS));
      onError(key, error);
    }
  }
}
