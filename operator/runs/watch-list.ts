import { RUN_KINDS, type Runnable } from "../api/resources.ts";
import { sleep, systemClock } from "../kube/clock.ts";
import { startInformer } from "../kube/informer.ts";
import type { Kube } from "../kube/port.ts";
import { type Receiver, Store } from "../kube/store.ts";
import { needsOnlyMetadata, pageOf, type RunList, rootScope } from "./list.ts";
import { NewestRuns, type RunQuery } from "./newest.ts";

const UPDATE_INTERVAL_MS = 250;

/** Scripts and values are most of a root's size. */
const withoutPayloads = (root: Runnable): Runnable =>
  ({
    ...root,
    metadata: { ...root.metadata, annotations: undefined },
    spec: { ...root.spec, services: undefined, args: undefined },
    status: root.status && { ...root.status, results: undefined, inputs: undefined },
  }) as Runnable;

/** Follows the roots that are labelled finished, of which it keeps only the newest. */
class FinishedRuns implements Receiver<Runnable> {
  newest: NewestRuns;
  readonly #query: RunQuery;
  readonly #onChange: () => void;

  constructor(query: RunQuery, onChange: () => void) {
    this.newest = new NewestRuns(query);
    this.#query = query;
    this.#onChange = onChange;
  }

  beginList(): ReturnType<Receiver<Runnable>["beginList"]> {
    const listed = new NewestRuns(this.#query);
    return {
      add: (root) => listed.add(root),
      end: () => {
        this.newest = listed;
        this.#onChange();
      },
    };
  }

  observe(_namespace: string | undefined, type: "ADDED" | "MODIFIED" | "DELETED", root: Runnable): void {
    if (type !== "ADDED") this.newest.remove(root);
    if (type !== "DELETED") this.newest.add(root);
    this.#onChange();
  }
}

/** A page of runs, again after each change to the namespace's runs. Throws at the first failure. */
export async function* watchRuns(
  kube: Kube,
  namespace: string,
  query: RunQuery,
  signal: AbortSignal,
): AsyncGenerator<RunList> {
  let changed = Promise.withResolvers<void>();
  let failure: unknown;
  let synced = false;
  const wake = (): void => changed.resolve();
  const interrupted = Promise.withResolvers<void>();
  const interrupt = (): void => {
    interrupted.resolve();
    wake();
  };
  const onError = (error: unknown): void => {
    failure = error;
    interrupt();
  };
  const follow = (kind: Runnable["kind"], store: Receiver<Runnable>, finished: boolean) => {
    const [scope, metadataOnly] = [rootScope(kind, { namespace }, finished), finished && needsOnlyMetadata(query)];
    return startInformer({ kube, kind, scope, store, metadataOnly, clock: systemClock, onError });
  };
  const kinds = RUN_KINDS.map((kind) => {
    const [current, finished] = [new Store<Runnable>(withoutPayloads), new FinishedRuns(query, wake)];
    current.onChange(wake);
    return { current, finished, informers: [follow(kind, current, false), follow(kind, finished, true)] as const };
  });
  const informers = kinds.flatMap((kind) => kind.informers);
  void Promise.all(informers.map((informer) => informer.synced)).then(() => {
    synced = true;
    wake();
  });
  signal.addEventListener("abort", interrupt);
  try {
    while (!signal.aborted) {
      await changed.promise;
      changed = Promise.withResolvers();
      if (failure) throw failure;
      if (!synced || signal.aborted) continue;
      const depleted = kinds.filter(({ finished }) => finished.newest.isDepleted);
      if (depleted.length > 0) {
        const relisted = Promise.all(depleted.map(({ informers: [, informer] }) => informer.relist()));
        await Promise.race([relisted, interrupted.promise]);
        continue;
      }
      const unlabelled = new NewestRuns(query);
      for (const { current } of kinds) for (const root of current.values()) unlabelled.add(root);
      yield await pageOf(kube, [...kinds.map(({ finished }) => finished.newest), unlabelled], query);
      await sleep(systemClock, UPDATE_INTERVAL_MS, signal);
    }
  } finally {
    for (const informer of informers) informer.stop();
  }
}
