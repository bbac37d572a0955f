import { type Counts, isFinished, phaseOf, rootOf, type Task } from "../api/resources.ts";
import { addToCounts, noCounts, scopedUid } from "./family.ts";

/** All the Tasks of one run. */
export interface Tally {
  counts: Counts;
  unfinished: Set<Task>;
  /** Those that wait for something and say what. */
  waiting: Set<Task>;
}

const emptyTally = (): Tally => ({ counts: noCounts(), unfinished: new Set(), waiting: new Set() });

export class Tallies {
  readonly #byRun = new Map<string, Tally>();

  of(namespace: string, rootUid: string): Tally {
    return this.#byRun.get(scopedUid(namespace, rootUid)) ?? emptyTally();
  }

  change(before: Task | undefined, after: Task | undefined): void {
    if (after) this.#count(after, 1);
    if (before) this.#count(before, -1);
  }

  #count(task: Task, amount: 1 | -1): void {
    const key = scopedUid(task.metadata.namespace, rootOf(task).uid);
    const tally = this.#byRun.get(key) ?? emptyTally();
    addToCounts(tally.counts, phaseOf(task), amount);
    if (amount < 0) {
      tally.unfinished.delete(task);
      tally.waiting.delete(task);
    } else if (!isFinished(task)) {
      tally.unfinished.add(task);
      if (task.status?.waitingSince) tally.waiting.add(task);
    }
    if (tally.counts.total === 0) this.#byRun.delete(key);
    else this.#byRun.set(key, tally);
  }
}
