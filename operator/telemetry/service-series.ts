import { type Series, seriesKey } from "../api/service-metrics.ts";
import type { Clock } from "../kube/clock.ts";

/** As Prometheus counts them. Each namespace has this many, whatever the others do. */
export const NAMESPACE_SERIES = 2000;
/** A series that nothing has reported for so long gives way to a new one, or is forgotten. */
const IDLE_MS = { whenFull: 3_600_000, always: 7 * 86_400_000 };

type Kept = Series & { reportedAt: number };

const sizeOf = ({ counts }: Series): number => (counts ? counts.length + 2 : 1);

/** No metric of Baton's own has this prefix. */
const exposedName = ({ kind, name }: Series): string =>
  `baton_service_${name}${kind === "counter" && !name.endsWith("_total") ? "_total" : ""}`;

const escaped = (text: string): string => text.toWellFormed().replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n");

function samplesOf(series: Series): string[] {
  const { value, buckets, counts } = series;
  const labels = Object.entries(series.labels).map(([label, text]) => `${label}="${escaped(text)}"`);
  const sample = (ending: string, amount: number, ...more: string[]): string =>
    `${exposedName(series)}${ending}{${[...labels, ...more]}} ${String(amount).replace("Infinity", "Inf")}`;
  if (!counts) return [sample("", value)];
  let count = 0;
  const cumulative = counts.map((inBucket, at) => {
    count += inBucket;
    return sample("_bucket", count, `le="${buckets?.[at] ?? "+Inf"}"`);
  });
  return [...cumulative, sample("_sum", value), sample("_count", count)];
}

/** One namespace's series, least recently reported first. */
class Allotment {
  readonly series = new Map<string, Kept>();
  size = 0;

  remove(key: string): void {
    const known = this.series.get(key);
    this.size -= known ? sizeOf(known) : 0;
    this.series.delete(key);
  }

  /** Removes what was last reported before a time, until no more than `size` is left. */
  shrink(before: number, size: number): void {
    for (const [key, { reportedAt }] of this.series) {
      if (this.size <= size || reportedAt >= before) return;
      this.remove(key);
    }
  }
}

/** The series that services have reported to this process. prom-client cannot hold them: it fixes a metric's labels and buckets for all. */
export class ServiceSeries {
  readonly #clock: Clock;
  readonly #byNamespace = new Map<string, Allotment>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Sets a gauge, or adds to a counter or histogram. Answers false if the namespace has no room for it. */
  add(namespace: string, service: string, change: Series): boolean {
    const now = this.#clock.now();
    const allotment = this.#byNamespace.get(namespace) ?? new Allotment();
    this.#byNamespace.set(namespace, allotment);
    const labels = { run_namespace: namespace, run_service: service, ...change.labels };
    // To Prometheus, an empty label is no label.
    const telling = Object.fromEntries(Object.entries(labels).filter(([, text]) => text !== ""));
    const key = seriesKey({ kind: change.kind, name: exposedName(change), labels: telling });
    const known = allotment.series.get(key);
    // A histogram whose buckets have changed starts anew.
    const base = change.kind !== "gauge" && String(known?.buckets) === String(change.buckets) ? known : undefined;
    allotment.remove(key);
    allotment.shrink(now - IDLE_MS.whenFull, NAMESPACE_SERIES - sizeOf(change));
    if (allotment.size + sizeOf(change) > NAMESPACE_SERIES) return false;
    const counts = change.counts?.map((count, at) => count + (base?.counts?.[at] ?? 0));
    const value = change.value + (base?.value ?? 0);
    allotment.series.set(key, { ...change, labels: telling, value, counts, reportedAt: now });
    allotment.size += sizeOf(change);
    return true;
  }

  /** In Prometheus's text format. */
  text(): string {
    for (const [namespace, allotment] of this.#byNamespace) {
      allotment.shrink(this.#clock.now() - IDLE_MS.always, 0);
      if (allotment.size === 0) this.#byNamespace.delete(namespace);
    }
    const all = this.#byNamespace.values().flatMap(({ series }) => series.values());
    const lines = [...Map.groupBy(all, exposedName)].flatMap(([name, family]) => {
      // Two services may use one name for a gauge and a histogram, and neither may shut the other out.
      const [kind, another] = new Set(family.map((series) => series.kind));
      const about = another ? [] : [`# HELP ${name} Reported by a service.`, `# TYPE ${name} ${kind}`];
      return [...about, ...family.flatMap(samplesOf)];
    });
    return lines.map((line) => `${line}\n`).join("");
  }
}
