import { EventEmitter } from "node:events";
import { hostname } from "node:os";
import type { Logger } from "pino";
import { durationMs } from "../api/duration.ts";
import { startSweeping } from "../controllers/files/sweeper.ts";
import { type Reconcilers, startReconcilers } from "../controllers/reconcilers.ts";
import { type Clock, sleep } from "../kube/clock.ts";
import { startElection } from "../kube/election.ts";
import { startInformer } from "../kube/informer.ts";
import type { Kube, Objects } from "../kube/port.ts";
import type { Store } from "../kube/store.ts";
import type { Settings } from "../settings/settings.ts";
import { CACHED_KINDS, Cache } from "../state/cache.ts";
import type { Context, Operator } from "../state/context.ts";
import { ValueStore } from "../state/values.ts";
import { selectorFor, watchedNamespaces, writeThrough } from "../state/write-through.ts";
import type { FileStore } from "../store/file-store.ts";

export interface OperatorOptions {
  kube: Kube;
  settings: Settings;
  log: Logger;
  clock: Clock;
  store?: FileStore;
  /** The name under which it holds the Lease. */
  identity?: string;
}

/** How long a shutdown waits for work in hand, so that it seldom falls between recording an attempt and requesting its pod. */
const DRAIN_MS = 3000;

/** In a pod this is the pod's name, so a restarted container takes its own Lease back at once. */
const ownIdentity = (): string => (process.pid === 1 ? hostname() : `${hostname()}-${process.pid}`);

/** Fills the cache, and reconciles for as long as this process leads. */
export function startOperator(options: OperatorOptions): Operator {
  const { kube, settings, log, clock, store, identity = ownIdentity() } = options;
  const cache = new Cache();
  const serving = writeThrough(kube, cache, settings);
  const context: Context = {
    kube: serving,
    cache,
    values: new ValueStore(serving, store),
    store,
    settings,
    clock,
    log,
    signals: new EventEmitter(),
  };
  const informers = watchedNamespaces(settings).flatMap((namespace) =>
    CACHED_KINDS.map((kind) =>
      startInformer({
        kube,
        kind,
        clock,
        scope: { namespace, labelSelector: selectorFor(kind, settings) },
        store: cache[kind] as Store<Objects[typeof kind]>,
        // Whoever is elected lists again before it reconciles.
        firstListMayBeStale: settings.leaderElection.enabled,
        onError: (error) =>
          log.warn({ kind, namespace, error: (error as Error).message }, "watch failed; reconnecting"),
      }),
    ),
  );
  let election: ReturnType<typeof startElection> | undefined;
  let reconcilers: Reconcilers | undefined;
  let stopSweeping: (() => void) | undefined;
  let state: "starting" | "ready" | "draining" | "stopped" = "starting";
  const deposed = Promise.withResolvers<void>();
  const mayWrite = (): boolean => state !== "stopped" && (election?.holds() ?? true);

  async function lead(): Promise<void> {
    const { enabled, leaseName: name, leaseDuration } = settings.leaderElection;
    if (enabled) {
      const onError = (error: unknown): void =>
        log.warn({ error: (error as Error).message }, "could not reach the Lease");
      election = startElection({
        kube,
        clock,
        namespace: settings.operator.namespace,
        name,
        identity,
        leaseMs: durationMs(leaseDuration),
        onError,
      });
      void election.lost.then(() => {
        log.error("lost the Lease");
        void reconcilers?.stop();
        stopSweeping?.();
        deposed.resolve();
      });
      await election.elected;
      // A watch may lag behind the last leader's writes, and semaphores must see them all.
      await Promise.all(informers.map((informer) => informer.relist()));
    }
    if (state !== "ready") return;
    const fenced = writeThrough(kube, cache, settings, () => {
      if (!mayWrite()) throw new Error("this replica no longer leads");
    });
    reconcilers = startReconcilers({ ...context, kube: fenced, values: new ValueStore(fenced, store) });
    stopSweeping = startSweeping({ ...context, kube: fenced });
    log.info({ identity }, "leading");
  }

  const ready = Promise.all(informers.map((informer) => informer.synced)).then(() => {
    if (state !== "starting") return;
    state = "ready";
    lead().catch((error: unknown) => {
      if (state !== "ready") return;
      log.error({ err: error }, "could not start leading");
      deposed.resolve();
    });
  });

  async function stepDown(): Promise<void> {
    if (state === "stopped") return;
    state = "draining";
    stopSweeping?.();
    const drained = new AbortController();
    void (reconcilers?.stop() ?? Promise.resolve()).finally(() => drained.abort());
    await sleep(clock, DRAIN_MS, drained.signal);
    state = "stopped";
    await election?.release();
  }

  return {
    context,
    ready,
    deposed: deposed.promise,
    isReady: () => state === "ready",
    isLeader: () => reconcilers !== undefined && mayWrite(),
    queueDepths: () => reconcilers?.depths() ?? {},
    stepDown,
    async stop() {
      await stepDown();
      for (const informer of informers) informer.stop();
    },
  };
}
