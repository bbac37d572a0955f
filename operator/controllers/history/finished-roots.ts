import { RUN_KINDS, type Runnable } from "../../api/resources.ts";
import { startInformer } from "../../kube/informer.ts";
import type { Context } from "../../state/context.ts";
import { FINISHED_ROOTS_PER_PAGE } from "../../state/finished.ts";
import { FinishedRoots } from "../../state/history-index.ts";
import { finishedRootSelector, watchedNamespaces } from "../../state/write-through.ts";

/** Every finished root is seen at least this often, so nothing need be remembered of one for longer. */
export const RESCAN_MS = 7_200_000;

export interface RootListener {
  seen(root: Runnable, type: "LISTED" | "ADDED" | "MODIFIED" | "DELETED"): void;
  /** A list has ended, and is in the index. */
  scanned(): void;
}

/** Lists and watches the roots that are labelled finished, without keeping them. The returned function stops that. */
export function followFinishedRoots(context: Context, listener: RootListener): () => void {
  const { cache, kube, clock, settings, log } = context;
  const follow = (kind: Runnable["kind"], namespace: string | undefined) => {
    const scope = { namespace, labelSelector: finishedRootSelector(kind, settings) };
    cache.history.parts.set(scope, undefined);
    return startInformer({
      kube,
      kind,
      clock,
      scope,
      pageSize: FINISHED_ROOTS_PER_PAGE,
      store: {
        beginList() {
          const listed = new FinishedRoots();
          return {
            add(root) {
              listed.change("ADDED", root);
              listener.seen(root, "LISTED");
            },
            end() {
              cache.history.parts.set(scope, listed);
              listener.scanned();
            },
          };
        },
        observe(_namespace, type, root) {
          cache.history.parts.get(scope)?.change(type, root);
          listener.seen(root, type);
        },
      },
      onError: (error) =>
        log.warn({ kind, namespace, error: (error as Error).message }, "watch of finished runs failed; reconnecting"),
    });
  };
  const informers = watchedNamespaces(settings).flatMap((namespace) =>
    RUN_KINDS.map((kind) => follow(kind, namespace)),
  );

  const rescan = (): void => {
    for (const informer of informers) informer.relist().catch(() => {});
    cancelRescan = clock.after(RESCAN_MS, rescan);
  };
  let cancelRescan = clock.after(RESCAN_MS, rescan);
  return () => {
    cancelRescan();
    for (const informer of informers) informer.stop();
  };
}
