import { Counter, Gauge, Histogram, Registry as PromRegistry } from "prom-client";

export type Labels = Record<string, string>;
export type Sample = [labels: Labels, value: number];
export type Count = (labels?: Labels, amount?: number) => void;
export type Observe = (seconds: number, labels?: Labels) => void;

/** Every combination of the labels' values. */
export function combinations(values: Record<string, readonly string[]>): Labels[] {
  return Object.entries(values).reduce<Labels[]>(
    (sets, [name, options]) => sets.flatMap((set) => options.map((option) => ({ ...set, [name]: option }))),
    [{}],
  );
}

/** The only user of prom-client. Series given as `initial` start at zero, so that `rate` sees their first rise. */
export class Registry {
  readonly #registry = new PromRegistry();
  readonly #appended: (() => string)[] = [];
  readonly contentType: string = this.#registry.contentType;

  counter(name: string, help: string, initial: Labels[] = [{}]): Count {
    const counter = new Counter(this.#describe(name, help, Object.keys(initial[0] ?? {})));
    for (const labels of initial) counter.inc(labels, 0);
    return (labels = {}, amount = 1) => counter.inc(labels, amount);
  }

  histogram(name: string, help: string, buckets: number[], initial: Labels[] = [{}]): Observe {
    const histogram = new Histogram({ ...this.#describe(name, help, Object.keys(initial[0] ?? {})), buckets });
    for (const labels of initial) histogram.zero(labels);
    // Times from two machines can differ by less than nothing.
    return (seconds, labels = {}) => {
      if (Number.isFinite(seconds)) histogram.observe(labels, Math.max(seconds, 0));
    };
  }

  /** A figure that is read at each scrape. A name that ends in `_total` makes it a counter. */
  reading(name: string, help: string, labelNames: string[], read: () => number | Sample[]): void {
    const metric: Counter | Gauge = new (name.endsWith("_total") ? Counter : Gauge)({
      ...this.#describe(name, help, labelNames),
      collect() {
        const samples = read();
        metric.reset();
        for (const [labels, value] of typeof samples === "number" ? [[{}, samples] as Sample] : samples) {
          metric.inc(labels, value);
        }
      },
    });
  }

  /** Adds to each scrape some text that is in Prometheus's format already. */
  append(text: () => string): void {
    this.#appended.push(text);
  }

  async text(): Promise<string> {
    return [await this.#registry.metrics(), ...this.#appended.map((text) => text())].join("");
  }

  #describe(
    name: string,
    help: string,
    labelNames: string[],
  ): { name: string; help: string; labelNames: string[]; registers: PromRegistry[] } {
    return { name: `baton_${name}`, help, labelNames, registers: [this.#registry] };
  }
}
