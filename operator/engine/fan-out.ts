import { type Chain, type CommonStatus, phaseOf, type Step, type Task } from "../api/resources.ts";
import type { StepPlan } from "./plan.ts";
import { awaitsRedo, isFromEarlierRound } from "./retry.ts";
import { isWithdrawn } from "./status.ts";

type Child = Chain | Task;

/** The children that a step has so far. */
export interface StepState {
  byIndex: ReadonlyMap<number, Child>;
  active: ReadonlySet<Child>;
  unsuccessful: ReadonlySet<Child>;
  withdrawn: ReadonlySet<Child>;
  /** Those that succeeded past tolerated failures. */
  tolerant: ReadonlySet<Child>;
  /** The lowest index that has no child and is not skipped. */
  firstMissing(skipped: ReadonlySet<number>): number;
}

export type Verdict =
  { state: "running"; start: number[]; reopen: Child[] } | { state: "done" } | { state: "stopped"; by: Child };

const indexOf = (child: Child): number => child.spec.lineage?.index ?? 0;
const inOrder = (children: Iterable<Child>): Child[] => [...children].sort((a, b) => indexOf(a) - indexOf(b));

/** The failure to name: the earliest, and a real one before a mere cancellation. */
export function firstFailure(children: readonly Child[]): Child | undefined {
  const rank = (child: Child): number =>
    child.status?.cause || child.status?.phase === "Failed" ? 0 : isWithdrawn(child) ? 2 : 1;
  const endedAt = (child: Child): number => Date.parse(child.status?.finishedAt ?? "") || 0;
  return inOrder(children).sort((a, b) => rank(a) - rank(b) || endedAt(a) - endedAt(b))[0];
}

/** Whether one failure keeps the rest of a step from starting. */
export const failsFast = ({ continueOnFailure, failFast = true }: Step): boolean => failFast && !continueOnFailure;

/**
 * What a step should do next. After a failure nothing more starts, but what is running may finish, so that a retry
 * has less to do. `round` is the Chain's retry count: children that failed in an earlier one run again.
 */
export function judgeStep(
  step: Step,
  plan: StepPlan,
  children: StepState,
  round: number,
  redo?: CommonStatus["redo"],
): Verdict {
  const { count, window, skipped, graph } = plan;
  const { byIndex, active, unsuccessful, withdrawn, tolerant } = children;
  const isStale = (child: Child): boolean => isFromEarlierRound(child, round);
  const current = (some: ReadonlySet<Child>): Child[] => [...some].filter((child) => !isStale(child));
  const isHalted = current(failsFast(step) ? unsuccessful : withdrawn).length > 0;
  const room = isHalted ? 0 : Math.max(window - active.size, 0);
  const again = (): Child[] => [
    ...[...unsuccessful].filter(isStale),
    ...[...tolerant].filter((child) => awaitsRedo(child, redo)),
  ];
  const reopen = round === 0 || room === 0 ? [] : inOrder(again()).slice(0, room);
  const hasSucceeded = (index: number): boolean => {
    const child = byIndex.get(index);
    return child !== undefined && phaseOf(child) === "Succeeded" && !awaitsRedo(child, redo);
  };
  const start: number[] = [];
  for (let index = children.firstMissing(skipped); index < count && start.length + reopen.length < room; index++) {
    if (!byIndex.has(index) && !skipped.has(index) && (graph?.after[index] ?? []).every(hasSucceeded))
      start.push(index);
  }
  if (active.size + start.length + reopen.length > 0) return { state: "running", start, reopen };
  // What was withdrawn has not had its chance, so `continueOnFailure` does not pass it.
  const blocker = firstFailure(current(step.continueOnFailure ? withdrawn : unsuccessful));
  return blocker ? { state: "stopped", by: blocker } : { state: "done" };
}
