import type { Clock } from "../../kube/clock.ts";
import type { Attachment } from "../../kube/port.ts";
import { LineSplitter } from "../../pods/lines.ts";
import { Output } from "../../pods/output.ts";
import { ReportWatch } from "./report-watch.ts";

/** An attached pod waits for its reader, so output past this much is read from its log instead. */
const MOST_OUTPUT_BYTES = 4_000_000;

/** Collects what a pod writes on one attached stream after another. */
export class Listener {
  readonly output: Output;
  resultAt: number | undefined;
  readonly #clock: Clock;
  readonly #wake: () => void;

  /** `wake` is called for a result, a new report, or too much output. */
  constructor(clock: Clock, framePrefix: string, wake: () => void) {
    this.output = new Output(framePrefix);
    this.#clock = clock;
    this.#wake = wake;
  }

  get heardTooMuch(): boolean {
    return this.output.logBytes > MOST_OUTPUT_BYTES;
  }

  /** Reads until the stream ends, and throws what the stream throws. */
  async read(attachment: Attachment, onReceived: () => void): Promise<void> {
    const { output } = this;
    const { complete } = output.frames;
    const splitters = { stdout: new LineSplitter(), stderr: new LineSplitter() };
    const news = new ReportWatch(this.#clock, output.frames, this.#wake);
    try {
      for await (const { stream, data } of attachment.output) {
        for (const line of splitters[stream].push(data)) output.read(line);
        if (output.frames.received || this.heardTooMuch) onReceived();
        if (complete.result !== undefined && this.resultAt === undefined) {
          this.resultAt = this.#clock.now();
          this.#wake();
        } else news.check();
        if (this.heardTooMuch) return this.#wake();
      }
      for (const line of [...splitters.stdout.flush(), ...splitters.stderr.flush()]) output.read(line);
    } finally {
      news.end();
    }
  }
}
