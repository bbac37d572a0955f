/** Time as a port, so that a simulation can run days in milliseconds. */
export interface Clock {
  now(): number;
  /** Calls back once after a delay. The returned function cancels that. */
  after(ms: number, callback: () => void): () => void;
}

// setTimeout fires at once when given more than this.
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  after(ms, callback) {
    // A timer would wait a millisecond, which adds up over the items of a fan-out.
    if (ms === 0) {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    }
    let timer: NodeJS.Timeout;
    const arm = (left: number): void => {
      const next = left > LONGEST_TIMER_MS ? () => arm(left - LONGEST_TIMER_MS) : callback;
      timer = setTimeout(next, Math.min(Math.max(left, 0), LONGEST_TIMER_MS));
    };
    arm(ms);
    return () => clearTimeout(timer);
  },
};

/** Resolves after the delay, or early when the signal aborts. */
export function sleep(clock: Clock, ms: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const wake = (): void => {
      cancel();
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const cancel = clock.after(ms, wake);
    signal?.addEventListener("abort", wake);
  });
}
