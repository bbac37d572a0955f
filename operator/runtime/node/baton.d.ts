/** Types for Node and TypeScript services: the module "baton". docs/how-to/typescript.md shows them in use. */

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

export interface Retry {
  limit?: number;
  backoff?: string;
  maxBackoff?: string;
  infrastructure?: number;
  when?: string;
  maxDuration?: string;
}

/** A step as in a manifest, except that strings in `args` and `with` are always data. */
export interface Step {
  name?: string;
  service?: string | AnyService;
  parallel?: { chain: Chain }[];
  approval?: { message?: string; params?: Record<string, Values> };
  graph?: readonly Step[];
  after?: readonly string[];
  args?: Values;
  with?: Values;
  as?: Record<string, string>;
  when?: string;
  forEach?: { item: string; in: readonly unknown[] | Ref; batch?: number };
  maxParallel?: number;
  failFast?: boolean;
  continueOnFailure?: boolean;
  retry?: Retry;
  timeout?: string;
}

export type Chain = Step | readonly Step[];

export interface EnqueueOptions {
  /** The bag that the chain starts with. Default: an empty one. */
  inject?: Values;
  /** The run enqueues one chain under this key, and every caller shares its outcome. */
  once?: string;
  /** If false, files among the results are not downloaded. Each is a `FileHandle`, to pass on or return. */
  download?: boolean;
}

