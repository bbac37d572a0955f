import { isFinished, type Runnable, rootOf, type Task } from "../api/resources.ts";
import { keyOf } from "../kube/store.ts";
import type { Cache } from "../state/cache.ts";
import { scopedUid } from "../state/child-index.ts";

/** A `maxParallel`: the run's, or that of the composite service whose Task has this UID. */
interface Limit {
  uid?: string;
  most: number;
  owner: string;
}

interface Run {
  /** By UID. A Task is here from the moment that it is given its turn, before its status is written. */
  holders: Map<string, Task>;
  /** In order of arrival. */
  waiting: Map<string, Task>;
}

function limitsOf({ spec }: Task, root: Runnable | undefined): Limit[] {
  const ofComposites = (spec.lineage?.within ?? []).map(({ uid, maxParallel, service }) => ({
    uid,
    most: maxParallel,
    owner: service,
  }));
  return [{ most: root?.spec.maxParallel, owner: "the run" }, ...ofComposites].filter(
    (limit): limit is Limit => limit.most !== undefined,
  );
}

/** A Task keeps its turn through its retries, and until its pod has stopped. */
function holdsTurn(task: Task): boolean {
  const { attempts, retriedAt = "", reason, retryCount = 0 } = task.status ?? {};
  const last = attempts?.at(-1);
  const isCurrent =
    retryCount === (task.spec.retryCount ?? 0) && last?.pod !== undefined && last.createdAt >= retriedAt;
  return isCurrent && !isFinished(task) && reason !== "WaitingForChildren";
}

/**
 * Holds runs and composites to their `maxParallel`. A parent shares its turn with one child, so children never starve:
 * what counts is the Tasks that have a pod and no such Task below them. The Tasks' statuses are the record.
 */
export class Turns {
  readonly #cache: Cache;
  readonly #wake: (taskKey: string) => void;
  readonly #runs = new Map<string, Run>();

  constructor(cache: Cache, wake: (taskKey: string) => void) {
    this.#cache = cache;
    this.#wake = wake;
  }

  /** Gives the Task its turn, or says what it waits for. */
  take(task: Task, root: Runnable): string | undefined {
    if (limitsOf(task, root).length === 0 || !this.#cache.isUnderWay(task)) return undefined;
    const run = this.#runOf(task);
    const { uid } = task.metadata;
    const full = run.holders.has(uid) ? undefined : this.#fullLimit(run, task, new Map());
    if (full) {
      run.waiting.set(uid, task);
      return `Waiting for its turn, since ${full.owner} has maxParallel: ${full.most}`;
    }
    run.holders.set(uid, task);
    if (run.waiting.delete(uid)) this.#wakeNext(run);
    return undefined;
  }

  release(task: Task): void {
    const key = scopedUid(task.metadata.namespace, rootOf(task).uid);
    const run = this.#runs.get(key);
    if (!run) return;
    run.holders.delete(task.metadata.uid);
    run.waiting.delete(task.metadata.uid);
    if (run.holders.size + run.waiting.size === 0) this.#runs.delete(key);
    else this.#wakeNext(run);
  }

  taskChanged(before: Task | undefined, after: Task | undefined): void {
    const task = (after ?? before) as Task;
    const { uid } = task.metadata;
    if (after && holdsTurn(after)) {
      // While the root is out of the cache, its limit is not known.
      const root = this.#cache.liveRoot(after);
      if (!root || limitsOf(after, root).length > 0) this.#runOf(after).holders.set(uid, after);
      return;
    }
    // A Task that has just been given its turn may not show it yet, so only a change of what it waits for counts.
    const reason = after?.status?.reason;
    const waitsForOther = reason !== undefined && reason !== "WaitingForTurn" && reason !== before?.status?.reason;
    if (!after || isFinished(after) || waitsForOther) this.release(task);
  }

  #runOf(task: Task): Run {
    const key = scopedUid(task.metadata.namespace, rootOf(task).uid);
    const run = this.#runs.get(key) ?? { holders: new Map(), waiting: new Map() };
    this.#runs.set(key, run);
    return run;
  }

  /** The nearest Task above this one that holds a turn. */
  #parentOf({ holders }: Run, task: Task): string | undefined {
    let above = this.#cache.owner(task);
    while (above && !holders.has(above.metadata.uid)) above = this.#cache.owner(above);
    return above?.metadata.uid;
  }

  /** `counted` remembers, for each limit, the holders that count towards it. */
  #fullLimit(run: Run, task: Task, counted: Map<string | undefined, Set<string>>): Limit | undefined {
    const parent = this.#parentOf(run, task);
    return limitsOf(task, this.#cache.liveRoot(task)).find(({ uid, most }) => {
      const working = counted.get(uid) ?? this.#working(run, uid);
      counted.set(uid, working);
      const idle = task.spec.lineage?.lent ? this.#blocked(run, task).intersection(working).size : 0;
      return working.size - idle >= most && !(parent && working.has(parent));
    });
  }

  /** Parents whose children wait for a semaphore. Their turns go to work below its holder, or neither could go on. */
  #blocked(run: Run, task: Task): Set<string | undefined> {
    const waiting = [...this.#cache.tasksOfRun(task).waiting].filter(
      ({ status }) => status?.reason === "WaitingForSemaphore",
    );
    return new Set(waiting.map((child) => this.#parentOf(run, child)));
  }

  #working(run: Run, composite: string | undefined): Set<string> {
    const inside = [...run.holders.values()].filter(
      ({ spec }) => composite === undefined || spec.lineage?.within?.some(({ uid }) => uid === composite),
    );
    const parents = new Set(inside.map((holder) => this.#parentOf(run, holder)));
    return new Set(inside.map(({ metadata }) => metadata.uid).filter((uid) => !parents.has(uid)));
  }

  /** That Task wakes the one after it in turn. */
  #wakeNext(run: Run): void {
    const counted = new Map<string | undefined, Set<string>>();
    const next = run.waiting.values().find((task) => !this.#fullLimit(run, task, counted));
    if (next) this.#wake(keyOf(next));
  }
}
