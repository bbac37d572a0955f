import { durationMs } from "../../api/duration.ts";
import type { JsonObject } from "../../api/json.ts";
import { LIMITS } from "../../api/limits.ts";
import { LABEL } from "../../api/names.ts";
import { ownedMetadata } from "../../api/ownership.ts";
import {
  type Chain,
  type Library,
  type Metadata,
  ownedBy,
  ownerOf,
  type Pod,
  type Runnable,
  type Service,
} from "../../api/resources.ts";
import { validateResource } from "../../api/validate.ts";
import { withDefaults } from "../../engine/defaults.ts";
import { namespaceRefusal, serviceRefusal } from "../../engine/policy.ts";
import { ApiError, hasCode, isConflict } from "../../kube/port.ts";
import { canBeWarm, waitingTemplate } from "../../pods/program.ts";
import { podState } from "../../pods/state.ts";
import { type PodTemplate, templateHash, type Workspace, workspaceOf } from "../../pods/template.ts";
import { boundedMap } from "../../state/bounded-map.ts";
import type { Context } from "../../state/context.ts";
import { classify } from "../../state/refusals.ts";
import type { SandboxPolicies } from "./network-policy.ts";
import { Shortages } from "./shortages.ts";
import { Demand, type PoolRequest } from "./warm-demand.ts";
import { placeByWorkspace } from "./workspaces.ts";

/** The reserved pod went, or was given to another Task, before it could be claimed. */
export class WarmPodTaken extends Error {}

/** A reservation lapses if its attempt is never recorded. */
const RESERVATION_MS = 30_000;
/** A Chain withdraws its request just before its Task claims the pod, so a pod too many is kept this long. */
const SURPLUS_GRACE_MS = 10_000;
/** Starting pods slows running calls, so a standing pool that still has pods refills only after this long without a claim. */
const REFILL_LULL_MS = 1000;
const DEAD_POD_PAUSE_MS = 10_000;
const REFUSED_PAUSE_MS = 30_000;
const CLAIM_TRIES = 5;

const poolOf = (pod: Pod | undefined): string | undefined => {
  const hash = pod?.metadata.labels?.[LABEL.pool];
  return hash === undefined ? undefined : `${pod?.metadata.namespace}/${hash}`;
};

const namespaceOf = (pool: string): string => pool.slice(0, pool.indexOf("/"));

const createdAt = (pod: Pod): number => Date.parse(pod.metadata.creationTimestamp);

/** Pods started ahead of need. Each serves one call, in the namespace and with the exact spec that it was made for. */
export class WarmPool {
  readonly #context: Context;
  readonly #policies: SandboxPolicies;
  readonly #wake: (pool: string) => void;
  readonly #demand = new Demand();
  readonly #shortages: Shortages;
  readonly #pods = new Map<string, Map<string, Pod>>();
  readonly #reservedAt = new Map<string, number>();
  readonly #usedAt = boundedMap<{ requested: number; taken: number }>(10_000);
  readonly #pausedUntil = boundedMap<number>(10_000);

  constructor(context: Context, policies: SandboxPolicies, wake: (pool: string) => void) {
    this.#context = context;
    this.#policies = policies;
    this.#wake = wake;
    this.#shortages = new Shortages(context.clock);
  }