/** A file or folder that is in the store and not on this disk. It can stand wherever a path is given. */
export interface FileHandle {
  readonly $file: 1;
  readonly id: string;
  readonly name: string;
  readonly size: number;
  readonly sha256: string;
  readonly folder?: true;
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
  download?: boolean;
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

/** A metric's labels. Each different set of values makes a series, so keep them few. */
export type Labels = Record<string, string | number | boolean>;

/** The running call. What deals with children or the bag needs `children: true`. */
export interface Task {
  readonly runId: string;
  readonly name: string;
  readonly service: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** Every value that reached this call, declared or not, and its defaults. A file that is not a param is a handle. */
  readonly bag: Values;
  /** The service that this one overrides. Use it as a step, or call it to run it on this call's bag. */
  readonly orig: { readonly service: "$orig" } & ((args?: Values) => Promise<Values>);
  readonly ref: typeof ref;
  readonly expr: typeof expr;
  /** Sets the HTML on this call's node in the web UI. */
  display(html: string): void;
  /** Moves this call's bar in the command line and the web UI. Call it as often as you like. */
  progress(done: number, total: number): void;
  /** Adds to the Prometheus counter `baton_service_NAME_total`. The default amount is 1. */
  counter(name: string, amount?: number, labels?: Labels): void;
  /** Sets the Prometheus gauge `baton_service_NAME`. */
  gauge(name: string, value: number, labels?: Labels): void;
  /** Adds a value to the Prometheus histogram `baton_service_NAME`. The default buckets suit seconds. */
  histogram(name: string, value: number, labels?: Labels, buckets?: readonly number[]): void;
  /** Gives the path of a copy of the file. */
  download(file: FileHandle): Promise<string>;
  /** Enqueues a chain, waits for it and gives its results. Files among them are paths. */
  run<const Calls extends Call<unknown> | readonly Call<unknown>[]>(
    chain: Calls,
    options?: Omit<EnqueueOptions, "download"> & Pick<WaitOptions, "maxWait">,
  ): Promise<ResultsOfCalls<Calls>>;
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

/** What a param or result of each `type` is. A file is its path. */
interface ValueTypes<File> {
  string: string;
  integer: number;
  number: number;
  boolean: boolean;
  array: Values[string][];
  object: Values;
  file: File;
}

export type ValueType = keyof ValueTypes<string>;

export interface Param {
  type?: ValueType;
  items?: ValueType;
  enum?: readonly unknown[];
  pattern?: string;
  description?: string;
  /** A string is always data. Use `ref` or `expr` for a default from the bag. */
  default?: unknown;
  optional?: boolean;
  path?: string;
  fetch?: { secretName?: string; serviceAccountName?: string };
}

export type Result = Pick<Param, "type" | "items" | "description" | "default" | "optional">;

/** A service's fields, as in a manifest. */
export interface Settings {
  /** Default: the name that it is exported under. */
  name?: string;
  description?: string;
  /** Default: true if the function takes `task`. */
  children?: boolean;
  /** A number is the `limit`. */
  retry?: number | Retry;
  timeout?: string;
  /** A string is the `maxAge`. */
  cache?: boolean | string | { maxAge?: string; key?: string };
  semaphore?: { name: string | Values; limit?: number; timeout?: string };
  warm?: { pods: number };
  /** Lets each pod serve many calls. `true` takes the defaults. */
  reuse?: boolean | { pods?: number; calls?: number; idle?: string };
  display?: { show?: readonly string[]; html?: string; collapse?: Record<string, "self" | "descendants"> };
  env?: readonly { name: string; value?: string | Values; valueFrom?: Values }[];
  resources?: Values;
  pod?: Values;
  /** The `image` of a manifest's `script`. */
  image?: string | Values;
  workingDir?: string | Values;
  /** Leaves out the packages of package.json, for an image that has them or a function that needs none. */
  packages?: false;
}

/** The fields of a service that runs steps and has no pod. */
export interface CompositeSettings
  extends Pick<Settings, "name" | "description" | "retry" | "timeout" | "cache" | "semaphore" | "display"> {
  chain: Chain;
  finally?: Chain;
  finallyTimeout?: string;
  maxParallel?: number;
  defaults?: Pick<Settings, "env" | "resources" | "pod" | "timeout"> & { retry?: Retry };
}

type Flat<T> = { [Key in keyof T]: T[Key] } & {};
type Given = string | URL | FileHandle;

type TypeOf<P, File> = P extends { enum: readonly (infer Choice)[] }
  ? Choice
  : P extends { type: "array"; items: infer Item extends ValueType }
    ? ValueTypes<File>[Item][]
    : P extends { type: infer Type extends ValueType }
      ? ValueTypes<File>[Type]
      : Values[string];

type ValueOf<P, File> = TypeOf<P, File> | (P extends { default: null } | { optional: true } ? null : never);

/** The values that `Declared` describes. Those that match `Loose` may be left out. */
type Shape<Declared, Loose, File> = Flat<
  {
    -readonly [Name in keyof Declared as Declared[Name] extends Loose ? never : Exclude<Name, "*">]: ValueOf<
      Declared[Name],
      File
    >;
  } & {
    -readonly [Name in keyof Declared as Declared[Name] extends Loose ? Exclude<Name, "*"> : never]?: ValueOf<
      Declared[Name],
      File
    >;
  }
> &
  ("*" extends keyof Declared ? Values : unknown);

type Absent = { optional: true; default?: undefined };
type Omissible = { optional: true } | { default: unknown };

/** The arguments that a service's function gets. */
export type ArgsOf<Params> = Shape<Params, Absent, string>;

/** `returns` as if it were written as `results`. */
type Outputs<Names extends string, Results> = Flat<Record<Names, unknown> & Results>;

type Bare = string | number | bigint | boolean | null | readonly unknown[] | Date | URL | FileHandle;
type IsOne<Name, All = Name> = Name extends unknown ? ([All] extends [Name] ? true : false) : never;
type BareOf<P> = P extends { type: "object" } ? never : P extends { type: string } ? ValueOf<P, Given> : Bare;

/** An object of the results or, if there is only one and it is no object, that one alone. */
type Returnable<Declared> = [keyof Declared] extends [never]
  ? Nothing
  :
      | Shape<Declared, Omissible, Given>
      | (IsOne<keyof Declared> extends true ? BareOf<Declared[keyof Declared]> : never)
      | (object extends Shape<Declared, Omissible, Given> ? Nothing : never);

// biome-ignore lint/suspicious/noConfusingVoidType: it is what a function without `return` gives
type Nothing = void | undefined;

/** Adds a demand that cannot be met for each name that is returned and not declared. */
type NoOthers<Value, Declared> = "*" extends keyof Declared
  ? unknown
  : [Undeclared<Value, Declared>] extends [never]
    ? unknown
    : { notInReturns: Undeclared<Value, Declared> };
type Undeclared<Value, Declared> = Value extends Bare | Nothing
  ? never
  : string extends keyof Value
    ? never
    : Exclude<keyof Value, keyof Declared>;

type Returned<Value, Name> = Value extends Nothing
  ? Values[string]
  : Value extends Bare
    ? Json<Value>
    : Name extends keyof Value
      ? Json<Value[Name]>
      : Values[string];
type Json<Value> = Value extends Date | URL ? string : Value;

/** The results as a caller gets them: of their declared types, or else of those that the function returns. */
type ResultsOf<Declared, Value> = {
  [Name in keyof Shape<Declared, Absent, string>]: Name extends keyof Declared
    ? Declared[Name] extends { type: string }
      ? Shape<Declared, Absent, string>[Name]
      : Returned<Value, Name>
    : Values[string];
};

declare const results: unique symbol;

/** A step whose results are known. */
export interface Call<Results> extends Step {
  readonly [results]: Results;
}

type ResultsOfCalls<Calls> =
  Calls extends Call<infer Results>
    ? Results
    : Calls extends readonly [Call<infer First>, ...infer Rest]
      ? Rest extends readonly []
        ? First
        : Flat<Omit<First, keyof ResultsOfCalls<Rest>> & ResultsOfCalls<Rest>>
      : Values;

type StepArgs<Params> = [keyof Params] extends [never]
  ? Record<string, never>
  : {
      [Name in keyof Params as Exclude<Name, "*">]?: Readonly<ValueOf<Params[Name], Given>> | Ref;
    } & ("*" extends keyof Params ? Values : unknown);

export interface AnyService {
  s(): Step;
}

export interface ServiceSteps<Params, Results> {
  /** A step that calls the service. An argument that is left out comes from the chain's bag, or is the default. */
  s(args?: StepArgs<Params>): Call<Results>;
  /** The same with more of a step's fields, such as `forEach` or `when`. */
  s(args: StepArgs<Params>, step: Omit<Step, "service" | "args" | "parallel" | "graph" | "approval">): Step;
}

/** Calling it runs its function here and now, with the params' defaults. A unit test may give it a `task`. */
export type ServiceFunction<Params, Value> =
  object extends Shape<Params, Omissible, string>
    ? (args?: Shape<Params, Omissible, string>, task?: Partial<Task>) => Value
    : (args: Shape<Params, Omissible, string>, task?: Partial<Task>) => Value;

type Exactly<Each, Known> = { [Name in keyof Each]: Record<Exclude<keyof Each[Name], keyof Known>, never> };
type FittingDefaults<Params> = {
  [Name in keyof Params]: { default?: Readonly<TypeOf<Params[Name], string>> | Ref | null };
};

interface Signature<Params, Names, Results> {
  params?: Params & NoInfer<Exactly<Params, Param> & FittingDefaults<Params>>;
  returns?: readonly Names[];
  results?: Results & NoInfer<Exactly<Results, Result>>;
}

type None = Record<never, never>;
type MayHandOver<Children> = Children extends true ? Nothing : never;

/** Declares a service. `baton submit -f FILE` finds it, and runs its function in a pod. */
export function service<
  Value extends
    | Returnable<Outputs<Names, Results>>
    | MayHandOver<Children>
    | Promise<Returnable<Outputs<Names, Results>> | MayHandOver<Children>>,
  const Params extends Record<string, Param> = None,
  const Names extends string = never,
  const Results extends Record<string, Result> = None,
  const Children extends boolean = false,
>(
  definition: Signature<Params, Names, Results> & Settings & { children?: Children },
  body: ((args: ArgsOf<Params>, task: Task) => Value) & NoInfer<NoOthers<Awaited<Value>, Outputs<Names, Results>>>,
): ServiceFunction<Params, Value> & ServiceSteps<Params, ResultsOf<Outputs<Names, Results>, Awaited<Value>>>;
/** Declares a composite service, which runs steps and has no pod. */
export function service<
  const Params extends Record<string, Param> = None,
  const Names extends string = never,
  const Results extends Record<string, Result> = None,
>(
  definition: Signature<Params, Names, Results> & CompositeSettings,
): ServiceSteps<Params, ResultsOf<Outputs<Names, Results>, undefined>>;
