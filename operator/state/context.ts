import type { Logger } from "pino";
import type { Clock } from "../kube/clock.ts";
import type { Kube } from "../kube/port.ts";
import type { Settings } from "../settings/settings.ts";
import type { FileStore } from "../store/file-store.ts";
import type { Cache } from "./cache.ts";
import type { Signals } from "./signals.ts";
import type { ValueStore } from "./values.ts";

/** What reconcilers and servers work with. Every replica has one; only the leader runs reconcilers. */
export interface Context {
  /** The answers to its requests go into `cache` at once. */
  kube: Kube;
  cache: Cache;
  values: ValueStore;
  /** None unless the install has a store. */
  store?: FileStore;
  settings: Settings;
  clock: Clock;
  log: Logger;
  signals: Signals;
}

/** A running operator, as servers see it. */
export interface Operator {
  context: Context;
  /** The cache is filled and no shutdown has begun. */
  isReady(): boolean;
  isLeader(): boolean;
  /** Keys waiting to be reconciled, by queue. */
  queueDepths(): Record<string, number>;
  /** Resolves once the cache is filled. */
  ready: Promise<void>;
  /** Resolves if the lease is lost. The operator has stopped writing by then, and the process should exit. */
  deposed: Promise<void>;
  /** Stops reconciling and hands the Lease over. The cache stays current, for requests that are still under way. */
  stepDown(): Promise<void>;
  stop(): Promise<void>;
}
