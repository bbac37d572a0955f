import { LRUCache } from "lru-cache";
import { formatCount } from "../api/limits.ts";
import type { Clock } from "../kube/clock.ts";
import type { Settings } from "../settings/settings.ts";
import { JobError } from "./errors.ts";
import { JOB_LIMITS } from "./limits.ts";
import { formatLocation, type Location } from "./paths.ts";

/** A container, or an object with its size. */
export type Sized = Location & { bytes?: number };

/** How long an allowance lasts, and so how long another replica's writes can go unseen. */
const ALLOWANCE_MS = 10_000;
/** The part of an account's free room that one replica may fill without measuring again. */
const ALLOWANCE_SHARE = 1 / 4;

/** An entry replaces an earlier one of the same name. */
function usageOf(entries: readonly Sized[]): number {
  const sizes = new Map(entries.map((entry) => [formatLocation(entry), entry.bytes ?? 0]));
  return sizes.values().reduce((sum, bytes) => sum + bytes + JOB_LIMITS.overheadBytes, 0);
}

/**
 * Keeps accounts within `maxStoredBytes`. Measuring an account means listing all of it, so each measurement yields an
 * allowance that later writes draw on. A write is only ever refused on a fresh measurement.
 */
export class Quota {
  readonly #limit: number;
  readonly #anonymousLimit: number;
  readonly #clock: Clock;
  readonly #allowances = new LRUCache<string, { bytes: number; until: number }>({ max: 1000 });
  readonly #latestWrites = new Map<string, Promise<unknown>>();

  constructor(limit: number, clock: Clock) {
    this.#limit = limit;
    this.#anonymousLimit = limit - Math.min(JOB_LIMITS.ownerReserveBytes, Math.floor(limit / 10));
    this.#clock = clock;
  }

  /** Runs an account's writes one at a time, so that two cannot both claim the last free bytes. */
  async inTurn<T>(account: string, work: () => Promise<T>): Promise<T> {
    const turn = (this.#latestWrites.get(account) ?? Promise.resolve()).then(work, work);
    this.#latestWrites.set(account, turn);
    try {
      return await turn;
    } finally {
      if (this.#latestWrites.get(account) === turn) this.#latestWrites.delete(account);
    }
  }

  /** Throws unless the additions fit. Call it within `inTurn`. */
  async claim(
    account: string,
    additions: readonly Sized[],
    { anonymous, list }: { anonymous: boolean; list(): Promise<Sized[]> },
  ): Promise<void> {
    const allowance = this.#allowances.get(account);
    const added = usageOf(additions);
    if (allowance && added <= allowance.bytes && this.#clock.now() < allowance.until) {
      allowance.bytes -= added;
      return;
    }
    const stored = await list();
    const after = usageOf([...stored, ...additions]);
    const limit = anonymous ? this.#anonymousLimit : this.#limit;
    const bytes = (this.#anonymousLimit - after) * ALLOWANCE_SHARE;
    this.#allowances.set(account, { bytes, until: this.#clock.now() + ALLOWANCE_MS });
    if (after <= limit || after <= usageOf(stored)) return;
    const sizes = `${formatCount(after)} bytes; the limit${anonymous ? " for anonymous requests" : ""} is ${formatCount(limit)}`;
    throw new JobError("StorageFull", `the account ${account} would hold ${sizes}`);
  }
}

const quotas = new WeakMap<Settings, Quota>();

/** A replica's gateway and its job executor share their settings, and so one Quota. */
export function quotaOf(settings: Settings, clock: Clock): Quota {
  const quota = quotas.get(settings) ?? new Quota(settings.gateway.maxStoredBytes, clock);
  quotas.set(settings, quota);
  return quota;
}
