// The metrics that a service reports. The Node runtime bundles this file, and baton_reports.py has the same rules.

/** A metric with one set of labels, as an attempt has it so far. */
export interface Series {
  kind: "counter" | "gauge" | "histogram";
  name: string;
  labels: Record<string, string>;
  /** For a histogram, the sum. */
  value: number;
  /** A histogram's upper bounds. */
  buckets?: number[];
  /** How many values fell in each bucket alone, and last of all, above them. */
  counts?: number[];
}

/** How many different metrics and sets of labels one attempt may report. */
export const CALL_SERIES = 100;
export const DEFAULT_BUCKETS: readonly number[] = [0.01, 0.05, 0.1, 0.5, 1, 5, 10, 60, 300, 1800];

const MOST = { labels: 8, labelCharacters: 128, buckets: 20 };
const NAME = /^[a-z][a-z0-9_]{0,62}$/;
const NAME_RULE = "1 to 63 lower-case letters, digits or underscores that start with a letter";
/** Prometheus gives these endings to counters and to the parts of a histogram. */
const RESERVED_ENDING = /_(total|bucket|sum|count)$/;
const RESERVED_LABELS = ["run_namespace", "run_service", "le", "quantile"];

export const seriesKey = ({ kind, name, labels }: Pick<Series, "kind" | "name" | "labels">): string =>
  JSON.stringify([kind, name, Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1))]);

function labelProblem([label, text]: [string, string]): string | undefined {
  if (!NAME.test(label)) return `a label's name must be ${NAME_RULE}`;
  if (RESERVED_LABELS.includes(label)) return `the label "${label}" is reserved`;
  if ([...text].length > MOST.labelCharacters) return `the label "${label}" is over ${MOST.labelCharacters} characters`;
  return undefined;
}

export function seriesProblem({ kind, name, labels, buckets = [] }: Series): string | undefined {
  if (typeof name !== "string" || !NAME.test(name)) return `a metric's name must be ${NAME_RULE}`;
  if (kind !== "counter" && RESERVED_ENDING.test(name))
    return `the name of a ${kind} cannot end in _total, _bucket, _sum or _count`;
  if (Object.keys(labels).length > MOST.labels) return `a metric may have at most ${MOST.labels} labels`;
  const rise = buckets.every((bound, at) => Number.isFinite(bound) && bound > (buckets[at - 1] ?? -Infinity));
  if (!rise || buckets.length > MOST.buckets) return `buckets must be at most ${MOST.buckets} finite numbers that rise`;
  return Object.entries(labels).map(labelProblem).find(Boolean);
}
