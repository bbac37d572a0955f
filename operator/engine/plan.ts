import { Graph } from "../api/graph.ts";
import { type Json, type JsonObject, jsonType, parseJson } from "../api/json.ts";
import { DEFAULT_MAX_PARALLEL, formatCount, LIMITS } from "../api/limits.ts";
import type { Chain, Step, Task, TaskSpec, ValueRef } from "../api/resources.ts";
import { isArgsAlone } from "../api/steps.ts";
import type { Catalog } from "../api/stored.ts";
import { bindingFailure, unresolvedMessage } from "./arguments.ts";
import {
  type Bag,
  bindParams,
  boundOnly,
  expressionIn,
  isBound,
  itemBag,
  literalRef,
  referenceIn,
  sharedArgs,
  UNKNOWN,
  withArgs,
  withCallArgs,
  withResults,
} from "./bag.ts";
import { batchesOf, joinInputs } from "./batch.ts";
import { type Caller, resolveService, type Target, unknownServiceMessage } from "./catalog.ts";
import { computeArgs, computeEach, computeValue, computeWhen, defaultsUsed, type Reading } from "./compute.ts";
import { readsName } from "./expression.ts";
import { failsFast } from "./fan-out.ts";
import { withFileParams } from "./file-values.ts";
import { passedOnBy } from "./graph-values.ts";
import { type Failure, failure } from "./progress.ts";

/** What a step is planned with, besides the bag. */
export interface Scope {
  catalog: Catalog;
  caller: Caller;
  /** The value of `run` in expressions. */
  run: JsonObject;
}

/** A Task or Chain to create. If its `inputs` could not be computed, they are the failure. */
export type ChildPlan = { inputs: Bag | Failure } & (
  | ({ kind: "Task" } & Pick<TaskSpec, "service" | "layer" | "approval" | "retry" | "timeout" | "batch">)
  | { kind: "Chain"; steps: Step[]; timeout?: string }
);

export interface StepPlan {
  state: "planned";
  /** The bag that flows on, before the step's results. */
  bag: Bag;
  /** How many children it needs. */
  count: number;
  /** With `batch`: how many items the children have between them, and `when` skips. */
  items?: number;
  /** With `batch`: the same, without those that `when` skips. */
  itemsCalled?: number;
  window: number;
  /** The items whose `when` is false. They get no child. */
  skipped: ReadonlySet<number>;
  /** Set if the children are the steps of a graph. */
  graph?: Graph;
  child(index: number, siblings: ReadonlyMap<number, Chain | Task>): Reading<ChildPlan>;
}

interface Items {
  count: number;
  ref(index: number): ValueRef;
}

export function itemsProblem(items: Json): Failure | undefined {
  if (!Array.isArray(items)) return failure("InvalidArgument", `forEach needs a list, but "in" is ${jsonType(items)}`);
  if (items.length <= LIMITS.forEachItems) return undefined;
  return failure(
    "TooManyItems",
    `${formatCount(items.length)} items are over forEach's limit of ${formatCount(LIMITS.forEachItems)}`,
  );
}

/** A `when` that names the `forEach` item is judged for each item, unless the bag has a value of that name. */
export const isJudgedPerItem = ({ when, forEach }: Step, bag: Bag): boolean =>
  when !== undefined && forEach !== undefined && !isBound(bag.get(forEach.item)) && readsName(when, forEach.item);

/** What a Task is handed: its arguments, and for a service that enqueues, the rest of the bag as well. */
export function* taskInputs({ name, service }: Target, bag: Bag, run: JsonObject): Reading<Bag | Failure> {
  const defaults = yield* computeEach("default", defaultsUsed(service.params, bag), bag, run);
  if ("state" in defaults) return defaults;
  const binding = bindParams(service.params, bag, defaults);
  const args = withFileParams(binding.args, service);
  return bindingFailure(name, binding, bag) ?? (service.children ? new Map([...boundOnly(bag), ...args]) : args);
}

function* itemsOf(source: Json, bag: Bag, run: JsonObject): Reading<Items | Failure> {
  const [wanted, expression] = [referenceIn(source), expressionIn(source)];
  const computed = expression === undefined ? undefined : yield* computeValue("forEach.in", expression, bag, run);
  if (computed && "state" in computed) return computed;
  const list = wanted === undefined ? undefined : bag.get(wanted);
  if (wanted !== undefined && !isBound(list))
    return failure("UnresolvedReference", unresolvedMessage("in", wanted, bag));
  const found = list ? yield list : computed?.json ? parseJson(computed.json) : source;
  const problem = itemsProblem(found);
  if (problem) return problem;
  const items = found as Json[];
  const ref = (index: number): ValueRef => {
    const inline = literalRef(items[index] ?? null, "item");
    const stored =
      list?.configMap !== undefined &&
      list.index === undefined &&
      (inline.json ?? "").length > LIMITS.inlineValueCharacters;
    const place: ValueRef = stored ? { configMap: list.configMap, key: list.key, index, origin: "item" } : inline;
    return { ...place, via: wanted, ...((list ?? computed)?.file && { file: true }) };
  };
  return { count: items.length, ref };
}

/** `when` sees the bag before the step's own args. */
function* skippedItems(step: Step, before: Bag, items: Items, run: JsonObject): Reading<Set<number> | Failure> {
  const skipped = new Set<number>();
  if (!isJudgedPerItem(step, before)) return skipped;
  for (let index = 0; index < items.count; index++) {
    const runs = yield* computeWhen(step.when ?? "", itemBag(before, { forEach: step.forEach }, items.ref(index)), run);
    if (typeof runs !== "boolean") return { ...runs, message: `item ${index + 1}: ${runs.message}` };
    if (!runs) skipped.add(index);
  }
  return skipped;
}

