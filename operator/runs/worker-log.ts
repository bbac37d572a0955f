import { workerLogName } from "../api/names.ts";
import type { Attempt, Task } from "../api/resources.ts";
import { type Clock, sleep } from "../kube/clock.ts";
import type { Kube } from "../kube/port.ts";
import { GAP, type LogEntry } from "./log-position.ts";
import { savedLog, wholeLog } from "./saved-log.ts";

const POLL_MS = 300;

/** A worker's own log is that of many calls, so one call's is read from what the operator saves as it runs. */
export class WorkerLogReader {
  readonly #kube: Kube;
  readonly #task: Task;
  readonly #attempt: Attempt;
  readonly #clock: Clock;
  readonly #hasEnded: () => Promise<boolean>;
  #shownBytes = 0;

  constructor(kube: Kube, task: Task, attempt: Attempt, clock: Clock, hasEnded: () => Promise<boolean>) {
    this.#kube = kube;
    this.#task = task;
    this.#attempt = attempt;
    this.#clock = clock;
    this.#hasEnded = hasEnded;
  }

  /** Each `read` goes on from where the last one stopped. */
  async *read({
    follow,
    tail,
    signal,
  }: {
    follow?: boolean;
    tail?: number;
    signal?: AbortSignal;
  }): AsyncGenerator<LogEntry> {
    let isLast = !follow || this.#attempt.finishedAt !== undefined;
    while (!signal?.aborted) {
      yield* this.#news(tail, signal);
      if (isLast) return;
      isLast = await this.#hasEnded();
      if (!isLast) await sleep(this.#clock, POLL_MS, signal);
    }
  }

  async *#news(tail: number | undefined, signal: AbortSignal | undefined): AsyncGenerator<LogEntry> {
    const saved = await savedLog(
      this.#kube,
      this.#task.metadata.namespace,
      workerLogName(this.#task, this.#attempt.number),
    );
    const [shown, { lines, bytes }] = [this.#shownBytes, saved];
    this.#shownBytes = Math.max(shown, bytes);
    const wantsWhole = shown === 0 && saved.wholeBytes > 0 && (tail ?? Infinity) >= lines.length - 1;
    if (wantsWhole && (yield* wholeLog(this.#kube, this.#task, saved, signal))) return;
    let [first, missing] = [lines.length, bytes - shown];
    while (first > 0 && (missing > 0 || shown === 0)) missing -= Buffer.byteLength(lines[--first] as string) + 1;
    if (missing > 0 && shown > 0) yield GAP;
    for (const text of lines.slice(first)) yield { text };
  }
}
