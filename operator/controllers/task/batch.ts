import { durationMs } from "../../api/duration.ts";
import { fileNames, isAddress } from "../../api/files.ts";
import { type Json, mapValues, own, parseJson } from "../../api/json.ts";
import { reportedReason } from "../../api/reasons.ts";
import type { TaskStatus, ValueRef } from "../../api/resources.ts";
import type { Texts } from "../../api/stored.ts";
import { ArgumentCheck } from "../../engine/arguments.ts";
import { batchRefusal, inputsOfItem } from "../../engine/batch.ts";
import {
  aboutItems,
  batchEnding,
  itemsLeft,
  timeoutFor,
  withItemsDone,
  withItemsFailed,
} from "../../engine/batch-status.ts";
import { resultFiles } from "../../engine/file-values.ts";
import { type Failure, failure } from "../../engine/progress.ts";
import { type ItemEnd, withinLimits, withinStorage } from "../../engine/results.ts";
import { type AttemptFailure, closeAttempt } from "../../engine/retry.ts";
import { failedWith, SUCCEEDED } from "../../engine/status.ts";
import { resultsOf } from "../../engine/typed-results.ts";
import type { AttemptEnd, Work } from "../../executors/executor.ts";
import type { Context } from "../../state/context.ts";
import { cacheResults, readCachedResults } from "../../state/result-cache.ts";
import { withResults } from "./finish.ts";

// The Task of a `forEach.batch`. Each attempt is sent the items that are left, and each item is checked, cached and
// retried by itself.

const itemsOf = ({ task }: Work): number[] => task.spec.batch?.items ?? [];

/** The call without the inputs that differ by item. */
export const sharedPart = (work: Work): Work =>
  work.task.spec.batch
    ? { ...work, inputs: Object.fromEntries(Object.entries(work.inputs).filter(([, { each }]) => !each)) }
    : work;

/** The call with time for all of its items. */
export const withTimeForAll = (work: Work): Work => ({
  ...work,
  timeout: timeoutFor(itemsOf(work).length, work.timeout),
});

/** The call as an attempt makes it: for the items that are left. */
export async function forItemsLeft({ values }: Context, work: Work, status: TaskStatus): Promise<Work> {
  const { task } = work;
  if (!task.spec.batch) return work;
  const [all, items] = [itemsOf(work), itemsLeft(task, status)];
  const each = Object.keys(work.inputs).filter((name) => work.inputs[name]?.each);
  const inputs = { ...work.inputs };
  const left = new Set(items);
  for (const name of items.length < all.length ? each : []) {
    const { configMap, key, json, ...provenance } = inputs[name] as ValueRef;
    const list = (await values.value(task.metadata.namespace, { configMap, key, json })) as Json[];
    inputs[name] = { ...provenance, json: JSON.stringify(list.filter((_, at) => left.has(all[at] as number))) };
  }
  const batch = { items, each, goOn: task.spec.batch.goOn };
  return { ...work, inputs, batch, timeout: timeoutFor(items.length, work.timeout) };
}

const callOfItem = (work: Work, item: number): Work & { item: number } => ({
  ...work,
  item,
  inputs: inputsOfItem(work.inputs, itemsOf(work).indexOf(item)),
});

/** Adds the results of some items to the Task's lists, and ends the Task if nothing is left to call. */
async function record(
  context: Context,
  work: Work,
  before: TaskStatus,
  finished: ReadonlyMap<number, Texts>,
): Promise<TaskStatus> {
  const { task, service } = work;
  let status = before;
  if (finished.size > 0) {
    const earlier = await context.values.texts(task.metadata.namespace, before.batch?.outputs ?? {});
    const names = new Set([...earlier.keys(), ...finished.values().flatMap((results) => results.keys())]);
    const listOf = (name: string): string => {
      const known = parseJson(earlier.get(name) ?? "[]") as Json[];
      return `[${itemsOf(work).map((item, at) => finished.get(item)?.get(name) ?? JSON.stringify(known[at] ?? null))}]`;
    };
    const lists = new Map([...names].map((name) => [name, listOf(name)]));
    const fitting = withinStorage(withinLimits(lists, 1), !!context.store);
    if (fitting.state === "failed")
      return { ...status, ending: failedWith({ ...fitting, message: `${fitting.message}; or lower batch` }) };
    const stored = await withResults(context, task, status, lists, resultFiles(service, lists));
    status = withItemsDone(status, [...finished.keys()]);
    if (status.batch?.done?.length === itemsOf(work).length) return { ...stored, batch: undefined, ending: SUCCEEDED };
    const place = { configMap: stored.resultsRefs?.[0], origin: "result", from: task.metadata.name } as const;
    const outputs = mapValues(Object.fromEntries(lists), (_, key) => ({
      ...place,
      key,
      file: stored.resultFiles?.includes(key) || undefined,
    }));
    status = { ...status, batch: { ...status.batch, outputs } };
  }
  return { ...status, ending: batchEnding(task, status) };
}