/** The `retry` of a `parallel` or `graph` serves the steps inside it that have none. */
const inheriting = (steps: Step[], { retry }: Step): Step[] =>
  retry ? steps.map((step) => (step.approval || isArgsAlone(step) ? step : { retry, ...step })) : steps;

/** A step of a graph, as the only step of its own Chain. */
function graphStep({ after: _, ...step }: Step, { timeout }: Step): Step {
  return timeout && !isArgsAlone(step) ? { timeout, ...step } : step;
}

type Body = Pick<StepPlan, "count" | "graph" | "child">;
type BagFor = (index: number) => Reading<Bag | Failure>;

function groupBody(step: Step, bag: Bag, bagFor: BagFor): Body {
  const { forEach, parallel, graph: steps, retry, timeout, failFast } = step;
  if (forEach || !steps) {
    // With `forEach`, each item gets one Chain that holds the whole group.
    const stepsFor = (index: number): Step[] =>
      forEach ? [{ parallel, graph: steps, retry, failFast }] : inheriting(parallel?.[index]?.chain ?? [], step);
    return {
      count: parallel?.length ?? 0,
      *child(index) {
        return { kind: "Chain", steps: stepsFor(index), timeout, inputs: yield* bagFor(index) };
      },
    };
  }
  const graph = new Graph(steps);
  return {
    count: steps.length,
    graph,
    // biome-ignore lint/correctness/useYield: it reads no value, but other kinds of child do
    *child(index, siblings) {
      const inputs = withResults(bag, passedOnBy(steps, graph.ancestors(index), siblings));
      return { kind: "Chain", steps: inheriting([graphStep(steps[index] as Step, step)], step), inputs };
    },
  };
}

function callBody(
  step: Step,
  { catalog, caller, run }: Scope,
  sample: Bag | undefined,
  bagFor: BagFor,
): Body | Failure {
  const { service = "", approval, retry, timeout } = step;
  const target = approval ? undefined : resolveService(catalog, service, caller);
  if (!approval && !target) return failure("UnknownService", unknownServiceMessage(catalog, service, caller));
  // Items differ only in their value, so what binds for one binds for all.
  const seen = sample && withCallArgs(sample, step.with);
  const unbound = target && seen && bindingFailure(target.name, bindParams(target.service.params, seen), seen);
  if (unbound) return unbound;
  function* inputsFor(called: Target, index: number): Reading<Bag | Failure> {
    const bag = yield* bagFor(index);
    if ("state" in bag) return bag;
    const computed = yield* computeEach("with", step.with, bag, run);
    return "state" in computed ? computed : yield* taskInputs(called, withCallArgs(bag, step.with, computed), run);
  }
  return {
    count: 1,
    *child(index) {
      const inputs = target ? yield* inputsFor(target, index) : new Map();
      return { kind: "Task", service: target?.name, layer: target?.layer, approval, retry, timeout, inputs };
    },
  };
}

function inBatches(
  step: Step,
  body: Body,
  count: number,
  skipped: ReadonlySet<number>,
): Body & Pick<StepPlan, "items" | "itemsCalled"> {
  const batches = batchesOf(count, skipped, step.forEach?.batch ?? 1);
  return {
    items: count,
    itemsCalled: count - skipped.size,
    count: batches.length,
    *child(index, siblings) {
      const items = batches[index] ?? [];
      const calls: ChildPlan[] = [];
      for (const item of items) calls.push(yield* body.child(item, siblings));
      const { inputs, failed } = yield* joinInputs(
        items,
        calls.map((call) => call.inputs),
      );
      return { ...(calls[0] as ChildPlan), inputs, batch: { items, failed, goOn: !failsFast(step) || undefined } };
    },
  };
}

/** Says which children a step needs. The same bag always gives the same plan. */
export function* planStep(step: Step, before: Bag, scope: Scope): Reading<StepPlan | Failure> {
  const { run } = scope;
  const shared = sharedArgs(step);
  const computed = yield* computeArgs(shared, before, run);
  if ("state" in computed) return computed;
  const bag = withArgs(before, shared, "step", computed);
  const items = step.forEach && (yield* itemsOf(step.forEach.in, bag, run));
  if (items && "state" in items) return items;
  const skipped = items ? yield* skippedItems(step, before, items, run) : new Set<number>();
  if ("state" in skipped) return skipped;

  const bagFor: BagFor = function* (index) {
    if (!items) return bag;
    const item = items.ref(index);
    const all = yield* computeArgs(step.args, new Map(before).set(step.forEach?.item ?? "", item), run, computed);
    return "state" in all ? all : itemBag(before, step, item, all);
  };
  const sample = !items ? bag : items.count > skipped.size ? itemBag(before, step, UNKNOWN) : undefined;
  const body = step.service || step.approval ? callBody(step, scope, sample, bagFor) : groupBody(step, bag, bagFor);
  if ("state" in body) return body;
  const window = step.maxParallel ?? DEFAULT_MAX_PARALLEL;
  if (items && step.forEach?.batch)
    return { state: "planned", ...inBatches(step, body, items.count, skipped), bag, window, skipped: new Set() };
  return { state: "planned", ...body, bag, count: items?.count ?? body.count, window, skipped };
}
