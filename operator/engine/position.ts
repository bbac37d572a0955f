import { formatCount, LIMITS, mostResultBytes } from "../api/limits.ts";
import { type Chain, type ChainStatus, inputsOf, phaseOf, type Task, type ValueRef } from "../api/resources.ts";
import type { Texts } from "../api/stored.ts";
import { type Bag, bagOf, refsOf, withResults } from "./bag.ts";
import type { Reading } from "./compute.ts";
import { type Failure, failure } from "./progress.ts";
import { clip } from "./status.ts";

/** Results, and the ConfigMaps that hold them in the order that they were made. */
export interface Outputs {
  outputs: Bag;
  configMaps: string[];
}

/** How far a Chain has come. It can always be derived again from an earlier position and the children. */
export interface Position extends Outputs {
  step: number;
  bag: Bag;
  skipped: number[];
  tolerated: NonNullable<ChainStatus["tolerated"]>;
}

export function positionOf(chain: Chain, status: ChainStatus): Position {
  return {
    step: status.step ?? 0,
    bag: bagOf(status.bag ?? inputsOf(chain)),
    outputs: bagOf(status.outputs),
    configMaps: status.resultsRefs ?? [],
    skipped: status.skipped ?? [],
    tolerated: status.tolerated ?? [],
  };
}

export function positionStatus({ step, bag, outputs, configMaps, skipped, tolerated }: Position): ChainStatus {
  return {
    step,
    bag: refsOf(bag),
    outputs: refsOf(outputs),
    resultsRefs: configMaps,
    skipped: skipped.length > 0 ? skipped : undefined,
    tolerated: tolerated.length > 0 ? tolerated : undefined,
  };
}

const NO_OUTPUTS: Outputs = { outputs: new Map(), configMaps: [] };

export function outputsOf(child: Chain | Task | undefined): Outputs {
  if (!child || phaseOf(child) !== "Succeeded") return NO_OUTPUTS;
  const configMaps = child.status?.resultsRefs ?? [];
  if (child.kind === "Chain") return { outputs: bagOf(child.status?.outputs), configMaps };
  const ref = (key: string): ValueRef => ({
    configMap: configMaps[0],
    key,
    origin: "result",
    from: child.metadata.name,
    ...(child.status?.resultFiles?.includes(key) && { file: true }),
  });
  return { outputs: new Map((child.status?.resultNames ?? []).map((name) => [name, ref(name)])), configMaps };
}

/** Later ones win. ConfigMaps whose every result has been replaced are dropped. */
export function mergeOutputs(parts: readonly Outputs[]): Outputs {
  const outputs = new Map(parts.flatMap((part) => [...part.outputs]));
  const used = new Set([...outputs.values()].map((ref) => ref.configMap));
  const configMaps = parts.flatMap((part) => part.configMaps);
  return {
    outputs,
    configMaps: configMaps.filter((name, at) => used.has(name) && configMaps.lastIndexOf(name) === at),
  };
}

export const skipStep = (position: Position, bag: Bag): Position => ({
  ...position,
  bag,
  step: position.step + 1,
  skipped: [...position.skipped, position.step],
});

const TOLERATED_CHARACTERS = 256;

/** Passes a step that failed under `continueOnFailure` with no Task to show it. It gives no results. */
export const tolerateStep = (position: Position, bag: Bag, { reason, message }: Failure): Position => ({
  ...position,
  step: position.step + 1,
  bag: bag.size > LIMITS.namesPerBag ? position.bag : bag,
  tolerated: [...position.tolerated, { step: position.step, reason, message: clip(message, TOLERATED_CHARACTERS) }],
});

/** `values` go into the bag after the results, and are no results themselves. */
export function passStep(position: Position, bag: Bag, results: Outputs, values: Bag): Position | Failure {
  const after = withResults(bag, new Map([...results.outputs, ...values]));
  if (after.size > LIMITS.namesPerBag) {
    return failure("BagTooLarge", `the bag would hold ${after.size} names, over the limit of ${LIMITS.namesPerBag}`);
  }
  return { ...position, ...mergeOutputs([position, results]), step: position.step + 1, bag: after };
}

/** Turns a fan-out's results into one list per name, in input order, with null where an item gave none. */
export function* gather(
  declared: readonly string[],
  items: readonly Outputs[],
  hasStore = false,
): Reading<Texts | Failure> {
  const names = new Set([
    ...declared.filter((name) => name !== "*"),
    ...items.flatMap(({ outputs }) => [...outputs.keys()]),
  ]);
  if (names.size > LIMITS.resultsPerTask) {
    return failure(
      "ResultsTooLarge",
      `the items returned ${names.size} names, over the limit of ${LIMITS.resultsPerTask}`,
    );
  }
  const lists = new Map<string, string[]>([...names].map((name) => [name, []]));
  const sizes = new Map<string, number>();
  const most = mostResultBytes(hasStore);
  let total = 0;
  for (const { outputs } of items) {
    for (const [name, list] of lists) {
      const ref = outputs.get(name);
      const text = JSON.stringify(ref ? yield ref : null);
      const added = Buffer.byteLength(text) + 1;
      const size = (sizes.get(name) ?? 1) + added;
      list.push(text);
      sizes.set(name, size);
      total += added;
      if (size > most) return tooLarge(`the list "${name}" reached`, size, most);
      if (total > LIMITS.gatheredBytes) return tooLarge("the items' results reached", total, LIMITS.gatheredBytes);
    }
  }
  return new Map([...lists].map(([name, list]) => [name, `[${list.join(",")}]`]));
}

export function tooLarge(what: string, size: number, limit: number): Failure {
  const withStore =
    limit === LIMITS.resultBytes ? `an install with a store takes ${formatCount(LIMITS.storedResultBytes)}; ` : "";
  const advice = `${withStore}pass bigger data as a file, or through spec.workspace`;
  return failure(
    "ResultsTooLarge",
    `${what} ${formatCount(size)} bytes, over the limit of ${formatCount(limit)}; ${advice}`,
  );
}
