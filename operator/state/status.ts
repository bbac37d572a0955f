import { canonicalJson } from "../api/json.ts";
import { type CommonStatus, isRoot, type Runnable } from "../api/resources.ts";
import { withConditions } from "../engine/status.ts";
import type { Context } from "./context.ts";
import { withTolerated } from "./tolerated.ts";
import { withUpcoming } from "./upcoming.ts";

/** What a reconciler has decided. */
export interface Update<S> {
  status: S;
  /** When to look again, if nothing happens first. */
  wakeAt?: number;
  /** Write at once, even if only progress has changed. */
  urgent?: boolean;
  /** The status is not worth a write before this, since it will probably have changed by then. */
  quietUntil?: number | undefined;
  /** Runs only once the status is stored. */
  afterwards?: () => Promise<void>;
}

/** Progress can be derived again after a crash, so it need not be written at every step. */
const PROGRESS_INTERVAL_MS = 2000;
const PROGRESS_FIELDS = ["counts", "progress", "step", "skipped", "bag", "outputs", "resultsRefs"];

const writtenAt = new WeakMap<Runnable, number>();

const withoutProgress = (status: CommonStatus | undefined): string =>
  canonicalJson({ ...status, ...Object.fromEntries(PROGRESS_FIELDS.map((field) => [field, undefined])) });

export const earliest = (...times: (number | undefined)[]): number | undefined => {
  const first = Math.min(...times.map((time) => time ?? Infinity));
  return Number.isFinite(first) ? first : undefined;
};

/** Writes a status if it differs. If only progress changed and it is too soon for that, returns when to try again. */
export async function writeStatus<T extends Runnable>(
  context: Context,
  object: T,
  next: NonNullable<T["status"]>,
  { urgent = false, quietUntil = 0 }: Pick<Update<unknown>, "urgent" | "quietUntil"> = {},
): Promise<number | undefined> {
  const { kube, cache, clock, signals } = context;
  if (clock.now() < quietUntil) return quietUntil;
  const decided = withConditions(withTolerated(context, object, next), object.metadata.generation, clock.now());
  const dueAt = (writtenAt.get(object) ?? -Infinity) + PROGRESS_INTERVAL_MS;
  if (!urgent && clock.now() < dueAt && withoutProgress(decided) === withoutProgress(object.status)) return dueAt;
  const status = isRoot(object) ? await withUpcoming(context, object, decided) : decided;
  if (canonicalJson(status) === canonicalJson(object.status ?? {})) return undefined;
  const written = await kube.updateStatus(object.kind, { ...object, status });
  const cached = cache.find(written.metadata.namespace, { kind: written.kind, ...written.metadata });
  if (cached) writtenAt.set(cached, clock.now());
  signals.emit("status", object, written);
  return undefined;
}
