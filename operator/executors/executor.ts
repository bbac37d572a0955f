import type { BatchCall } from "../api/call.ts";
import type { Reason } from "../api/reasons.ts";
import type {
  Attempt,
  Chain,
  Ending,
  Retry,
  Runnable,
  Service,
  Task,
  TaskStatus,
  ValueRefs,
} from "../api/resources.ts";
import type { Target } from "../engine/catalog.ts";
import type { Progress } from "../engine/progress.ts";
import type { Returned } from "../engine/results.ts";
import type { AttemptFailure } from "../engine/retry.ts";
import type { WorkQueue } from "../kube/queue.ts";
import type { Watches } from "../state/cache.ts";
import type { Update } from "../state/status.ts";

/** A Task, with the service that it calls and the settings that apply. */
export interface Work extends Target {
  task: Task;
  root: Runnable;
  inputs: ValueRefs;
  retry?: Retry;
  timeout?: string;
  /** Set if the call is for several items. `inputs` and `timeout` are then for these alone. */
  batch?: BatchCall;
}

/** A call whose Tasks have yet to be created. */
export type PlannedCall = Target & { root: Runnable };

/** Lets the write that creates a Task record its first attempt too. */
export interface HeadStart {
  /** More Tasks than this would only wait. */
  width: number;
  /** The attempt for the Task that will have this name, if it can begin at once. */
  reserve(task: string): Attempt | undefined;
}

export type TaskUpdate = Update<TaskStatus>;

/** How an attempt ended. What a body `returned` has yet to be matched to the service's `returns`. */
export type AttemptEnd =
  { state: "returned"; returned: Returned } | Extract<Progress, { state: "succeeded" }> | AttemptFailure;

/** The status to write, and the attempt's `outcome` once it is over. */
export type Observation = TaskUpdate & { outcome?: AttemptEnd };

/** The Task's final outcome, or what it is still waiting for. */
export type Finalized = { ending: Ending } | { reason: Reason; message: string; wakeAt?: number };

/** One way to run a call. What it keeps in memory may be lost at any time, which must cost only time. */
export interface Executor {
  /** Whether it runs this service's body. */
  runs(service: Service): boolean;
  /** Children outlive a failed attempt, for the next one to pick up. Otherwise they are cancelled first. */
  keepsChildren: boolean;
  /** Its calls count towards `maxParallel` on a run or a composite. */
  needsTurn?: boolean;
  /** Adds an attempt to the status. Work may begin only in `afterwards`, once the attempt is stored. */
  start(work: Work, status: TaskStatus, number: number): Promise<TaskUpdate>;
  /** Called on each reconcile of a Task with an open attempt. */
  observe(work: Work, status: TaskStatus, attempt: Attempt): Promise<Observation>;
  /** `code` is for the attempts that it gives. */
  headStart?(call: PlannedCall, code: string): HeadStart | undefined;

  // The rest is called on every executor, whatever the service: a Task must stop even if its service cannot be read.

  /** For a Task with no status: the attempt that a head start has opened. */
  unstoredAttempt?(task: Task): Attempt | undefined;
  /** Called before an open attempt is ended early. */
  beforeInterrupt?(task: Task, attempt: Attempt): Promise<void>;
  /** When an attempt that was ended early will have stopped: 0 if it has, Infinity if that is not known yet. */
  stopsAt?(task: Task, attempt: Attempt): number;
  /** Called once a Task's outcome is decided and its children have ended. It may have more to do, or change the outcome. */
  finalize?(task: Task, status: TaskStatus, ending: Ending): Promise<Finalized | undefined>;
  /** The calls that a Chain is about to make. Each list replaces the last. */
  expect?(chain: Chain, root: Runnable, calls: readonly Service[]): void;
  watches?: Partial<Watches>;
  /** Called when this replica stops leading. */
  stop?(): void;
}

/** What the reconcilers lend to executors. */
export interface ExecutorHost {
  /** Has a Task reconciled soon. */
  wake(task: Task): void;
  /** A work queue that is measured and stopped with the others. `work` returns when to be called again. */
  queue(name: string, work: (key: string) => Promise<number | undefined>): WorkQueue;
}
