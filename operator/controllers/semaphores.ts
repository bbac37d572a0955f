import type { PlainService } from "../api/computed.ts";
import { timestamp } from "../api/duration.ts";
import { ANNOTATION } from "../api/names.ts";
import { isFinal, ownerOf, type Pod, type Task, type TaskStatus } from "../api/resources.ts";
import { keyOf } from "../kube/store.ts";
import { stopsAt } from "../pods/state.ts";
import type { Context } from "../state/context.ts";

type Claim = NonNullable<TaskStatus["semaphore"]>;

interface Semaphore {
  /** By Task UID. A claim is here from the moment it is decided, before its status is written. */
  claims: Map<string, Claim & { task: string; order: number }>;
  /** A deleted holder's pod keeps its permit until it stops. */
  pods: Map<string, Pod>;
}

/** First come, first served permits. The Tasks' statuses are the record; this is an index of them. */
export class Semaphores {
  readonly #context: Context;
  readonly #wake: (taskKey: string) => void;
  readonly #semaphores = new Map<string, Semaphore>();
  readonly #joined = new Map<string, string>();
  #arrivals = 0;

  constructor(context: Context, wake: (taskKey: string) => void) {
    this.#context = context;
    this.#wake = wake;
  }

  /** If a Task holds the semaphore and its children need it too, they share its permit, one at a time. This prevents a deadlock. */
  request(
    task: Task,
    { name, limit = 1 }: NonNullable<PlainService["semaphore"]>,
    recorded: Claim | undefined,
  ): { claim: Claim; lookAgainAt: number } {
    const { namespace, uid } = task.metadata;
    const now = this.#context.clock.now();
    const lender =
      task.spec.lineage?.lent && Object.hasOwn(task.spec.lineage.lent, name) ? task.spec.lineage.lent[name] : undefined;
    const fresh = {
      key: lender ? `${name}@${lender}` : name,
      limit: lender ? 1 : limit,
      held: false,
      since: timestamp(now),
    };
    if (!this.#context.cache.isUnderWay(task)) return { claim: fresh, lookAgainAt: Infinity };
    const claim = this.#join(task, recorded ?? fresh);
    const semaphore = this.#semaphore(`${namespace}/${claim.key}`);
    const occupied = this.#occupants(semaphore, now);
    occupied.delete(uid);
    claim.held ||= queueOf(semaphore).indexOf(claim) < claim.limit - occupied.size;
    const stopTimes = [...semaphore.pods.values()].map(stopsAt).filter((at) => at > now);
    return {
      claim: { key: claim.key, limit: claim.limit, held: claim.held, since: claim.since },
      lookAgainAt: Math.min(...stopTimes),
    };
  }

  leave({ metadata }: Task): undefined {
    const id = this.#joined.get(metadata.uid);
    if (id === undefined) return;
    this.#joined.delete(metadata.uid);
    this.#semaphore(id).claims.delete(metadata.uid);
    this.#vacated(id);
  }

  taskChanged(before: Task | undefined, after: Task | undefined): void {
    const ended = isFinal(after?.status?.phase) && !isFinal(before?.status?.phase);
    const gone = after ?? before;
    if (gone && (!after || ended || after.metadata.deletionTimestamp)) this.leave(gone);
    else if (after?.status?.semaphore) this.#join(after, after.status.semaphore);
  }

  podChanged(before: Pod | undefined, after: Pod | undefined): void {
    const pod = after ?? before;
    const key = pod?.metadata.annotations?.[ANNOTATION.semaphore];
    if (!pod || key === undefined) return;
    const id = `${pod.metadata.namespace}/${key}`;
    if (stopsAt(after) > 0) this.#semaphore(id).pods.set(pod.metadata.uid, pod);
    else this.#semaphore(id).pods.delete(pod.metadata.uid);
    if (stopsAt(after) < Infinity) this.#vacated(id);
  }

  #join(task: Task, claim: Claim): Claim & { task: string; order: number } {
    const { namespace, uid } = task.metadata;
    const id = `${namespace}/${claim.key}`;
    const { claims } = this.#semaphore(id);
    const joined = claims.get(uid) ?? { ...claim, task: keyOf(task), order: this.#arrivals++ };
    joined.held ||= claim.held;
    claims.set(uid, joined);
    this.#joined.set(uid, id);
    return joined;
  }

  #semaphore(id: string): Semaphore {
    const semaphore = this.#semaphores.get(id) ?? { claims: new Map(), pods: new Map() };
    this.#semaphores.set(id, semaphore);
    return semaphore;
  }

  #occupants({ claims, pods }: Semaphore, now: number): Set<string | undefined> {
    const holders = [...claims].filter(([, claim]) => claim.held).map(([uid]) => uid);
    const stillRunning = [...pods.values()].filter((pod) => stopsAt(pod) > now).map((pod) => ownerOf(pod)?.uid);
    return new Set([...holders, ...stillRunning]);
  }

  #vacated(id: string): void {
    const semaphore = this.#semaphore(id);
    if (semaphore.claims.size + semaphore.pods.size === 0) this.#semaphores.delete(id);
    for (const [place, claim] of queueOf(semaphore).entries()) if (place < claim.limit) this.#wake(claim.task);
  }
}

const queueOf = ({ claims }: Semaphore) =>
  [...claims.values()]
    .filter(({ held }) => !held)
    .sort((a, b) => (a.since === b.since ? a.order - b.order : a.since < b.since ? -1 : 1));
