/** Types for Node and TypeScript services: the module "baton". docs/programming-guide.md shows them in use. */

/** Named JSON values. An integer past 2^53 is a BigInt. */
// biome-ignore lint/suspicious/noExplicitAny: the names and types are those of the services called
export type Values = Record<string, any>;

/** A script's default export. */
export type Service<Args = Values, Results = unknown> = (args: Args, task: Task) => Results | Promise<Results>;

export interface Ref {
  readonly name: string;
  readonly [Symbol.toStringTag]: "Ref";
}

/** As a whole argument, or as `forEach.in`, takes the value that has this name in the chain's bag. */
export function ref(name: string): Ref;
/** In the same places, computes a CEL expression over the chain's bag as the step starts. */
export function expr(expression: string): Ref;

/** A step as in a manifest, except that strings in `args` and `with` are always data. */
export interface Step {
  name?: string;
  service?: string;
  parallel?: { chain: Chain }[];
  approval?: { message?: string; params?: Record<string, Values> };
  graph?: readonly Step[];
  after?: readonly string[];
  args?: Values;
  with?: Values;
  as?: Record<string, string>;
  when?: string;
  forEach?: { item: string; in: readonly unknown[] | Ref };
  maxParallel?: number;
  failFast?: boolean;
  continueOnFailure?: boolean;
  retry?: { limit?: number; backoff?: string; maxBackoff?: string; infrastructure?: number };
  timeout?: string;
}

export type Chain = Step | readonly Step[];

export interface EnqueueOptions {
  /** The bag that the chain starts with. Default: an empty one. */
  inject?: Values;
  /** The run enqueues one chain under this key, and every caller shares its outcome. */
  once?: string;
}

export interface WaitOptions {
  /** Throws ChildFailed, once all awaited children have ended, unless all succeeded. Default true. */
  raiseOnFailure?: boolean;
  /** Seconds after which to throw WaitTimeout. The children go on. */
  maxWait?: number;
}

export interface ExtractOptions {
  /** Adds the results of everything that the chain's services enqueued. */
  mergeChildren?: boolean;
  /** Adds the values that were passed in. */
  includeInputs?: boolean;
  /** Leaves out the results of earlier steps. */
  lastStepOnly?: boolean;
}

export interface KeyOptions {
  /** Gives a list of these values: null for an unknown name, all results for "*". */
  returnKeys: readonly string[];
}

export interface ParallelOptions {
  inject?: Values;
  /** Chains under way at a time. Default 15. */
  maxParallel?: number;
  /** Default false. */
  raiseOnFailure?: boolean;
}

/** The Task where a failure began. */
export interface Cause {
  task: string;
  service: string;
  reason: string;
  message: string;
}

/** An enqueued chain. Its fields change only when it is waited for. */
export interface Child {
  /** The name of its Chain object. */
  readonly name: string;
  readonly phase: "Running" | "Succeeded" | "Failed" | "Cancelled";
  readonly done: boolean;
  readonly succeeded: boolean;
  readonly failed: boolean;
  readonly cancelled: boolean;
  /** What its services returned; after a failure, those that succeeded. Throws until it is done. */
  readonly results: Values;
  /** Why it did not succeed. */
  readonly error: string | undefined;
  readonly cause: Cause | undefined;
  getResults(options: ExtractOptions & KeyOptions): Promise<Values[string][]>;
  getResults(options?: ExtractOptions): Promise<Values>;
}

export type RunOptions = EnqueueOptions & WaitOptions & ExtractOptions;

/** The running call. Its methods need `children: true`, except for `display`, `ref` and `expr`. */
export interface Task {
  readonly runId: string;
  readonly name: string;
  readonly service: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** Every value that reached this call, declared or not, and its defaults. */
  readonly bag: Values;
  /** The service that this one overrides. Use it as a step, or call it to run it on this call's bag. */
  readonly orig: { readonly service: "$orig" } & ((args?: Values) => Promise<Values>);
  readonly ref: typeof ref;
  readonly expr: typeof expr;
  /** Sets the HTML on this call's node in the web UI. */
  display(html: string): void;
  /** Enqueues a chain, waits for it and gives its results. */
  run(chain: Chain, options: RunOptions & KeyOptions): Promise<Values[string][]>;
  run(chain: Chain, options?: RunOptions): Promise<Values>;
  /** Starts a chain without waiting for it. */
  enqueue(chain: Chain, options?: EnqueueOptions): Promise<Child>;
  /** Runs chains under a cap, waits for all and gives them in input order. */
  enqueueInParallel(chains: readonly Chain[], options?: ParallelOptions): Promise<Child[]>;
  /** Waits for these children, or for all that have not been waited for. */
  waitForChildren(options?: WaitOptions): Promise<Child[]>;
  waitForChildren(children: readonly Child[], options?: WaitOptions): Promise<Child[]>;
  /** Gives the first of them to end. */
  waitForAny(options?: WaitOptions): Promise<Child>;
  waitForAny(children: readonly Child[], options?: WaitOptions): Promise<Child>;
  /** Yields each of them as it ends. */
  asCompleted(options?: WaitOptions): AsyncIterable<Child>;
  asCompleted(children: readonly Child[], options?: WaitOptions): AsyncIterable<Child>;
  /** Stops a child and waits until it has ended. */
  cancel(child: Child): Promise<void>;
  /** Hands over to a chain, which supplies this call's results once the script has returned. */
  next(chain: Chain, options?: Pick<EnqueueOptions, "inject">): Promise<void>;
}

export class BatonError extends Error {
  /** Becomes the Task's `status.reason` if the error is not caught. */
  readonly reason: string;
}

/** The chain was refused, and nothing started. */
export class InvalidChain extends BatonError {}

export class WaitTimeout extends BatonError {}

export class ChildFailed extends BatonError {
  /** The awaited children that failed or were cancelled. */
  readonly children: readonly Child[];
  readonly rootCause: Cause | undefined;
}
