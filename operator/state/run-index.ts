import { type Chain, type Counts, isFinished, phaseOf, rootOf, type Task } from "../api/resources.ts";
import { addToCounts, noCounts, scopedUid } from "./child-index.ts";

/** All the Tasks of one run. */
export interface RunTasks {
  counts: Counts;
  unfinished: Set<Task>;
  /** Those that wait for something and say what. */
  waiting: Set<Task>;
}

const noTasks = (): RunTasks => ({ counts: noCounts(), unfinished: new Set(), waiting: new Set() });

export class RunIndex {
  readonly #byRun = new Map<string, RunTasks>();
  readonly #chains = new Map<string, number>();

  of(namespace: string, rootUid: string): RunTasks {
    return this.#byRun.get(scopedUid(namespace, rootUid)) ?? noTasks();
  }

  chainsOf(namespace: string, rootUid: string): number {
    return this.#chains.get(scopedUid(namespace, rootUid)) ?? 0;
  }

  chainChanged(before: Chain | undefined, after: Chain | undefined): void {
    if (after) this.#countChain(after, 1);
    if (before) this.#countChain(before, -1);
  }

  #countChain(chain: Chain, amount: 1 | -1): void {
    const key = scopedUid(chain.metadata.namespace, rootOf(chain).uid);
    const count = (this.#chains.get(key) ?? 0) + amount;
    if (count === 0) this.#chains.delete(key);
    else this.#chains.set(key, count);
  }

  change(before: Task | undefined, after: Task | undefined): void {
    if (after) this.#count(after, 1);
    if (before) this.#count(before, -1);
  }

  #count(task: Task, amount: 1 | -1): void {
    const key = scopedUid(task.metadata.namespace, rootOf(task).uid);
    const tasks = this.#byRun.get(key) ?? noTasks();
    addToCounts(tasks.counts, phaseOf(task), amount);
    if (amount < 0) {
      tasks.unfinished.delete(task);
      tasks.waiting.delete(task);
    } else if (!isFinished(task)) {
      tasks.unfinished.add(task);
      if (task.status?.waitingSince) tasks.waiting.add(task);
    }
    if (tasks.counts.total === 0) this.#byRun.delete(key);
    else this.#byRun.set(key, tasks);
  }
}
