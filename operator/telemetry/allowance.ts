import type { Clock } from "../kube/clock.ts";

/** A token bucket: `burst` at once, and one more for each `refillMs` that passes. */
export class Allowance {
  readonly #clock: Clock;
  readonly #burst: number;
  readonly #refillMs: number;
  #fullAt = -Infinity;

  constructor(clock: Clock, { burst, refillMs }: { burst: number; refillMs: number }) {
    this.#clock = clock;
    this.#burst = burst;
    this.#refillMs = refillMs;
  }

  take(): boolean {
    const now = this.#clock.now();
    const fullAt = Math.max(this.#fullAt, now) + this.#refillMs;
    if (fullAt - now > this.#burst * this.#refillMs) return false;
    this.#fullAt = fullAt;
    return true;
  }
}
