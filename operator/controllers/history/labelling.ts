import pLimit from "p-limit";
import { durationMs } from "../../api/duration.ts";
import { canonicalJson } from "../../api/json.ts";
import { LABEL } from "../../api/names.ts";
import { isFinished, type Runnable } from "../../api/resources.ts";
import { expiryOf } from "../../engine/expiry.ts";
import { countsStatus } from "../../engine/status.ts";
import { listAll } from "../../kube/port.ts";
import type { Store } from "../../kube/store.ts";
import type { Context } from "../../state/context.ts";
import { isLabelledFinished, labelFinished, unlabelFinished } from "../../state/finished.ts";
import { writeStatus } from "../../state/status.ts";

/** A run that is kept no longer than this is not worth a write for each of its objects. */
const SHORT_TTL_MS = 900_000;
/** More wait for the run's next turn in the queue. */
const LABELS_PER_TURN = 100;
/** A run that has yet to settle is looked at again after as long as it has been finished, within these bounds. */
const UNSETTLED_POLL_MS = { least: 1000, most: 15_000 };
const RESTORES_AT_ONCE = 8;

export type RootReference = { kind: Runnable["kind"]; namespace: string; name: string; uid: string };

/** The reconcilers have nothing more to write to it. */
export const isSettled = (object: Runnable): boolean =>
  isFinished(object) && object.status?.observedGeneration === object.metadata.generation;

/** Takes finished runs out of the watches, and brings them back. */
export class Labelling {
  readonly #context: Context;
  /** Cached objects that have been labelled, and whose watch has yet to say so. */
  readonly #labelled = new WeakSet<Runnable>();
  /** The write in hand for each run, by its UID. */
  readonly #writing = new Map<string, Promise<unknown>>();

  constructor(context: Context) {
    this.#context = context;
  }

  hasLabelled(object: Runnable): boolean {
    return this.#labelled.has(object);
  }

  /** The run's Chains and Tasks that are still in the watches. */
  membersLeft({ namespace, uid }: RootReference): Runnable[] {
    return [...this.#context.cache.members.of(namespace, uid)].filter((member) => !this.#labelled.has(member));
  }

  /** Labels some of a run, and returns when to go on. The root is last: until then, it tells a new leader to go on. */
  async label(run: RootReference): Promise<number | undefined> {
    const { cache, clock, settings } = this.#context;
    const root = cache.find(run.namespace, run);
    if (!root || this.#labelled.has(root) || root.metadata.deletionTimestamp || !isSettled(root)) return undefined;
    const finishedAt = Date.parse(root.status?.finishedAt ?? "") || 0;
    if (expiryOf(root, settings) <= Math.max(finishedAt + SHORT_TTL_MS, clock.now())) return undefined;
    const dueAt = finishedAt + durationMs(settings.runs.historyDelay);
    if (clock.now() < dueAt) return dueAt;
    const { least, most } = UNSETTLED_POLL_MS;
    const nextLook = clock.now() + Math.min(Math.max(clock.now() - finishedAt, least), most);
    // A pod's clean-up needs its Task and root, and ends by deleting or labelling the pod.
    if (cache.pods.of(run.namespace, run.uid).size > 0) return nextLook;
    const members = this.membersLeft(run);
    if (!members.every(isSettled)) return nextLook;
    if (await this.#correctCounts(root)) return clock.now();

    for (const object of [...members, root].slice(0, LABELS_PER_TURN)) {
      if (cache.find(run.namespace, run) !== root) break;
      const written = labelFinished(this.#context, object);
      this.#writing.set(run.uid, written);
      await written.finally(() => this.#writing.delete(run.uid));
      this.#labelled.add(object);
    }
    return clock.now();
  }

  /** Puts all of a run's Chains and Tasks into the cache. It asks the API server, since anyone may remove a label. */
  async restoreMembers({ namespace, uid }: { namespace: string; uid: string }): Promise<void> {
    const { cache, kube } = this.#context;
    await this.#writing.get(uid)?.catch(() => {});
    const inTurn = pLimit(RESTORES_AT_ONCE);
    for (const kind of ["Chain", "Task"] as const) {
      const members = await Array.fromAsync(listAll(kube, kind, { namespace, labelSelector: `${LABEL.run}=${uid}` }));
      // An earlier try may have removed a label and lost the answer.
      for (const member of members) if (!isLabelledFinished(member)) (cache[kind] as Store<Runnable>).remember(member);
      await inTurn
        .map(members.filter(isLabelledFinished), (member) => unlabelFinished(this.#context, kind, member))
        .finally(() => inTurn.clearQueue());
    }
  }

  /** The gauges take a labelled run's Tasks from its root, which may have ended before the last of them did. */
  async #correctCounts(root: Runnable): Promise<boolean> {
    const { counts } = this.#context.cache.tasksOfRun(root);
    const recorded = root.status?.counts;
    const someHaveLeft = counts.total < (recorded?.total ?? 1);
    if (someHaveLeft || canonicalJson(counts) === canonicalJson(recorded ?? {})) return false;
    await writeStatus(this.#context, root, { ...root.status, ...countsStatus(counts) }, { urgent: true });
    return true;
  }
}
