import { ownerOf, type Pod } from "../../api/resources.ts";
import type { Clock } from "../../kube/clock.ts";
import { podState } from "../../pods/state.ts";
import { boundedMap } from "../../state/bounded-map.ts";

/** A shortage is taken to last this long after its latest sign. */
const SHORTAGE_MS = 30_000;
/** The scheduler's words for nodes that are full, as opposed to nodes that do not fit the pod's placement. */
const NODES_FULL = /Insufficient |Too many pods/;

function waitsForRoom(pod: Pod | undefined): boolean {
  const state = pod && ownerOf(pod)?.kind === "Task" ? podState(pod) : undefined;
  const trouble = state?.state === "starting" ? state.trouble : undefined;
  return trouble?.reason === "Unschedulable" && NODES_FULL.test(trouble.message);
}

/** The namespaces in which calls cannot get pods, for a full quota or full nodes. */
export class Shortages {
  readonly #clock: Clock;
  readonly #notedAt = boundedMap<number>(10_000);
  /** By namespace: how many calls' pods no node has room for. */
  readonly #unscheduled = new Map<string, number>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  note(namespace: string): void {
    this.#notedAt.set(namespace, this.#clock.now());
  }

  /** Answers whether the pod has begun to wait for room on a node. */
  podChanged(before: Pod | undefined, after: Pod | undefined): boolean {
    const change = Number(waitsForRoom(after)) - Number(waitsForRoom(before));
    const namespace = (after ?? before)?.metadata.namespace;
    if (change === 0 || namespace === undefined) return false;
    const count = (this.#unscheduled.get(namespace) ?? 0) + change;
    if (count > 0) this.#unscheduled.set(namespace, count);
    else this.#unscheduled.delete(namespace);
    this.note(namespace);
    return change > 0;
  }

  /** When the namespace's shortage is over, unless there is another sign of it. */
  until(namespace: string): number {
    const latest = this.#unscheduled.has(namespace) ? this.#clock.now() : this.#notedAt.get(namespace);
    return (latest ?? -Infinity) + SHORTAGE_MS;
  }
}
