import type { Clock } from "../../kube/clock.ts";
import type { FrameReader } from "../../pods/frames.ts";

const DELAY_MS = 500;

/** Calls `wake` a moment after a stream has brought a display, progress or metrics, however many come meanwhile. */
export class ReportWatch {
  readonly #clock: Clock;
  readonly #frames: FrameReader;
  readonly #wake: () => void;
  #seen: number;
  #cancel: (() => void) | undefined;

  constructor(clock: Clock, frames: FrameReader, wake: () => void) {
    this.#clock = clock;
    this.#frames = frames;
    this.#wake = wake;
    this.#seen = frames.reports;
  }

  check(): void {
    if (this.#frames.reports !== this.#seen) this.#cancel ??= this.#clock.after(DELAY_MS, () => this.end());
    this.#seen = this.#frames.reports;
  }

  /** Makes the call that is still to come, if there is one. */
  end(): void {
    if (!this.#cancel) return;
    this.#cancel();
    this.#cancel = undefined;
    this.#wake();
  }
}
