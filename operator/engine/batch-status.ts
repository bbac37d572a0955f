import { durationMs } from "../api/duration.ts";
import type { Chain, Retry, Task, TaskStatus } from "../api/resources.ts";
import { ITEM_MESSAGE_CHARACTERS } from "./batch.ts";
import { type AttemptFailure, afterFailure } from "./retry.ts";
import { clip } from "./status.ts";

// Which items of a batch are done, have failed, or are left. Each has retries of its own, as it would in its own Task.

type ItemFailure = NonNullable<NonNullable<TaskStatus["batch"]>["failed"]>[number];

/** A retry by hand forgets the failures before it, and keeps what is done. */
function currentBatch({ batch = {}, retriedAt }: TaskStatus): NonNullable<TaskStatus["batch"]> {
  const { done, outputs } = batch;
  return batch.retriedAt === retriedAt ? batch : { done, outputs, retriedAt };
}

/** The items that the next attempt calls, or that the open one was sent. */
export function itemsLeft({ spec }: Task, status: TaskStatus): number[] {
  const { done = [], failed = [] } = currentBatch(status);
  const over = new Set([...done, ...failed.flatMap(({ item, final }) => (final ? [item] : []))]);
  return (spec.batch?.items ?? []).filter((item) => !over.has(item));
}

/** How many items a child that did not succeed stands for. */
export const itemsUndone = (child: Chain | Task): number =>
  child.kind === "Task" && child.spec.batch
    ? child.spec.batch.items.length - (child.status?.batch?.done?.length ?? 0)
    : 1;

export function withItemsDone(status: TaskStatus, items: readonly number[]): TaskStatus {
  const batch = currentBatch(status);
  const failed = batch.failed?.filter(({ item }) => !items.includes(item));
  const done = [...(batch.done ?? []), ...items].sort((a, b) => a - b);
  return { ...status, batch: { ...batch, done, failed: failed?.length ? failed : undefined } };
}

/** Items are counted from 1 in messages. */
export function aboutItems(items: readonly number[], failed: AttemptFailure): AttemptFailure {
  const [first = 0, last] = [items[0], items[1] === undefined ? undefined : items.at(-1)];
  const which = last === undefined ? `item ${first + 1}` : `one of items ${first + 1} to ${last + 1}`;
  return { ...failed, message: `${which}: ${failed.message}` };
}

/** Counts each failure against its item's retries. The first item to run out of them decides how the Task will end. */
export function withItemsFailed(
  status: TaskStatus,
  failures: ReadonlyMap<number, AttemptFailure>,
  retry: Retry | undefined,
  now: number,
  describe = (item: number, failed: AttemptFailure) => aboutItems([item], failed),
): TaskStatus {
  const batch = currentBatch(status);
  const failed = new Map<number, ItemFailure>(batch.failed?.map((each) => [each.item, each]));
  let [{ ending }, { error, round }] = [batch, status];
  for (const [item, failure] of failures) {
    const { failures: spent, losses } = failed.get(item) ?? {};
    const after = afterFailure({ ...status, failures: spent, losses }, failure, retry, now);
    const { reason, message = failure.message } = after.ending ?? failure;
    const counts = { failures: after.failures, losses: after.losses, final: after.ending && true };
    failed.set(item, { item, reason, message: clip(message, ITEM_MESSAGE_CHARACTERS), ...counts });
    if (!ending) error = failure.error;
    ending ??= after.ending && { ...after.ending, message: clip(describe(item, { ...failure, message }).message) };
    if (after.round !== status.round) round = after.round;
  }
  const all = [...failed.values()].sort((a, b) => a.item - b.item);
  // The Task's own counts set the wait before its next attempt.
  const most = (count: "failures" | "losses"): number | undefined =>
    Math.max(0, ...all.map((each) => each[count] ?? 0)) || undefined;
  const counted = { ...batch, ending, failed: all.length > 0 ? all : undefined };
  return { ...status, batch: counted, error, round, failures: most("failures"), losses: most("losses") };
}

/** How the Task ends, if an item has failed for good and no other is to be called. */
export function batchEnding(task: Task, status: TaskStatus): TaskStatus["ending"] {
  const { ending } = currentBatch(status);
  return ending && (!task.spec.batch?.goOn || itemsLeft(task, status).length === 0) ? ending : undefined;
}

const MOST_DIGITS = 999_999;

/** An attempt may take as long as its items together. */
export function timeoutFor(items: number, timeout: string | undefined): string | undefined {
  if (timeout === undefined || items <= 1) return timeout;
  const seconds = Math.ceil((durationMs(timeout) * items) / 1000);
  return seconds <= MOST_DIGITS ? `${seconds}s` : `${Math.min(Math.ceil(seconds / 3600), MOST_DIGITS)}h`;
}
