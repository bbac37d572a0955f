import { type Json, jsonType } from "../api/json.ts";
import { DEFAULT_MAX_PARALLEL, formatCount, LIMITS } from "../api/limits.ts";
import type { Step, TaskSpec, ValueRef } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { bindingFailure, unresolvedMessage } from "./arguments.ts";
import {
  type Bag,
  bindParams,
  boundOnly,
  isBound,
  itemBag,
  literalRef,
  referenceIn,
  sharedArgs,
  withArgs,
} from "./bag.ts";
import { type Caller, resolveService, type Target, unknownServiceMessage } from "./catalog.ts";
import { mentionedNames, readsName } from "./expression.ts";
import { type Failure, failure } from "./progress.ts";
import { evaluateWhen } from "./when.ts";

/** A computation that asks for stored values as it needs them, and so does no I/O itself. */
export type Reading<T> = Generator<ValueRef, T, Json>;

export type ChildPlan =
  | ({ kind: "Task"; inputs: Bag } & Pick<TaskSpec, "service" | "layer" | "approval" | "retry" | "timeout">)
  | { kind: "Chain"; inputs: Bag; steps: Step[]; timeout?: string };

export interface StepPlan {
  state: "planned";
  /** The bag that flows on, before the step's results. */
  bag: Bag;
  count: number;
  window: number;
  /** The items whose `when` is false. They get no child. */
  skipped: ReadonlySet<number>;
  /** The bag that a `when` sees for one item. */
  bagWithItem(index: number): Bag;
  child(index: number): ChildPlan;
}

export const stepLabel = (step: Step): string => step.name ?? step.service ?? (step.approval ? "approval" : "parallel");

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

/** Whether a step runs. `when` sees the bag before the step's own args. */
export function* shouldRun({ when }: Step, bag: Bag): Reading<boolean | Failure> {
  if (when === undefined) return true;
  const values = new Map<string, Json>();
  for (const name of mentionedNames(when)) {
    const ref = bag.get(name);
    if (isBound(ref)) values.set(name, yield ref);
  }
  const answer = evaluateWhen(when, values);
  return typeof answer === "boolean"
    ? answer
    : failure("InvalidExpression", `when \`${when}\` failed: ${answer.error}`);
}

/** What a Task is handed: its arguments, and for a service that enqueues, the rest of the bag as well. */
export function taskInputs({ name, service }: Target, bag: Bag): Bag | Failure {
  const binding = bindParams(service.params, bag);
  return (
    bindingFailure(name, binding, bag) ??
    (service.children ? new Map([...boundOnly(bag), ...binding.args]) : binding.args)
  );
}

function* itemRefs(source: Json, bag: Bag): Reading<{ count: number; ref(index: number): ValueRef } | Failure> {
  const wanted = referenceIn(source);
  const list = wanted === undefined ? undefined : bag.get(wanted);
  if (wanted !== undefined && !isBound(list))
    return failure("UnresolvedReference", unresolvedMessage("in", wanted, bag));
  const found = list ? yield list : source;
  const problem = itemsProblem(found);
  if (problem) return problem;
  const items = found as Json[];
  const ref = (index: number): ValueRef => {
    const inline = literalRef(items[index] ?? null, "item");
    const stored =
      list?.configMap !== undefined &&
      list.index === undefined &&
      (inline.json ?? "").length > LIMITS.inlineValueCharacters;
    return { ...(stored ? { configMap: list.configMap, key: list.key, index, origin: "item" } : inline), via: wanted };
  };
  return { count: items.length, ref };
}

/** A parallel step's `retry` serves the steps inside it that have none. */
const inheriting = (steps: Step[], { retry }: Step): Step[] =>
  retry ? steps.map((step) => (step.approval ? step : { retry, ...step })) : steps;

export function* planStep(step: Step, before: Bag, catalog: Catalog, caller: Caller): Reading<StepPlan | Failure> {
  const bag = withArgs(before, sharedArgs(step), "step");
  const items = step.forEach && (yield* itemRefs(step.forEach.in, bag));
  if (items && "state" in items) return items;
  const bagFor = (index: number): Bag => (items ? itemBag(before, step, items.ref(index)) : bag);
  const { parallel, approval, retry, timeout } = step;
  const count = items?.count ?? parallel?.length ?? 1;
  const bagWithItem = (index: number): Bag =>
    items ? itemBag(before, { forEach: step.forEach }, items.ref(index)) : before;
  const plan = {
    state: "planned",
    bag,
    count,
    skipped: new Set<number>(),
    bagWithItem,
    window: step.maxParallel ?? DEFAULT_MAX_PARALLEL,
  } as const;
  if (approval) return { ...plan, child: () => ({ kind: "Task", approval, timeout, inputs: new Map() }) };
  if (parallel) {
    const steps = (index: number): Step[] =>
      items ? [{ parallel, retry }] : inheriting(parallel[index]?.chain ?? [], step);
    return { ...plan, child: (index) => ({ kind: "Chain", steps: steps(index), timeout, inputs: bagFor(index) }) };
  }
  const target = resolveService(catalog, step.service ?? "", caller);
  if (!target) return failure("UnknownService", unknownServiceMessage(catalog, step.service ?? "", caller));
  // Items differ only in their value, so what binds for one binds for all.
  const first = count > 0 && taskInputs(target, bagFor(0));
  if (first && "state" in first) return first;
  const call = { kind: "Task", service: target.name, layer: target.layer, retry, timeout } as const;
  return { ...plan, child: (index) => ({ ...call, inputs: taskInputs(target, bagFor(index)) as Bag }) };
}
