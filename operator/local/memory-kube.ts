import { randomUUID } from "node:crypto";
import { LRUCache } from "lru-cache";
import type { Json, JsonObject } from "../api/json.ts";
import { API_VERSION } from "../api/names.ts";
import type { Draft, Pod, PodStatus, Resource } from "../api/resources.ts";
import { type Clock, systemClock } from "../kube/clock.ts";
import {
  ApiError,
  type Attachment,
  type DeleteOptions,
  KINDS,
  type Kind,
  type Kube,
  type ListOptions,
  type LogOptions,
  type Objects,
  type Page,
  type Scope,
  type WatchEvent,
} from "../kube/port.ts";
import { admit, checkPreconditions, described, notFound } from "./admission.ts";
import { GarbageCollector } from "./collector.ts";
import { apiTime, encode, mergePatch } from "./encoding.ts";
import { selectorFor } from "./selectors.ts";
import { type Change, decode, type Entry, entryOf, Storage, type StoredMetadata } from "./storage.ts";
import { PodTokens } from "./tokens.ts";

/** What serves pods' streams. It follows pods with `watch`, and answers with `reportPod` and a final `delete`. */
export interface PodNode {
  logs(pod: Pod, options: LogOptions): AsyncIterable<Buffer>;
  attach(pod: Pod): Promise<Attachment>;
}

export interface MemoryKubeOptions {
  clock?: Clock;
  /** Changes kept per kind; a watch from before them gets a 410. */
  historyLength?: number;
  /** For UIDs and generated names that repeat from run to run. */
  newUid?: () => string;
}

type AnyObject = Resource & { spec?: unknown; status?: unknown };

const WITH_STATUS = new Set<Kind>(["Workflow", "Chain", "Task", "Schedule", "Trigger", "Pod", "PersistentVolumeClaim"]);
const DEFAULT_GRACE_SECONDS = 30;

const isCustom = (kind: Kind): boolean => KINDS[kind].apiVersion === API_VERSION;

