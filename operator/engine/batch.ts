import { isPlain } from "../api/computed.ts";
import { canonicalJson, type Json, mapValues, parseJson } from "../api/json.ts";
import { runtimeLanguage } from "../api/programs.ts";
import {
  type Chain,
  phaseOf,
  type Service,
  type Task,
  type TaskSpec,
  type ValueRef,
  type ValueRefs,
} from "../api/resources.ts";
import type { Bag } from "./bag.ts";
import type { Reading } from "./compute.ts";
import { type Outputs, outputsOf } from "./position.ts";
import type { Failure } from "./progress.ts";
import { clip } from "./status.ts";

// With `forEach.batch`, one Task calls its service for several items. An input that differs between them is a list with a
// value for each, and so is every result. An item is named by its index in the whole fan-out.

export const ITEM_MESSAGE_CHARACTERS = 256;

/** Why a service's calls cannot share a Task, if they cannot. */
export function batchRefusal(name: string, service: Service): string | undefined {
  const why =
    (runtimeLanguage(service) ?? "sh") === "sh"
      ? "is not a Python, Node or TypeScript function"
      : service.sandbox
        ? "is sandboxed, and the items of a batch share a process"
        : !isPlain(service)
          ? "has $from, and the items of a batch share a pod"
          : Object.values(service.params ?? {}).some(({ path }) => path)
            ? "has a param with a path, and the items of a batch share a pod"
            : undefined;
  return why && `${name} ${why}, so each item needs its own Task; remove batch`;
}

/** The items of each Task. Those that `when` skips take no place in one. */
export function batchesOf(count: number, skipped: ReadonlySet<number>, size: number): number[][] {
  const batches: number[][] = [];
  for (let item = 0; item < count; item++) {
    if (skipped.has(item)) continue;
    if ((batches.at(-1)?.length ?? size) === size) batches.push([]);
    batches.at(-1)?.push(item);
  }
  return batches;
}

/** One Task's inputs from those of its items. An item whose inputs could not be computed has null in each list. */
export function* joinInputs(
  items: readonly number[],
  inputs: readonly (Bag | Failure)[],
): Reading<{ inputs: Bag; failed: NonNullable<TaskSpec["batch"]>["failed"] }> {
  const bags = inputs.filter((each): each is Bag => !("state" in each));
  const joined = new Map<string, ValueRef>();
  for (const [name, first] of bags[0] ?? []) {
    const same = canonicalJson(first);
    if (bags.every((bag) => bag.get(name) === first || canonicalJson(bag.get(name)) === same)) {
      joined.set(name, first);
      continue;
    }
    const values: Json[] = [];
    for (const each of inputs) values.push("state" in each ? null : yield each.get(name) ?? { json: "null" });
    const { origin, via, file } = first;
    joined.set(name, { json: JSON.stringify(values), origin, via, file, each: true });
  }
  const failed = inputs.flatMap((each, at) =>
    "state" in each
      ? [{ item: items[at] as number, reason: each.reason, message: clip(each.message, ITEM_MESSAGE_CHARACTERS) }]
      : [],
  );
  return { inputs: joined, failed: failed.length > 0 ? failed : undefined };
}

/** The inputs that the item at this place in its batch would have had as a Task of its own. */
export const inputsOfItem = (inputs: ValueRefs, place: number): ValueRefs =>
  mapValues(inputs, ({ each, ...ref }) => {
    if (!each) return ref;
    if (ref.json === undefined) return { ...ref, index: place };
    return { ...ref, json: JSON.stringify((parseJson(ref.json) as Json[])[place] ?? null) };
  });

/** What a child of a fan-out has given for each of its items. Those that a batch finished count even if it failed. */
export function outputsByItem(child: Chain | Task): [item: number, Outputs][] {
  if (child.kind !== "Task" || !child.spec.batch) return [[child.spec.lineage?.index ?? 0, outputsOf(child)]];
  const { items } = child.spec.batch;
  const { done = [], outputs: kept = {} } = child.status?.batch ?? {};
  const finished = new Set(phaseOf(child) === "Succeeded" ? items : done);
  const lists: Bag = phaseOf(child) === "Succeeded" ? outputsOf(child).outputs : new Map(Object.entries(kept));
  return items.flatMap((item, index): [number, Outputs][] => {
    const outputs = new Map([...lists].map(([name, ref]) => [name, { ...ref, index }]));
    return finished.has(item) ? [[item, { outputs, configMaps: [] }]] : [];
  });
}