async function argumentFailure(
  { values, store }: Context,
  whole: Work,
  { name, service, inputs, task }: Work,
): Promise<Failure | undefined> {
  const check = new ArgumentCheck(name, service, !!store);
  for (const [key, ref] of Object.entries(inputs).filter(([each]) => own(whole.inputs, each)?.each)) {
    const text = await values.text(task.metadata.namespace, ref);
    const wrong = check.add(key, text);
    if (wrong) return wrong;
    if (fileNames(service.params).includes(key) && [parseJson(text)].flat().some(isAddress))
      return failure("InvalidArgument", `a batch cannot fetch an address for each item's "${key}"; remove batch`);
  }
  return undefined;
}

/** What is wrong with the batch as a whole. Mended code may no longer be fit for one. */
async function batchFailure(
  { values, store }: Context,
  { task, name, service, inputs }: Work,
): Promise<Failure | undefined> {
  const refusal = batchRefusal(name, service);
  if (refusal) return failure("InvalidSpec", refusal);
  const size = new ArgumentCheck(name, { children: service.children }, !!store);
  for (const [key, ref] of Object.entries(inputs)) {
    const excess = size.add(key, await values.text(task.metadata.namespace, ref));
    if (excess) return { ...excess, message: `${excess.message}; lower batch` };
  }
  return undefined;
}

/** Settles the items that need no call: those with wrong arguments, and those whose results are cached. */
export async function settleItems(context: Context, work: Work, before: TaskStatus): Promise<TaskStatus> {
  const { task } = work;
  const refusal = await batchFailure(context, work);
  if (refusal) return { ...before, ending: failedWith(refusal) };
  const uncomputed = new Map(task.spec.batch?.failed?.map((each) => [each.item, each]));
  const [cached, wrong] = [new Map<number, Texts>(), new Map<number, AttemptFailure>()];
  for (const item of itemsLeft(task, before)) {
    const [given, call] = [uncomputed.get(item), callOfItem(work, item)];
    const known = given
      ? failure(reportedReason(given.reason), given.message)
      : ((await argumentFailure(context, work, call)) ?? (await readCachedResults(context, call)));
    if (known && "state" in known) wrong.set(item, { ...known, blame: "permanent" });
    else if (known) cached.set(item, known);
  }
  if (cached.size + wrong.size === 0) return before;
  const status = await record(context, work, withItemsFailed(before, wrong, work.retry, context.clock.now()), cached);
  const isCached = status.ending === SUCCEEDED && !status.attempts?.length;
  return isCached ? { ...status, ending: { ...SUCCEEDED, reason: "Cached" } } : status;
}

function outcomeOfItem({ service, timeout }: Work, { outcome, seconds = 0 }: ItemEnd): Texts | AttemptFailure {
  if (timeout && seconds * 1000 > durationMs(timeout)) return failure("Timeout", `it did not finish within ${timeout}`);
  const progress = outcome.state === "returned" ? resultsOf(service, outcome.returned) : outcome;
  return progress.state === "succeeded" ? progress.results : (progress as AttemptFailure);
}

/** Records how the open attempt ended for each item. If the pod did not say, as when it ran out of memory, all have failed. */
export async function concludeBatch(
  context: Context,
  work: Work,
  before: TaskStatus,
  end: AttemptEnd,
): Promise<TaskStatus> {
  const now = context.clock.now();
  const sent = itemsLeft(work.task, before);
  const ends = end.state === "returned" && "items" in end.returned ? end.returned.items : [];
  if (ends.length === 0 || ends.length > sent.length) {
    const failed = end.state === "failed" ? end : failure("InvalidResults", "its pod did not report on a batch");
    const failures = new Map(sent.map((item) => [item, failed]));
    const counted = withItemsFailed(before, failures, work.retry, now, (_, each) => aboutItems(sent, each));
    return record(context, work, closeAttempt(counted, now, aboutItems(sent, failed)), new Map());
  }
  const [finished, failures] = [new Map<number, Texts>(), new Map<number, AttemptFailure>()];
  for (const [at, each] of ends.entries()) {
    const [item, outcome] = [sent[at] as number, outcomeOfItem(work, each)];
    if ("state" in outcome) failures.set(item, outcome);
    else finished.set(item, outcome);
  }
  for (const [item, results] of work.service.cache ? finished : [])
    await cacheResults(context, callOfItem(work, item), results);
  const [first] = failures;
  const counted = withItemsFailed(before, failures, work.retry, now);
  const closed = closeAttempt(counted, now, first ? aboutItems([first[0]], first[1]) : SUCCEEDED);
  return record(context, work, closed, finished);
}
