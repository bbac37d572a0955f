import type { JSX } from "preact";
import { expectedTasks } from "../../api/counts.ts";
import { formatCount } from "../../api/limits.ts";
import type { Counts } from "../../api/resources.ts";
import { workDone } from "../../runs/work-done.ts";
import type { RunSummary, TreeNode } from "../../server/runs/wire.ts";
import { formatSpan } from "../model/format.ts";
import { type Item, isActive } from "../model/items.ts";
import { useNow } from "../time.ts";

type Look = Item["phase"] | "Attention";

// Each phase has a shape as well as a colour.
const MARKS: Record<Look, string> = {
  Succeeded: "m5 8.3 2.1 2.1L11 6",
  Failed: "m5.7 5.7 4.6 4.6m0-4.6L5.7 10.3",
  Cancelled: "M5.2 8h5.6",
  Attention: "M6.4 5.5v5M9.6 5.5v5",
  Running: "M8 1.5A6.5 6.5 0 0 1 14.5 8",
  Pending: "M8 4.8V8l2 1.4",
  Upcoming: "",
  Skipped: "m3.5 12.5 9-9",
};

export function StatusIcon({ phase }: { phase: Look }): JSX.Element {
  return (
    <svg class="status" data-phase={phase} viewBox="0 0 16 16" role="img" aria-label={phase}>
      <circle cx="8" cy="8" r="6.5" />
      <path d={MARKS[phase]} />
    </svg>
  );
}

export function PhasePill({ phase, text = phase }: { phase: Look; text?: string }): JSX.Element {
  return (
    <span class="pill" data-phase={phase}>
      {text}
    </span>
  );
}

export function runLook(run: RunSummary): { phase: Look; text: string } {
  if (isActive(run) && run.cancelling) return { phase: "Running", text: "Cancelling" };
  if (isActive(run) && run.suspended) return { phase: "Attention", text: "Suspended" };
  if (isActive(run) && run.reason === "AwaitingApproval") return { phase: "Attention", text: "Awaiting approval" };
  return { phase: run.phase, text: run.phase };
}

export function Progress({ counts }: { counts: Counts | undefined }): JSX.Element {
  const total = counts ? expectedTasks(counts) : 0;
  const { succeeded = 0, failed = 0, cancelled = 0, running = 0 } = counts ?? {};
  const parts = Object.entries({ Succeeded: succeeded, Failed: failed, Cancelled: cancelled, Running: running });
  const present = parts.filter(([, count]) => count > 0);
  return (
    <span class="progress" title={present.map(([phase, count]) => `${count} ${phase.toLowerCase()}`).join(", ")}>
      <span class="progress-bar">
        {present.map(([phase, count]) => (
          <span key={phase} data-phase={phase} style={{ width: `${(100 * count) / total}%` }} />
        ))}
      </span>
      {formatCount(succeeded + failed + cancelled)}/{formatCount(total)}
      {failed > 0 && <span class="progress-failed">{formatCount(failed)} failed</span>}
    </span>
  );
}

/** The bar of a Task that reports its progress. */
export function WorkBar({ task }: { task: Pick<TreeNode, "phase" | "attempts"> }): JSX.Element | null {
  const work = workDone(task);
  if (!work) return null;
  return (
    <span
      class="progress"
      role="progressbar"
      aria-label="Work done"
      aria-valuenow={Math.floor(100 * work.fraction)}
      aria-valuetext={work.text}
    >
      <span class="progress-bar">
        <span data-phase={task.phase} style={{ width: `${100 * work.fraction}%` }} />
      </span>
      {work.text}
    </span>
  );
}

export function Elapsed({ start, end }: Pick<Item, "start" | "end">): JSX.Element {
  const now = useNow(start !== undefined && end === undefined);
  return <span class="elapsed">{start !== undefined && formatSpan((end ?? now) - start)}</span>;
}