/** An API server in memory. Every namespace exists, and whoever holds it may do anything. */
export class MemoryKube implements Kube {
  /** Without a node, pods stay Pending. */
  node: PodNode | undefined;
  readonly tokens = new PodTokens((pod) => this.#storage.get("Pod", pod.namespace, pod.name)?.metadata.uid === pod.uid);
  readonly #clock: Clock;
  readonly #newUid: () => string;
  readonly #storage: Storage;
  #restoring = false;
  readonly #snapshots = new LRUCache<string, { entries: Entry[]; resourceVersion: string }>({ max: 64 });

  constructor({ clock = systemClock, historyLength = 2000, newUid = randomUUID }: MemoryKubeOptions = {}) {
    const collector = new GarbageCollector(clock, (entry) => this.#delete(entry));
    this.#clock = clock;
    this.#newUid = newUid;
    this.#storage = new Storage(historyLength, (change) => {
      collector.notice(change);
      if (!this.#restoring) this.changed(change);
    });
  }

  async get<K extends Kind>(kind: K, namespace: string, name: string): Promise<Objects[K] | undefined> {
    const entry = this.#storage.get(kind, namespace, name);
    return entry && decode<K>(entry);
  }

  async list<K extends Kind>(kind: K, options: ListOptions = {}): Promise<Page<Objects[K]>> {
    const snapshot = options.continue
      ? this.#snapshots.get(options.continue)
      : { entries: this.#storage.select(kind, selectorFor(options)), resourceVersion: this.#storage.version };
    if (!snapshot) throw new ApiError(410, "Expired", "the continue parameter is too old");
    const { entries, resourceVersion } = snapshot;
    const size = options.limit || entries.length;
    const { apiVersion } = KINDS[kind];
    const shown = (entry: Entry): Entry =>
      options.metadataOnly ? entryOf(kind, { apiVersion, kind, metadata: entry.metadata }) : entry;
    const items = entries.slice(0, size).map((entry) => decode<K>(shown(entry)));
    if (entries.length <= size) return { items, resourceVersion };
    const next = randomUUID();
    this.#snapshots.set(next, { entries: entries.slice(size), resourceVersion });
    return { items, resourceVersion, continue: next };
  }

  watch<K extends Kind>(
    kind: K,
    options: Scope & { resourceVersion: string; signal: AbortSignal },
  ): AsyncIterable<WatchEvent<Objects[K]>> {
    return this.#storage.watch(kind, selectorFor(options), Number(options.resourceVersion), options.signal);
  }

  async create<K extends Kind>(
    kind: K,
    draft: Draft<Objects[K]>,
    options: { dryRun?: boolean } = {},
  ): Promise<Objects[K]> {
    const given = { ...draft, apiVersion: KINDS[kind].apiVersion, kind } as AnyObject;
    if (KINDS[kind].clusterScoped) return decode<K>(entryOf(kind, this.#review(given)));
    const { generateName, resourceVersion, namespace } = given.metadata;
    if (resourceVersion) throw new ApiError(400, "BadRequest", "resourceVersion must not be set on a new object");
    const uid = this.#newUid();
    const name = given.metadata.name || (generateName ? generateName.slice(0, 58) + uid.slice(0, 5) : "");
    const generation = isCustom(kind) || kind === "Pod" ? 1 : undefined;
    const creationTimestamp = apiTime(this.#clock.now());
    const metadata = { ...given.metadata, name, uid, generation, creationTimestamp, deletionTimestamp: undefined };
    const object = { ...given, metadata };
    if (WITH_STATUS.has(kind)) object.status = isCustom(kind) ? undefined : { phase: "Pending" };
    admit(kind, object);
    if (!this.#storage.get(kind, namespace, name))
      return decode<K>(options.dryRun ? entryOf(kind, object) : this.#storage.put(kind, object));
    if (!given.metadata.name) return this.create(kind, draft, options);
    throw new ApiError(409, "AlreadyExists", `${described(kind, name)} already exists`);
  }

  async update<K extends Kind>(kind: K, object: Objects[K]): Promise<Objects[K]> {
    return decode<K>(this.#replace(this.#current(kind, object), object));
  }

  async updateStatus<K extends Kind>(kind: K, object: Objects[K]): Promise<Objects[K]> {
    if (!WITH_STATUS.has(kind)) throw notFound(kind, object.metadata.name);
    const entry = this.#current(kind, object);
    return decode<K>(this.#change(entry, { status: (object as AnyObject).status }));
  }

  async patch<K extends Kind>(kind: K, namespace: string, name: string, patch: JsonObject): Promise<Objects[K]> {
    const entry = this.#existing(kind, namespace, name);
    const patched = mergePatch(decode(entry) as unknown as Json, patch) as unknown as AnyObject;
    const { uid, resourceVersion } = patched.metadata;
    checkPreconditions(kind, entry.metadata, { resourceVersion });
    if (uid !== entry.metadata.uid)
      throw new ApiError(422, "Invalid", `${kind} "${name}" is invalid: metadata.uid: field is immutable`);
    return decode<K>(this.#replace(entry, patched));
  }

  async delete(kind: Kind, namespace: string, name: string, options: DeleteOptions = {}): Promise<void> {
    const entry = this.#storage.get(kind, namespace, name);
    if (!entry) return;
    checkPreconditions(kind, entry.metadata, options);
    this.#delete(entry, options.gracePeriodSeconds);
  }

  async deleteCollection(kind: Kind, namespace: string, labelSelector: string): Promise<void> {
    for (const entry of this.#storage.select(kind, selectorFor({ namespace, labelSelector }))) this.#delete(entry);
  }

  async *logs(namespace: string, name: string, options: LogOptions = {}): AsyncGenerator<Buffer> {
    const pod = decode<"Pod">(this.#existing("Pod", namespace, name));
    if (this.node && pod.spec.nodeName) yield* this.node.logs(pod, options);
  }

  async attach(namespace: string, name: string): Promise<Attachment> {
    const pod = decode<"Pod">(this.#existing("Pod", namespace, name));
    if (this.node && pod.spec.nodeName) return this.node.attach(pod);
    throw new ApiError(400, "BadRequest", `pod ${name} does not have a host assigned`);
  }

  /** For a node: sets a pod's status and, given a name, binds the pod. It does nothing once that pod is gone. */
  reportPod({ metadata: { namespace, name, uid } }: Resource, status: PodStatus, nodeName?: string): void {
    const entry = this.#storage.get("Pod", namespace, name);
    if (entry?.metadata.uid !== uid) return;
    this.#change(entry, nodeName ? { status, spec: { ...decode<"Pod">(entry).spec, nodeName } } : { status });
  }

  /** Told of each write as it happens. */
  protected changed(_change: Change): void {}

  protected peek(kind: Kind, namespace: string, name: string): Entry | undefined {
    return this.#storage.get(kind, namespace, name);
  }

  /** Stores an object as another process left it, with its UID and status. That does not count as a write. */
  protected restore(kind: Kind, object: Resource): void {
    this.#restoring = true;
    try {
      this.#storage.put(kind, object);
    } finally {
      this.#restoring = false;
    }
  }

  #review(review: AnyObject): AnyObject {
    const status = review.kind === "TokenReview" ? this.tokens.review(review.spec as JsonObject) : { allowed: true };
    return { ...review, metadata: { ...review.metadata }, status };
  }

  #existing(kind: Kind, namespace: string, name: string): Entry {
    const entry = this.#storage.get(kind, namespace, name);
    if (!entry) throw notFound(kind, name);
    return entry;
  }

  #current(kind: Kind, { metadata }: Resource): Entry {
    const entry = this.#existing(kind, metadata.namespace, metadata.name);
    if (isCustom(kind) && !metadata.resourceVersion)
      throw new ApiError(422, "Invalid", "metadata.resourceVersion: must be specified for an update");
    checkPreconditions(kind, entry.metadata, metadata);
    return entry;
  }

  /** Takes from the object only what a client may set. */
  #replace(entry: Entry, object: AnyObject): Entry {
    const before: AnyObject = decode(entry);
    const { labels, annotations, ownerReferences } = object.metadata;
    const metadata = { ...before.metadata, labels, annotations, ownerReferences };
    if (metadata.generation && encode(before.spec) !== encode(object.spec)) metadata.generation++;
    const status = WITH_STATUS.has(entry.kind) ? before.status : object.status;
    const after = { ...object, apiVersion: before.apiVersion, kind: before.kind, metadata, status };
    admit(entry.kind, after, before);
    return encode(after) === entry.text ? entry : this.#storage.put(entry.kind, after);
  }

  /** A write that changes nothing gets no new version and makes no event. */
  #change(entry: Entry, fields: { metadata?: StoredMetadata; spec?: unknown; status?: unknown }): Entry {
    const before: AnyObject = decode(entry);
    const same = Object.entries(fields).every(
      ([key, value]) => encode(value) === encode(before[key as keyof AnyObject]),
    );
    return same ? entry : this.#storage.put(entry.kind, { ...before, ...fields });
  }

  /** A pod that may have a process stays until its node has stopped it. */
  #delete(entry: Entry, gracePeriodSeconds?: number): void {
    const pod = entry.kind === "Pod" ? decode<"Pod">(entry) : undefined;
    const mayRun = pod?.spec.nodeName && pod.status?.phase !== "Succeeded" && pod.status?.phase !== "Failed";
    const grace = mayRun ? (gracePeriodSeconds ?? pod.spec.terminationGracePeriodSeconds ?? DEFAULT_GRACE_SECONDS) : 0;
    if (grace === 0) this.#storage.remove(entry);
    else if (grace < (entry.metadata.deletionGracePeriodSeconds ?? Number.POSITIVE_INFINITY)) {
      const deletionTimestamp = apiTime(this.#clock.now() + grace * 1000);
      this.#change(entry, { metadata: { ...entry.metadata, deletionTimestamp, deletionGracePeriodSeconds: grace } });
    }
  }
}
