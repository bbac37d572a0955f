import { CALL_SERIES, DEFAULT_BUCKETS, type Series, seriesKey, seriesProblem } from "../../api/service-metrics.ts";
import type { Labels } from "./baton.d.ts";

const INTERVAL_MS = { progress: 500, metrics: 2000 };
/** A script that blocks its event loop holds up the timer too, so this many changes of the percentage do not wait for it. */
const PROMPT_WRITES = 200;

/** Calls `write` at once, or if it did so too recently, when the interval is over. */
class Throttle {
  readonly #intervalMs: number;
  readonly #write: () => void;
  #dueAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(intervalMs: number, write: () => void) {
    this.#intervalMs = intervalMs;
    this.#write = write;
  }

  changed(isUrgent = false): void {
    const wait = this.#dueAt - performance.now();
    if (wait <= 0 || isUrgent) this.#now();
    else this.#timer ??= setTimeout(() => this.#now(), wait).unref();
  }

  flush(): void {
    if (this.#timer) this.#now();
  }

  #now(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#dueAt = performance.now() + this.#intervalMs;
    this.#write();
  }
}

/** An attempt's progress and metrics. Each frame has the whole of one or the other, so only the latest matters. */
export class Reports {
  readonly #series = new Map<string, Series>();
  readonly #throttles: Record<keyof typeof INTERVAL_MS, Throttle>;
  #progress = "";
  #percent = -1;
  #promptWrites = PROMPT_WRITES;
  #overflowed = false;

  constructor(write: (kind: keyof typeof INTERVAL_MS, payload: string) => void) {
    const metrics = (): string => JSON.stringify({ series: [...this.#series.values()], overflowed: this.#overflowed });
    this.#throttles = {
      progress: new Throttle(INTERVAL_MS.progress, () => write("progress", this.#progress)),
      metrics: new Throttle(INTERVAL_MS.metrics, () => write("metrics", metrics())),
    };
  }

  progress(done: number, total: number): void {
    if (!Number.isFinite(done) || !Number.isFinite(total) || done < 0 || total < 0)
      throw new TypeError("task.progress takes two numbers that are not negative: how much is done, and the total");
    const percent = Math.floor((100 * done) / (total || 1));
    const isUrgent = percent !== this.#percent && this.#promptWrites-- > 0;
    [this.#progress, this.#percent] = [`${done} ${total}`, percent];
    this.#throttles.progress.changed(isUrgent);
  }

  record(kind: Series["kind"], name: string, value: number, given: Labels = {}, bounds = DEFAULT_BUCKETS): void {
    if (!Number.isFinite(value) || (kind === "counter" && value < 0))
      throw new TypeError(`task.${kind} takes a finite number${kind === "counter" ? " that is not negative" : ""}`);
    if (typeof given !== "object" || given === null || Array.isArray(given))
      throw new TypeError(`task.${kind} takes its labels as an object`);
    const labels = Object.fromEntries(Object.entries(given).map(([label, text]) => [label, String(text)]));
    const key = seriesKey({ kind, name, labels });
    let series = this.#series.get(key);
    if (!series) {
      const buckets = kind === "histogram" ? [...bounds] : undefined;
      series = { kind, name, labels, value: 0, buckets, counts: buckets && [...buckets.map(() => 0), 0] };
      const problem = seriesProblem(series);
      if (problem) throw new TypeError(`task.${kind}: ${problem}`);
      if (this.#series.size < CALL_SERIES) this.#series.set(key, series);
      else this.#overflowed = true;
    }
    series.value = kind === "gauge" ? value : series.value + value;
    const { buckets = [], counts } = series;
    const at = buckets.filter((bound) => bound < value).length;
    if (counts) counts[at] = (counts[at] ?? 0) + 1;
    this.#throttles.metrics.changed();
  }

  flush(): void {
    for (const throttle of Object.values(this.#throttles)) throttle.flush();
  }
}
