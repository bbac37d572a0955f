import { LRUCache } from "lru-cache";
import * as z from "zod";
import type { Task } from "../api/resources.ts";
import { CALL_SERIES, type Series, seriesKey, seriesProblem } from "../api/service-metrics.ts";
import type { Context } from "../state/context.ts";
import { combinations, type Registry } from "./registry.ts";
import { NAMESPACE_SERIES, ServiceSeries } from "./service-series.ts";

const PAYLOAD_CHARACTERS = 1_000_000;
const REMEMBERED_CHARACTERS = 32_000_000;

// The pod wrote this, so nothing about it is taken on trust.
const series = z
  .object({
    kind: z.enum(["counter", "gauge", "histogram"]),
    name: z.string(),
    labels: z.record(z.string(), z.string()),
    value: z.number(),
    buckets: z.array(z.number()).optional(),
    counts: z.array(z.int().min(0)).optional(),
  })
  .refine(({ kind, buckets, counts }) =>
    kind === "histogram" ? buckets && counts?.length === buckets.length + 1 : !buckets && !counts,
  )
  .refine((each) => !seriesProblem(each));
const report = z.object({ series: z.array(series).max(CALL_SERIES), overflowed: z.boolean().optional() });

const DROPS = {
  call: `Some of its metrics were dropped: one attempt may report ${CALL_SERIES} metrics and sets of labels`,
  namespace: `Some of its metrics were dropped: its namespace has reached the limit of ${NAMESPACE_SERIES} series`,
  malformed: "Its metrics were dropped: their frame is not in the runtimes' format",
};

/** What has been counted of one attempt's reports. */
interface Counted {
  payload: string;
  series: Map<string, Series>;
  drops: Set<keyof typeof DROPS>;
}

function parse(payload: string): z.infer<typeof report> | undefined {
  try {
    return payload.length > PAYLOAD_CHARACTERS ? undefined : report.parse(JSON.parse(payload));
  } catch {
    return undefined;
  }
}

/** What a series has gained. Nothing if it has fallen, as when a log is read again from its top. */
function gainOf(now: Series, before: Series | undefined): Series | undefined {
  if (now.kind === "gauge") return now.value === before?.value ? undefined : now;
  const counts = now.counts?.map((count, at) => count - (before?.counts?.[at] ?? 0));
  const value = now.value - (before?.value ?? 0);
  return (counts ?? [value]).some((gain) => gain < 0) ? undefined : { ...now, value, counts };
}

/** Serves the metrics that services report. Each report has an attempt's totals so far, so hearing one twice adds nothing. */
export function measureServices(registry: Registry, { signals, clock }: Pick<Context, "signals" | "clock">): void {
  const kept = new ServiceSeries(clock);
  const attempts = new LRUCache<string, Counted>({
    maxSize: REMEMBERED_CHARACTERS,
    sizeCalculation: ({ payload }) => Math.min(payload.length, PAYLOAD_CHARACTERS) + 1,
  });
  const dropped = registry.counter(
    "attempts_with_dropped_metrics_total",
    "Attempts whose own metrics were dropped, in part or in whole, by the limit that they met.",
    combinations({ reason: Object.keys(DROPS) }),
  );
  registry.append(() => kept.text());

  const keyOf = ({ metadata }: Task, attempt: number): string => `${metadata.uid}/${attempt}`;
  signals.on("metrics", (task, attempt, payload) => {
    const before = attempts.get(keyOf(task, attempt));
    if (before?.payload === payload) return;
    const counted: Counted = { series: new Map(), drops: new Set(), ...before, payload };
    attempts.set(keyOf(task, attempt), counted);
    const drop = (reason: keyof typeof DROPS): void => {
      if (counted.drops.has(reason)) return;
      counted.drops.add(reason);
      dropped({ reason });
      signals.emit("warning", task, "MetricsDropped", DROPS[reason]);
    };
    const parsed = parse(payload);
    if (!parsed) drop("malformed");
    if (parsed?.overflowed) drop("call");
    for (const now of parsed?.series ?? []) {
      const key = seriesKey(now);
      const gain = gainOf(now, counted.series.get(key));
      if (!gain) continue;
      if (!counted.series.has(key) && counted.series.size >= CALL_SERIES) drop("call");
      else if (kept.add(task.metadata.namespace, task.spec.service ?? "", gain)) counted.series.set(key, now);
      else drop("namespace");
    }
  });
  signals.on("status", (_, after) => {
    if (after.kind !== "Task" || attempts.size === 0) return;
    for (const { number, finishedAt } of after.status?.attempts ?? [])
      if (finishedAt) attempts.delete(keyOf(after, number));
  });
}
