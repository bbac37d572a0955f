import type { Runnable } from "../api/resources.ts";
import type { Signals } from "../state/signals.ts";
import { FAILURE_REASONS, reasonLabel } from "./labels.ts";
import { beganAt, isEnd, type Milestone, milestonesBetween } from "./milestones.ts";
import { combinations, type Labels, type Registry } from "./registry.ts";

const DURATION_BUCKETS = [0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 150, 300, 900, 3600, 14_400, 86_400];
const START_BUCKETS = [0.05, 0.1, 0.25, 0.5, 1, 2, 4, 8, 15, 30, 60, 300];
const OVERHEAD_BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

const FINAL_PHASES = combinations({ phase: ["Succeeded", "Failed", "Cancelled"] });
const OUTCOMES = [
  ...["Succeeded", "Cancelled"].map((phase) => ({ phase, reason: phase })),
  ...combinations({ phase: ["Failed"], reason: FAILURE_REASONS }),
];

function outcomeOf({ status = {} }: Runnable): Labels {
  const { phase = "", cause, reason } = status;
  return { phase, reason: phase === "Failed" ? reasonLabel(FAILURE_REASONS, cause?.reason ?? reason) : phase };
}

function lifecycle(registry: Registry, of: Milestone["of"], plural: string): (milestone: Milestone) => void {
  const started = registry.counter(`${of}s_started_total`, `${plural} started, or retried by hand.`);
  const finished = registry.counter(
    `${of}s_finished_total`,
    `${plural} that ended, by phase and root cause.`,
    OUTCOMES,
  );
  const took = registry.histogram(
    `${of}_duration_seconds`,
    `How long ${plural} took, waits included.`,
    DURATION_BUCKETS,
    FINAL_PHASES,
  );
  return (milestone) => {
    const { stage, at, object } = milestone;
    if (stage === "started") started();
    if (!isEnd(milestone)) return;
    finished(outcomeOf(object));
    took((at - beganAt(object)) / 1000, { phase: object.status?.phase ?? "" });
  };
}

/** Counts from the statuses that this process writes, so that neither a restart nor a standby counts anything again. */
export function measureRuns(registry: Registry, signals: Signals): void {
  const record = { run: lifecycle(registry, "run", "Runs"), task: lifecycle(registry, "task", "Tasks") };
  const retried = registry.counter("task_retries_total", "Attempts that followed a failed or lost one.");
  const cacheHit = registry.counter("cache_hits_total", "Tasks answered from the result cache.");
  const podStarted = registry.histogram(
    "pod_start_delay_seconds",
    "From asking for a pod until its work began.",
    START_BUCKETS,
    combinations({ warm: ["false", "true"] }),
  );
  const stepped = registry.histogram(
    "step_overhead_seconds",
    "From seeing a step's result to asking for the next step's pod.",
    OVERHEAD_BUCKETS,
  );

  signals.on("stepOverhead", (seconds) => stepped(seconds));
  signals.on("status", (before, after) => {
    for (const milestone of milestonesBetween(before, after)) {
      const { of, stage } = milestone;
      record[of](milestone);
      if (stage === "retried") retried();
      if (of === "task" && stage === "succeeded" && after.status?.reason === "Cached") cacheHit();
    }
    if (before.kind !== "Task" || after.kind !== "Task") return;
    for (const { number, pod, worker, warm = false, createdAt, startedAt } of after.status?.attempts ?? []) {
      const counted = before.status?.attempts?.some((earlier) => earlier.number === number && earlier.startedAt);
      if (pod && !worker && startedAt && !counted) {
        podStarted((Date.parse(startedAt) - Date.parse(createdAt)) / 1000, { warm: String(warm) });
      }
    }
  });
}
