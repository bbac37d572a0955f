import type { Clock } from "../../../operator/kube/clock.ts";

interface Timer {
  at: number;
  callback: () => void;
}

export const EPOCH = Date.UTC(2030, 0, 1);

const promisesSettled = (): Promise<void> => new Promise(setImmediate);

/** Time that moves only when nothing else can. */
export class VirtualClock implements Clock {
  #now = EPOCH;
  /** Latest first. Timers for the same instant fire in the order that they were set. */
  readonly #timers: Timer[] = [];

  now(): number {
    return this.#now;
  }

  after(ms: number, callback: () => void): () => void {
    const timer = { at: this.#now + Math.max(0, ms), callback };
    this.#timers.splice(this.#timers.findLastIndex(({ at }) => at > timer.at) + 1, 0, timer);
    return () => {
      const index = this.#timers.indexOf(timer);
      if (index >= 0) this.#timers.splice(index, 1);
    };
  }

  /** Answers whether the condition came true within the time. */
  async runUntil(condition: () => boolean, withinMs: number): Promise<boolean> {
    const deadline = this.#now + withinMs;
    for (await promisesSettled(); !condition(); await promisesSettled()) {
      const timer = this.#timers.at(-1);
      if (!timer || timer.at > deadline) return false;
      this.#timers.pop();
      this.#now = timer.at;
      timer.callback();
    }
    return true;
  }
}
