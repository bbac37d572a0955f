import { type Clock, sleep } from "./clock.ts";
import { hasCode, type Kind, type Kube, type Objects, type Scope } from "./port.ts";
import type { Receiver } from "./store.ts";

export interface InformerOptions<K extends Kind> {
  kube: Kube;
  kind: K;
  scope: Scope;
  store: Receiver<Objects[K]>;
  clock: Clock;
  pageSize?: number;
  /** Lists give only metadata. Watches still give whole objects. */
  metadataOnly?: boolean;
  /** The first list may lag, as a watch may. A relist never does. */
  firstListMayBeStale?: boolean;
  /** Told of each failure; the informer goes on. */
  onError(error: unknown): void;
}

export interface Informer {
  /** Resolves when the first list is in the store. */
  synced: Promise<void>;
  /** Resolves when a list that began after the call is in the store. Rejects if the informer stops first. */
  relist(): Promise<void>;
  stop(): void;
}

/** A watch that has said nothing for this long is replaced. An API server ends or bookmarks ours sooner. */
export const SILENT_WATCH_MS = 45_000;
const PAGE_SIZE = 500;
const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 10_000;
/** A watch that lasted this long shows that the trouble before it is over. */
const STEADY_WATCH_MS = 5000;

/** Keeps a store current. One loop lists and watches in turn, so nothing older is applied after something newer. */
export function startInformer<K extends Kind>(options: InformerOptions<K>): Informer {
  const { kube, kind, scope, store, clock, onError, pageSize = PAGE_SIZE, metadataOnly } = options;
  let mayBeStale = options.firstListMayBeStale;
  const awaitingList: PromiseWithResolvers<void>[] = [];
  /** Where the next watch begins; none calls for a list. */
  let version: string | undefined;
  /** Ends the current watch or pause. */
  let interruption = new AbortController();
  let setbacks = 0;
  let stopped = false;
  const synced = Promise.withResolvers<void>();

  async function list(): Promise<void> {
    const served = awaitingList.length;
    const listing = store.beginList(scope.namespace);
    const query = { ...scope, limit: pageSize, metadataOnly };
    let page = await kube.list(kind, { ...query, mayBeStale: mayBeStale && served === 0 });
    while (true) {
      if (stopped) return;
      for (const object of page.items) listing.add(object);
      if (!page.continue) break;
      page = await kube.list(kind, { ...query, continue: page.continue });
    }
    listing.end(page.resourceVersion);
    mayBeStale = false;
    version = page.resourceVersion;
    synced.resolve();
    for (const { resolve } of awaitingList.splice(0, served)) resolve();
  }

  async function watch(resourceVersion: string, watching: AbortController): Promise<void> {
    const { signal } = watching;
    const openedAt = clock.now();
    let heardAt = openedAt;
    let cancelTimer = (): void => {};
    const checkSilence = (): void => {
      const left = heardAt + SILENT_WATCH_MS - clock.now();
      if (left > 0) cancelTimer = clock.after(Math.min(left, SILENT_WATCH_MS), checkSilence);
      else watching.abort();
    };
    checkSilence();
    signal.addEventListener("abort", () => cancelTimer());
    try {
      for await (const event of kube.watch(kind, { ...scope, resourceVersion, signal })) {
        if (signal.aborted) break;
        heardAt = clock.now();
        version = event.type === "BOOKMARK" ? event.resourceVersion : event.object.metadata.resourceVersion;
        if (event.type !== "BOOKMARK") store.observe(scope.namespace, event.type, event.object);
      }
    } catch (error) {
      if (hasCode(error, 410)) version = undefined;
      else if (!signal.aborted) throw error;
    } finally {
      cancelTimer();
      if (clock.now() - openedAt >= STEADY_WATCH_MS) setbacks = -1;
    }
  }

  async function run(): Promise<void> {
    while (!stopped) {
      interruption = new AbortController();
      try {
        if (version === undefined || awaitingList.length > 0) {
          await list();
          continue;
        }
        await watch(version, interruption);
        if (interruption.signal.aborted) continue;
      } catch (error) {
        if (!stopped) onError(error);
      }
      const pause = Math.min(FIRST_BACKOFF_MS * 2 ** setbacks, LONGEST_BACKOFF_MS);
      if (setbacks++ >= 0) await sleep(clock, pause, interruption.signal);
    }
  }

  function stop(): void {
    stopped = true;
    interruption.abort();
    for (const { reject } of awaitingList.splice(0)) reject(new Error(`The ${kind} informer has stopped`));
  }

  function relist(): Promise<void> {
    const listed = Promise.withResolvers<void>();
    awaitingList.push(listed);
    if (stopped) stop();
    else interruption.abort();
    return listed.promise;
  }

  void run();
  return { synced: synced.promise, relist, stop };
}
