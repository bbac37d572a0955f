import { isFinal, isFinished, isRoot, ownerOf, type Runnable, rootOf } from "../../api/resources.ts";
import { expiryOf } from "../../engine/expiry.ts";
import type { QueueOptions, WorkQueue } from "../../kube/queue.ts";
import { keyOf } from "../../kube/store.ts";
import type { Watches } from "../../state/cache.ts";
import type { Context } from "../../state/context.ts";
import { isLabelledFinished, unlabelFinished } from "../../state/finished.ts";
import { sweepKey, wantsSweep } from "../sweep.ts";
import type { Queues } from "../watches.ts";
import { followFinishedRoots, RESCAN_MS } from "./finished-roots.ts";
import { isSettled, Labelling, type RootReference } from "./labelling.ts";

/** Each is a lane of the queue, so a retry waits for neither a backlog of labels nor one of expiries. */
type Job = "label" | "restore" | "expire";

/** Few, so that a backlog leaves the API server to the runs under way. */
const CONCURRENCY = 3;
/** Until the next scan has surely passed. */
const EXPIRY_HORIZON_MS = RESCAN_MS * 1.25;

export interface History {
  watches: Partial<Watches>;
  /** A root that is being retried may be reconciled only after this. For any other object there is nothing to wait for. */
  restored(object: Runnable | undefined): Promise<void> | undefined;
  stop(): void;
}

type MakeQueue = (work: QueueOptions["work"], options: Pick<QueueOptions, "concurrency" | "laneOf">) => WorkQueue;

function jobKey(job: Job, member: Runnable): string {
  const { kind, name, uid } = rootOf(member);
  return [job, member.metadata.namespace, kind, name, uid].join("/");
}

/** The leader's care of finished runs: it takes them out of memory, expires them, and brings back those that change. */
export function startHistory(context: Context, queues: Queues, makeQueue: MakeQueue): History {
  const { cache, kube, clock, settings } = context;
  const labelling = new Labelling(context);

  async function labelledRoot({ kind, namespace, name, uid }: RootReference): Promise<Runnable | undefined> {
    const root = await kube.get(kind, namespace, name);
    return root?.metadata.uid === uid && isLabelledFinished(root) && !root.metadata.deletionTimestamp
      ? root
      : undefined;
  }

  const jobs: Record<Job, (run: RootReference) => Promise<number | undefined>> = {
    async label(run) {
      if (cache.find(run.namespace, run)) return labelling.label(run);
      // A lagging watch may show a member only after the rest of its run has left. It cannot be reconciled alone.
      const root = labelling.membersLeft(run).length > 0 && (await labelledRoot(run));
      if (!root) return undefined;
      await labelling.restoreMembers(run);
      await unlabelFinished(context, root.kind, root);
      return undefined;
    },
    async restore(run) {
      const root = await labelledRoot(run);
      if (!root || isSettled(root)) return undefined;
      // After a rollback, a release that ignores the label may have got past the start of a retry.
      if (root.status && !isFinal(root.status.phase)) await labelling.restoreMembers(run);
      await unlabelFinished(context, root.kind, root);
      return undefined;
    },
    async expire(run) {
      const root = await labelledRoot(run);
      if (!root || !isSettled(root) || clock.now() < expiryOf(root, settings)) return undefined;
      const { uid, resourceVersion } = root.metadata;
      await kube.delete(root.kind, run.namespace, run.name, { uid, resourceVersion });
      return undefined;
    },
  };
  const queue = makeQueue(
    (key) => {
      const [job, namespace = "", kind, name = "", uid = ""] = key.split("/");
      return jobs[job as Job]({ kind: kind as Runnable["kind"], namespace, name, uid });
    },
    { concurrency: CONCURRENCY, laneOf: (key) => key.slice(0, key.indexOf("/")) },
  );

  const stop = followFinishedRoots(context, {
    seen(root, type) {
      const owner = ownerOf(root);
      if (type !== "LISTED" && owner?.kind === "Schedule")
        queues.Schedule.add(`${root.metadata.namespace}/${owner.name}`);
      if (type === "DELETED") {
        if (wantsSweep(root, root.status?.counts?.total ?? 0)) queues.Sweep.add(sweepKey(root));
      } else if (!isSettled(root)) queue.add(jobKey("restore", root));
      else {
        const expiresAt = expiryOf(root, settings);
        if (expiresAt < clock.now() + EXPIRY_HORIZON_MS) queue.addAt(jobKey("expire", root), expiresAt);
      }
    },
    scanned() {
      for (const schedule of cache.Schedule.values()) queues.Schedule.add(keyOf(schedule));
    },
  });

  const changed = (before: Runnable | undefined, after: Runnable | undefined): void => {
    if (after) {
      const isDue = isRoot(after) ? isFinished(after) : !before && !cache.find(after.metadata.namespace, rootOf(after));
      if (isDue) queue.add(jobKey("label", after));
    } else if (before && isRoot(before) && labelling.hasLabelled(before)) queue.add(jobKey("label", before));
  };

  return {
    watches: { Workflow: changed, Chain: changed, Task: changed },
    restored(object) {
      // Its status stays final until its reconcile has got past this, so a crash on the way loses nothing.
      const isRetried = object && isRoot(object) && isFinal(object.status?.phase) && !isFinished(object);
      return isRetried ? labelling.restoreMembers(object.metadata) : undefined;
    },
    stop,
  };
}
