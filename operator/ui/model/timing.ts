import type { Item } from "./items.ts";

export type Activity = "waiting" | "starting" | "working";

export interface Segment {
  activity: Activity;
  from: number;
  to: number;
  failed?: boolean;
}

/** A Task's life as waiting (before and between attempts), pod start and work. */
export function segmentsOf({ task, start, end }: Item, now: number): Segment[] {
  if (!task || start === undefined) return [];
  const last = end ?? now;
  const segments: Segment[] = [];
  let reached = start;
  // A kubelet reports whole seconds by a clock of its own, so times are held within the Task's.
  const until = (activity: Activity, time: string | undefined, failed?: boolean): void => {
    const to = Math.min(time === undefined ? last : Date.parse(time), last);
    if (to > reached) segments.push({ activity, from: reached, to, failed });
    reached = Math.max(reached, to);
  };
  const attempts = task.attempts ?? [];
  for (const attempt of attempts) {
    const failed = attempt.finishedAt !== undefined && (attempt !== attempts.at(-1) || task.phase !== "Succeeded");
    until("waiting", attempt.createdAt);
    if (attempt.pod) until("starting", attempt.startedAt ?? attempt.finishedAt);
    until("working", attempt.finishedAt, failed);
  }
  until("waiting", undefined);
  return segments;
}

/**
 * The IDs of the entries that set the run's length: among siblings the one that ended last, then the one that
 * ended last before that began, and so on back; and the same within each of them. In a graph, it goes back along `after`.
 */
export function criticalPath(items: Item[], path = new Set<string>()): Set<string> {
  const endOf = (item: Item): number => item.end ?? Number.MAX_SAFE_INTEGER;
  const latestFirst = items
    .filter((item) => item.start !== undefined)
    .reverse()
    .sort((a, b) => endOf(b) - endOf(a));
  let next: Item | undefined;
  for (const item of latestFirst) {
    const overlaps = next && item.sequence !== next.sequence && endOf(item) > (next.start ?? 0);
    if (next?.after ? !next.after.includes(item.label) : overlaps) continue;
    path.add(item.id);
    criticalPath(item.children, path);
    next = item;
  }
  return path;
}

/** Where the critical path's time went. While a Task waits for a child on the path, the time is the child's. */
export function criticalTotals(items: Item[], path: ReadonlySet<string>, now: number): Record<Activity, number> {
  const totals = { waiting: 0, starting: 0, working: 0 };
  const onPath = (siblings: Item[]): Item[] => siblings.filter((item) => path.has(item.id));
  const tasksBelow = (item: Item): Item[] =>
    onPath(item.children).flatMap((child) => (child.task ? child : tasksBelow(child)));
  const visit = (item: Item): void => {
    const below = tasksBelow(item);
    for (const { activity, from, to } of segmentsOf(item, now)) {
      const overlap = ({ start = to, end = now }: Item): number =>
        Math.max(0, Math.min(to, end) - Math.max(from, start));
      const own = to - from - below.reduce((sum, child) => sum + overlap(child), 0);
      const hasPod = item.task?.attempts?.some((attempt) => attempt.pod);
      totals[hasPod ? activity : "waiting"] += Math.max(0, own);
    }
    below.forEach(visit);
  };
  onPath(items).forEach(visit);
  return totals;
}

const TICK_STEPS_MS = [1, 2, 5, 10, 20, 50, 100, 200, 500]
  .concat([1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800].map((seconds) => seconds * 1000))
  .concat([1, 2, 6, 12, 24, 48, 168, 720].map((hours) => hours * 3_600_000));

/** At most `most` round offsets between two offsets. */
export function ticksBetween(from: number, to: number, most: number): number[] {
  const step = TICK_STEPS_MS.find((candidate) => (to - from) / candidate < most) ?? to - from;
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, at) => (first + at) * step);
}