  podChanged(before: Pod | undefined, after: Pod | undefined): void {
    if (this.#shortages.podChanged(before, after) && after) this.makeRoom(after.metadata.namespace);
    const [from, to] = [poolOf(before), poolOf(after)];
    if (before && from && from !== to) {
      this.#pods.get(from)?.delete(before.metadata.uid);
      this.#reservedAt.delete(before.metadata.uid);
      if (this.#pods.get(from)?.size === 0) this.#pods.delete(from);
      this.#wake(from);
    }
    if (after && to) {
      this.#pods.set(to, (this.#pods.get(to) ?? new Map()).set(after.metadata.uid, after));
      this.#wake(to);
    }
  }

  /** A call cannot get a pod in this namespace, so its idle pods go, and no more are made for a while. */
  makeRoom(namespace: string): void {
    this.#shortages.note(namespace);
    for (const pool of this.#pods.keys()) if (namespaceOf(pool) === namespace) this.#wake(pool);
  }

  libraryChanged(before: Library | undefined, after: Library | undefined): void {
    const services =
      after && validateResource(after).length === 0
        ? Object.values(after.spec.services).map((service) => withDefaults(service, [this.#context.settings.defaults]))
        : [];
    const calls = services.flatMap((service) => Array.from({ length: service.warm?.pods ?? 0 }, () => service));
    const library = after ?? before;
    if (library) this.#request(library.metadata.uid, library, calls);
  }

  /** Has pods made for a Chain's next calls. */
  expect(chain: Chain, root: Runnable, calls: readonly Service[]): void {
    if (this.#context.cache.isUnderWay(chain)) this.#request(chain.metadata.uid, root, calls, workspaceOf(root));
  }

  forget(chain: Chain): void {
    for (const pool of this.#demand.set(chain.metadata.uid, new Map())) this.#wake(pool);
  }

  /** Sets a pod aside, a running one if there is one. Undefined means that the call needs a new pod. */
  reserve(namespace: string, template: PodTemplate): Pod | undefined {
    if (this.#usedAt.size === 0 && this.#pods.size === 0) return undefined;
    const pool = `${namespace}/${templateHash(template)}`;
    const now = this.#context.clock.now();
    const usable = this.#idle(pool).flatMap((pod) => {
      const state = podState(pod);
      const sound =
        state.state === "running" ? state.unreachableSince === undefined : state.state === "starting" && !state.trouble;
      return sound && this.#ownerLives(pod) ? [{ pod, ready: state.state === "running" }] : [];
    });
    const { pod } = usable.find(({ ready }) => ready) ?? usable[0] ?? {};
    if (pod) this.#reservedAt.set(pod.metadata.uid, now);
    if (this.#usedAt.has(pool)) this.#usedAt.set(pool, { requested: now, taken: now });
    this.#wake(pool);
    return pod;
  }

  /** Gives a reserved pod to a Task. The resource version makes sure that it goes to only one. */
  async claim(reserved: Pod, { labels, annotations, ownerReferences }: Partial<Metadata>): Promise<Pod> {
    const { kube, cache } = this.#context;
    const { namespace, name, uid } = reserved.metadata;
    let pod = cache.Pod.get(namespace, name);
    for (
      let tries = 0;
      tries < CLAIM_TRIES && pod?.metadata.uid === uid && poolOf(pod) && !pod.metadata.deletionTimestamp;
      tries++
    ) {
      const metadata = {
        resourceVersion: pod.metadata.resourceVersion,
        labels: { ...labels, [LABEL.pool]: null },
        annotations,
        ownerReferences,
      };
      try {
        return await kube.patch("Pod", namespace, name, { metadata } as unknown as JsonObject);
      } catch (error) {
        if (!isConflict(error) && !hasCode(error, 404)) throw error;
      }
      pod = await kube.get("Pod", namespace, name).catch(() => undefined);
    }
    throw new WarmPodTaken();
  }

  /** Creates or deletes one pod. That change queues the pool again, until it has the size requested. */
  async reconcile(pool: string): Promise<number | undefined> {
    const { clock, settings, kube } = this.#context;
    const [now, idleMs] = [clock.now(), durationMs(settings.pods.warmIdleTimeout)];
    const used = this.#usedAt.get(pool) ?? { requested: now, taken: -Infinity };
    this.#usedAt.set(pool, used);
    const requests = now < used.requested + idleMs ? this.#demand.of(pool) : [];
    const wanted = Math.min(
      LIMITS.warmPodsPerPool,
      requests.reduce((total, request) => total + request.pods, 0),
    );
    const idle = this.#idle(pool);
    const shortUntil = this.#shortages.until(namespaceOf(pool));

    const expiry = (pod: Pod, place: number): number => {
      if (now < shortUntil) return now;
      if (!["running", "starting"].includes(podState(pod).state)) return createdAt(pod) + DEAD_POD_PAUSE_MS;
      return Math.min(
        createdAt(pod) + idleMs,
        place < idle.length - wanted ? used.requested + SURPLUS_GRACE_MS : Infinity,
      );
    };
    const expired = idle.find((pod, place) => expiry(pod, place) <= now);
    if (expired) {
      const { namespace, name, uid, resourceVersion } = expired.metadata;
      this.#reservedAt.set(uid, now);
      await kube.delete("Pod", namespace, name, { uid, resourceVersion }).catch((error: unknown) => {
        if (isConflict(error)) this.#reservedAt.delete(uid);
        throw error;
      });
      return now;
    }
    const count = (request: PoolRequest): number =>
      idle.filter((pod) => ownerOf(pod)?.uid === request.owner.metadata.uid).length;
    const short =
      idle.length < wanted ? (requests.find((request) => count(request) < request.pods) ?? requests[0]) : undefined;
    const lullAt = short?.owner.kind === "Library" && idle.length > 0 ? used.taken + REFILL_LULL_MS : now;
    const refillAt = (): number => (short ? Math.max(lullAt, shortUntil, this.#pausedUntil.get(pool) ?? 0) : Infinity);
    if (short && refillAt() <= now) await this.#create(pool, short).catch((error: unknown) => this.#pause(pool, error));
    const reservations = [...(this.#pods.get(pool)?.keys() ?? [])].map(
      (uid) => (this.#reservedAt.get(uid) ?? -Infinity) + RESERVATION_MS,
    );
    const next = Math.min(...[refillAt(), ...idle.map(expiry), ...reservations].filter((at) => at > now));
    return next < Infinity ? next : undefined;
  }

  #request(source: string, owner: PoolRequest["owner"], calls: readonly Service[], workspace?: Workspace): void {
    const { settings, clock } = this.#context;
    const { namespace } = owner.metadata;
    const requests = new Map<string, PoolRequest>();
    for (const service of settings.pods.delivery === "attach" ? new Set(calls) : []) {
      if (namespaceRefusal(namespace, settings) ?? serviceRefusal(service, namespace, settings)) continue;
      if (!canBeWarm(service, settings)) continue;
      const template = waitingTemplate(service, settings, workspace);
      const pool = `${namespace}/${templateHash(template)}`;
      requests.set(pool, {
        owner,
        template,
        pods: (requests.get(pool)?.pods ?? 0) + calls.filter((call) => call === service).length,
      });
    }
    for (const pool of this.#demand.set(source, requests)) {
      this.#usedAt.set(pool, { taken: this.#usedAt.get(pool)?.taken ?? -Infinity, requested: clock.now() });
      this.#wake(pool);
    }
  }

  /** A refused warm pod is not a reconcile error. If a call's own pod is refused too, its Task says so. */
  #pause(pool: string, error: unknown): void {
    const { clock, log } = this.#context;
    const refusal = error instanceof ApiError && classify(error);
    if (!refusal) throw error;
    this.#pausedUntil.set(pool, clock.now() + REFUSED_PAUSE_MS);
    log.warn({ pool, error: refusal.message }, "a warm pod was refused");
  }

  /** Oldest first. */
  #idle(pool: string): Pod[] {
    const now = this.#context.clock.now();
    const isFree = ({ metadata }: Pod): boolean =>
      !metadata.deletionTimestamp && now >= (this.#reservedAt.get(metadata.uid) ?? -Infinity) + RESERVATION_MS;
    return [...(this.#pods.get(pool)?.values() ?? [])].filter(isFree).sort((a, b) => createdAt(a) - createdAt(b));
  }

  /** A pod whose owner is gone is about to be collected. */
  #ownerLives(pod: Pod): boolean {
    const { cache } = this.#context;
    const [{ namespace }, owner] = [pod.metadata, ownerOf(pod)];
    const found =
      owner && (owner.kind === "Library" ? cache.Library.get(namespace, owner.name) : cache.find(namespace, owner));
    return found !== undefined && found.metadata.uid === owner?.uid && !found.metadata.deletionTimestamp;
  }

  async #create(pool: string, { owner, template }: PoolRequest): Promise<void> {
    const { kube, settings, cache } = this.#context;
    const [namespace = "", hash = ""] = pool.split("/");
    if (owner.kind !== "Library" && !cache.liveRoot(owner)) return;
    const labels = {
      ...template.labels,
      [LABEL.role]: "warm",
      [LABEL.pool]: hash,
      ...(settings.instance && { [LABEL.instance]: settings.instance }),
    };
    const owned =
      owner.kind === "Library" ? { labels, ownerReferences: ownedBy(owner) } : ownedMetadata(owner, "", labels);
    const metadata = {
      ...owned,
      name: undefined,
      generateName: "baton-warm-",
      namespace,
      annotations: template.annotations,
    };
    if (template.labels[LABEL.sandbox]) await this.#policies.ensure(namespace);
    await kube.create(
      "Pod",
      await placeByWorkspace(kube, { apiVersion: "v1", kind: "Pod", metadata, spec: template.spec }),
    );
  }
}
