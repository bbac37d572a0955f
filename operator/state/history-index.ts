import { LABEL } from "../api/names.ts";
import { type Counts, isFinal, ownerOf, type Phase, type Runnable, type Workflow } from "../api/resources.ts";
import { addToCounts, noCounts, scopedUid } from "./child-index.ts";

const STARTED_BY: string[] = [LABEL.manual, LABEL.backfill];

/** What a Schedule needs to know of one of its runs. */
function outline({ apiVersion, metadata, spec, status }: Workflow): Workflow {
  const { name, namespace, uid, resourceVersion, creationTimestamp } = metadata;
  const labels = Object.fromEntries(Object.entries(metadata.labels ?? {}).filter(([key]) => STARTED_BY.includes(key)));
  return {
    apiVersion,
    kind: "Workflow",
    metadata: { name, namespace, uid, resourceVersion, creationTimestamp, labels },
    spec: { chain: [], retryCount: spec.retryCount },
    status: {
      phase: status?.phase,
      retryCount: status?.retryCount,
      toleratedFailures: status?.toleratedFailures,
    },
  };
}

/** What is kept of the finished roots that one watch covers: totals, and an outline of those that a Schedule owns. */
export class FinishedRoots {
  readonly runs = noCounts();
  readonly tasks = noCounts();
  /** By Schedule, then by the run's UID. */
  readonly scheduled = new Map<string, Map<string, Workflow>>();

  /** No status is written while a root is labelled, so its removal takes away just what its addition gave. */
  change(type: "ADDED" | "MODIFIED" | "DELETED", root: Runnable): void {
    const { phase, counts } = root.status ?? {};
    if (type !== "MODIFIED" && phase && isFinal(phase)) {
      const sign = type === "ADDED" ? 1 : -1;
      addToCounts(this.runs, phase, sign);
      for (const key of ["succeeded", "failed", "cancelled"] as const) this.tasks[key] += sign * (counts?.[key] ?? 0);
    }
    const owner = ownerOf(root);
    if (root.kind !== "Workflow" || owner?.kind !== "Schedule") return;
    const key = scopedUid(root.metadata.namespace, owner.uid);
    const runs = this.scheduled.get(key) ?? new Map<string, Workflow>();
    if (type === "DELETED") runs.delete(root.metadata.uid);
    else runs.set(root.metadata.uid, outline(root));
    if (runs.size === 0) this.scheduled.delete(key);
    else this.scheduled.set(key, runs);
  }
}

/** What the leader knows of the runs that have left the cache. It is filled in the background. */
export class HistoryIndex {
  /** By watch. One that has yet to finish its first list has nothing. */
  readonly parts = new Map<object, FinishedRoots | undefined>();

  get isComplete(): boolean {
    return this.parts.size > 0 && this.parts.values().every(Boolean);
  }

  count(what: "runs" | "tasks", phase: Phase): number {
    const key = phase.toLowerCase() as keyof Counts;
    return this.parts.values().reduce((sum, part) => sum + (part?.[what][key] ?? 0), 0);
  }

  runsOfSchedule(namespace: string, uid: string): Workflow[] {
    return [...this.parts.values().flatMap((part) => part?.scheduled.get(scopedUid(namespace, uid))?.values() ?? [])];
  }
}
