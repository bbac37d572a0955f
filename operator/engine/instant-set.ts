/** `count` instants, `step` apart. A single one has no step. */
interface Series {
  first: number;
  step: number;
  count: number;
}

const lastOf = ({ first, step, count }: Series): number => first + step * (count - 1);
const single = (first: number): Series => ({ first, step: 0, count: 1 });

/** The two as one series, if they keep one step. */
function joined(earlier: Series, later: Series): Series | undefined {
  const step = later.first - lastOf(earlier);
  const fits = [earlier, later].every((series) => series.count === 1 || series.step === step);
  return fits ? { first: earlier.first, step, count: earlier.count + later.count } : undefined;
}

/** What a series has before an instant, and what it has after it. */
function splitAt(series: Series, instant: number): [Series, Series] {
  const { first, count } = series;
  const step = series.step || 1;
  const before = Math.min(count, Math.ceil((instant - first) / step));
  const through = Math.min(count, Math.floor((instant - first) / step) + 1);
  return [
    { first, step, count: before },
    { first: first + through * step, step, count: count - through },
  ];
}

/** An exact set of instants, whole seconds in milliseconds. Evenly spaced ones take the room of one. */
export class InstantSet {
  /** In order. Each ends before the next begins. */
  readonly #series: Series[];

  /** Reads what `toString` wrote. */
  constructor(text = "") {
    this.#series = [...text.matchAll(/(\d+)(?:\+(\d+)x(\d+))?/g)].map(([, first, step = 0, count = 1]) => ({
      first: Number(first) * 1000,
      step: Number(step) * 1000,
      count: Number(count),
    }));
  }

  toString(): string {
    return this.#series
      .map(({ first, step, count }) => (count === 1 ? first / 1000 : `${first / 1000}+${step / 1000}x${count}`))
      .join(" ");
  }

  get first(): number | undefined {
    return this.#series[0]?.first;
  }

  has(instant: number): boolean {
    return this.latest(instant) === instant;
  }

  /** The latest member at or before a time. */
  latest(time: number): number | undefined {
    const series = this.#series[this.#begunBy(time) - 1];
    if (!series) return undefined;
    return time >= lastOf(series) ? lastOf(series) : time - ((time - series.first) % series.step);
  }

  /** Adds or removes an instant. */
  set(instant: number, isMember: boolean): void {
    if (this.has(instant) === isMember) return;
    const at = this.#begunBy(instant);
    const around = this.#series[at - 1];
    const [before, after] = around ? splitAt(around, instant) : [];
    const pieces = [this.#series[at - 2], before, isMember ? single(instant) : undefined, after, this.#series[at]];
    const merged: Series[] = [];
    for (const piece of pieces) {
      if (!piece?.count) continue;
      const both = merged.length > 0 && joined(merged.at(-1) as Series, piece);
      if (both) merged[merged.length - 1] = both;
      else merged.push(piece);
    }
    const start = Math.max(0, at - 2);
    this.#series.splice(start, at + 1 - start, ...merged);
  }

  /** The last instant that must go for no more than `most` series to be left. */
  excessUntil(most: number): number | undefined {
    const newestToGo = this.#series.at(-most - 1);
    return newestToGo && lastOf(newestToGo);
  }

  dropUntil(instant: number): void {
    const straddling = this.#series.splice(0, this.#begunBy(instant)).at(-1);
    const rest = straddling && splitAt(straddling, instant)[1];
    if (rest?.count) this.#series.unshift(rest);
  }

  /** How many series begin at or before a time. */
  #begunBy(time: number): number {
    let [low, high] = [0, this.#series.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#series[middle] as Series).first <= time) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
