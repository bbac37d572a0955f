import { type Chain, isFinished, type Runnable, type Task } from "../api/resources.ts";
import { sleep, systemClock } from "../kube/clock.ts";
import { startInformer } from "../kube/informer.ts";
import { hasCode, type Kube } from "../kube/port.ts";
import { Store } from "../kube/store.ts";
import { loadRun, type RunObjects, scopeOfRun } from "./find.ts";
import { Refusal } from "./refusal.ts";

export interface WatchOptions {
  /** Ends the watch without an error. */
  signal?: AbortSignal;
  /** The least time between two snapshots. Default 100. */
  intervalMs?: number;
  /** Goes on after the run has ended, since it may be retried. */
  pastEnd?: boolean;
  /** Told of each failure that the watch will try to recover from. */
  onError?: (error: unknown) => void;
}

/** Whoever takes a snapshot goes through all of it, so those of a large run come less often. */
const OBJECTS_PER_MS = 10;

/** Kinds are watched apart, so news of the root's end can overtake that of its last Tasks. */
const lagsBehind = ({ root, chains, tasks }: RunObjects): boolean =>
  !chains.every(isFinished) || !tasks.every(isFinished) || tasks.length < (root.status?.counts?.total ?? 0);

/**
 * Snapshots of a run as it changes; the last is of the finished run. An object that has not changed is the same object
 * in the next snapshot. Throws when access is refused, or when the run is deleted; if it had ended, as with a short
 * `ttl`, that snapshot comes first.
 */
export async function* watchRun(kube: Kube, first: Runnable, options: WatchOptions = {}): AsyncGenerator<RunObjects> {
  const { signal, intervalMs = 100, pastEnd = false } = options;
  const { namespace, name, uid, generation = 0 } = first.metadata;
  const [roots, chains, tasks] = [new Store<Runnable>(), new Store<Chain>(), new Store<Task>()];
  let changed = Promise.withResolvers<void>();
  let refused: unknown;
  const wake = (): void => changed.resolve();
  const onError = (error: unknown): void => {
    if (hasCode(error, 401, 403, 404)) refused = error;
    else options.onError?.(error);
    wake();
  };
  const common = { kube, clock: systemClock, onError };
  const ownScope = { namespace, fieldSelector: `metadata.name=${name}` };
  const informers = [
    startInformer({ ...common, kind: first.kind, scope: ownScope, store: roots }),
    startInformer({ ...common, kind: "Chain", scope: scopeOfRun(first), store: chains }),
    startInformer({ ...common, kind: "Task", scope: scopeOfRun(first), store: tasks }),
  ];
  let synced = false;
  void Promise.all(informers.map((informer) => informer.synced)).then(() => {
    synced = true;
    wake();
  }, onError);
  for (const store of [roots, chains, tasks]) store.onChange(wake);
  // What was deleted since the last snapshot.
  const gone: { root?: Runnable; chains: Chain[]; tasks: Task[] } = { chains: [], tasks: [] };
  roots.onChange((before, after) => {
    if (!after && before?.metadata.uid === uid) gone.root = before;
  });
  chains.onChange((before, after) => before && !after && gone.chains.push(before));
  tasks.onChange((before, after) => before && !after && gone.tasks.push(before));
  signal?.addEventListener("abort", wake);
  try {
    while (!signal?.aborted) {
      await changed.promise;
      changed = Promise.withResolvers();
      if (refused) throw refused;
      if (!synced || signal?.aborted) continue;
      const root = roots.get(namespace, name);
      const [goneChains, goneTasks] = [gone.chains.splice(0), gone.tasks.splice(0)];
      if (root?.metadata.uid !== uid) {
        if (gone.root && isFinished(gone.root)) {
          yield {
            root: gone.root,
            chains: [...chains.values(), ...goneChains],
            tasks: [...tasks.values(), ...goneTasks],
          };
          if (!pastEnd) return;
        }
        throw new Refusal("NotFound", `run "${name}" has been deleted`);
      }
      if ((root.metadata.generation ?? 0) < generation) continue;
      const run = { root, chains: [...chains.values()], tasks: [...tasks.values()] };
      if (isFinished(root) && !pastEnd) {
        const loaded = lagsBehind(run) ? await loadRun(kube, root) : run;
        // Fewer means that the run is being deleted.
        yield loaded.tasks.length < run.tasks.length ? run : loaded;
        return;
      }
      yield run;
      await sleep(systemClock, Math.max(intervalMs, (tasks.size + chains.size) / OBJECTS_PER_MS), signal);
    }
  } finally {
    signal?.removeEventListener("abort", wake);
    for (const informer of informers) informer.stop();
  }
}
