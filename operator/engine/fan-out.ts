import type { Chain, Step, Task } from "../api/resources.ts";
import type { StepPlan } from "./plan.ts";
import { failedInEarlierRound } from "./retry.ts";

type Child = Chain | Task;

/** The children that a step has so far. */
export interface StepState {
  byIndex: ReadonlyMap<number, Child>;
  active: ReadonlySet<Child>;
  unsuccessful: ReadonlySet<Child>;
  withdrawn: ReadonlySet<Child>;
  /** The lowest index that has no child and is not skipped. */
  firstMissing(skipped: ReadonlySet<number>): number;
}

export type Verdict =
  { state: "running"; start: number[]; reopen: Child[] } | { state: "done" } | { state: "stopped"; by: Child };

const indexOf = (child: Child): number => child.spec.lineage?.index ?? 0;
const inOrder = (children: Iterable<Child>): Child[] => [...children].sort((a, b) => indexOf(a) - indexOf(b));

/**
 * What a step should do next. After a failure nothing more starts, but what is running may finish, so that a retry
 * has less to do. `round` is the Chain's retry count: children that failed in an earlier one run again.
 */
export function judgeStep(step: Step, { count, window }: StepPlan, children: StepState, round: number): Verdict {
  const { byIndex, active, unsuccessful } = children;
  const isStale = (child: Child): boolean => failedInEarlierRound(child, round);
  const [blocker] = step.continueOnFailure ? [] : inOrder([...unsuccessful].filter((child) => !isStale(child)));
  if (blocker) return active.size > 0 ? { state: "running", start: [], reopen: [] } : { state: "stopped", by: blocker };
  const room = Math.max(window - active.size, 0);
  const reopen = round === 0 ? [] : inOrder([...unsuccessful].filter(isStale)).slice(0, room);
  const start: number[] = [];
  for (let index = children.firstMissing(new Set()); index < count && start.length + reopen.length < room; index++) {
    if (!byIndex.has(index)) start.push(index);
  }
  return active.size + start.length + reopen.length === 0 ? { state: "done" } : { state: "running", start, reopen };
}
