import { CACHED_KINDS } from "../state/cache.ts";
import type { Operator } from "../state/context.ts";
import { combinations, type Registry } from "./registry.ts";

const RECONCILED_KINDS = ["Workflow", "Chain", "Task", "Schedule"];
const BUCKETS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30];

/** The health of this replica. */
export function measureOperator(registry: Registry, operator: Operator): void {
  const { cache, signals } = operator.context;
  const reconciled = registry.counter(
    "reconciles_total",
    "Reconciles. A conflict is a stale write that was refused, and is harmless.",
    combinations({ kind: RECONCILED_KINDS, outcome: ["ok", "conflict", "error"] }),
  );
  const took = registry.histogram(
    "reconcile_duration_seconds",
    "How long reconciles took.",
    BUCKETS,
    combinations({ kind: RECONCILED_KINDS }),
  );
  signals.on("reconciled", (kind, seconds, outcome) => {
    reconciled({ kind, outcome });
    took(seconds, { kind });
  });
  registry.reading("leader", "1 on the replica that reconciles.", [], () => Number(operator.isLeader()));
  registry.reading("queue_depth", "Objects waiting to be reconciled.", ["queue"], () =>
    Object.entries(operator.queueDepths()).map(([queue, depth]) => [{ queue }, depth]),
  );
  registry.reading("watched_objects", "Objects held in memory.", ["kind"], () =>
    CACHED_KINDS.map((kind) => [{ kind }, cache[kind].size]),
  );
  registry.reading("process_resident_memory_bytes", "Resident memory.", [], () => process.memoryUsage.rss());
  registry.reading("process_start_time_seconds", "When the process started.", [], () => performance.timeOrigin / 1000);
  registry.reading("process_cpu_seconds_total", "Processor time used.", [], () => {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1e6;
  });
}
