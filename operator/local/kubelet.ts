import { LABEL } from "../api/names.ts";
import type { Pod } from "../api/resources.ts";
import { ApiError, type Attachment, hasCode, type LogOptions } from "../kube/port.ts";
import { CannotRun } from "./cannot-run.ts";
import type { Keeper } from "./keeper.ts";
import { LocalPod } from "./local-pod.ts";
import type { MemoryKube, PodNode } from "./memory-kube.ts";
import { Permits } from "./permits.ts";
import { Scratch } from "./scratch.ts";
import type { StoredMetadata } from "./storage.ts";
import { isParent } from "./workload.ts";

export interface LocalLimits {
  workingPods: number;
  waitingParents: number;
}

export const LOCAL_LIMITS: LocalLimits = { workingPods: 32, waitingParents: 128 };

const SHUTDOWN_GRACE_SECONDS = 2;

const isIdleWarm = ({ metadata }: Pod): boolean => metadata.labels?.[LABEL.role] === "warm";

/**
 * Runs a MemoryKube's pods as child processes or containers. Parents that wait for children, and warm pods and workers that wait for a call,
 * take no working place: if they did, they could fill every place and wait for ever.
 */
export class LocalKubelet implements PodNode {
  readonly #kube: MemoryKube;
  readonly #limits: LocalLimits;
  readonly #keeper: Keeper | undefined;
  readonly #permits: Permits;
  readonly #pods = new Map<string, { local: LocalPod; ended: Promise<void> }>();
  readonly #alive = new Map<LocalPod, Promise<void>>();
  readonly #parents = new Set<LocalPod>();
  /** Each resolves when its pod has a place. */
  readonly #claimed = new WeakMap<LocalPod, Promise<void>>();
  readonly #idle = new Set<LocalPod>();
  readonly #stop = new AbortController();
  readonly #following: Promise<void>;
  #scratch: Scratch | undefined;

  constructor(kube: MemoryKube, limits: LocalLimits = LOCAL_LIMITS, keeper?: Keeper) {
    this.#keeper = keeper;
    this.#kube = kube;
    this.#limits = limits;
    this.#permits = new Permits(limits.workingPods);
    kube.node = this;
    this.#following = this.#follow();
  }

  logs(pod: Pod, options: LogOptions): AsyncIterable<Buffer> {
    return this.#local(pod).logs(options);
  }

  /** A warm pod that has been claimed cannot be reached until it has a place among the working pods. */
  async attach(pod: Pod): Promise<Attachment> {
    const local = this.#local(pod);
    this.#noticeClaim(pod, local);
    await this.#claimed.get(local);
    return local.attach();
  }

  /** Ends every process and removes every file. */
  async stop(): Promise<void> {
    this.#stop.abort();
    await this.#following;
    for (const local of this.#alive.keys()) local.stop(SHUTDOWN_GRACE_SECONDS);
    await Promise.all(this.#alive.values());
    await this.#scratch?.remove();
  }

  #local({ metadata }: Pod): LocalPod {
    const known = this.#pods.get(metadata.uid);
    if (!known) throw new ApiError(400, "BadRequest", `pod "${metadata.name}" is not on this node`);
    return known.local;
  }

  async #follow(): Promise<void> {
    for await (const event of this.#kube.watch("Pod", { resourceVersion: "0", signal: this.#stop.signal })) {
      if (event.type === "BOOKMARK") continue;
      const pod = event.object;
      const known = this.#pods.get(pod.metadata.uid);
      if (!known) {
        if (event.type === "ADDED") this.#admit(pod);
      } else if (event.type === "DELETED" || pod.metadata.deletionTimestamp) {
        void this.#terminate(pod, known.local, known.ended);
      } else if (pod.status?.phase === "Succeeded" || pod.status?.phase === "Failed") {
        // Its files are still being removed, but whoever saw it end may count on its place.
        this.#vacate(known.local);
      } else {
        this.#noticeClaim(pod, known.local);
      }
    }
  }

  #noticeClaim(pod: Pod, local: LocalPod): void {
    if (!isIdleWarm(pod) && this.#idle.delete(local)) this.#claimed.set(local, this.#permits.take(local));
  }

  #admit(pod: Pod): void {
    try {
      this.#scratch ??= new Scratch();
    } catch (error) {
      const message = `cannot make a temporary folder: ${(error as Error).message}`;
      this.#kube.reportPod(pod, { phase: "Failed", reason: "StartError", message });
      return;
    }
    const local = new LocalPod(this.#kube, pod, this.#scratch, this.#keeper);
    const ended = this.#run(pod, local).finally(() => {
      this.#alive.delete(local);
      this.#vacate(local);
    });
    this.#pods.set(pod.metadata.uid, { local, ended });
    this.#alive.set(local, ended);
  }

  #vacate(local: LocalPod): void {
    this.#parents.delete(local);
    this.#idle.delete(local);
    this.#permits.release(local);
  }

  async #run(pod: Pod, local: LocalPod): Promise<void> {
    const { workingPods, waitingParents } = this.#limits;
    if (isParent(pod)) {
      const message = `local mode runs at most ${waitingParents} services with children at a time; lower maxParallel or use a cluster`;
      if (this.#parents.size >= waitingParents) return local.fail(new CannotRun("TooManyParents", message));
      this.#parents.add(local);
    } else if (isIdleWarm(pod)) {
      this.#idle.add(local);
    } else if (pod.metadata.labels?.[LABEL.role] !== "worker") {
      const message = `local mode runs ${workingPods} scripts at a time`;
      const queued = { type: "PodScheduled", status: "False", reason: "Unschedulable", message };
      if (this.#permits.isFull) this.#kube.reportPod(pod, { phase: "Pending", conditions: [queued] });
      await this.#permits.take(local);
    }
    await local.run();
  }

  async #terminate(pod: Pod, local: LocalPod, ended: Promise<void>): Promise<void> {
    const { namespace, name, uid, deletionGracePeriodSeconds }: StoredMetadata = pod.metadata;
    local.stop(deletionGracePeriodSeconds ?? 0);
    if (!pod.spec.nodeName) this.#permits.release(local);
    await ended;
    this.#pods.delete(uid);
    await this.#kube.delete("Pod", namespace, name, { uid, gracePeriodSeconds: 0 }).catch((error: unknown) => {
      // Another pod has the name by now.
      if (!hasCode(error, 409)) throw error;
    });
  }
}
