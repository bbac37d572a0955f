import type { Duplex } from "node:stream";
import type { JsonObject } from "../api/json.ts";
import { API_VERSION, MAIN_CONTAINER } from "../api/names.ts";
import type { Draft, Resource } from "../api/resources.ts";
import { attach } from "./attach.ts";
import { type Forwarding, forward } from "./forward.ts";
import { failIfMissing } from "./missing-log.ts";
import {
  ApiError,
  type Attachment,
  type DeleteOptions,
  hasCode,
  KINDS,
  type Kind,
  type Kube,
  type ListOptions,
  type LogOptions,
  type Objects,
  type Page,
  type Scope,
  type WatchEvent,
} from "./port.ts";
import { type ApiRequest, type Link, LONGEST_PATIENCE_MS, request, stream } from "./transport.ts";
import { collectionPath, decode, linesOf, objectPath, type Status, statusError, tidy, withQuery } from "./wire.ts";

type WireList = { items: Resource[] | null; metadata: { resourceVersion: string; continue?: string } };
type WireEvent =
  { type: "ADDED" | "MODIFIED" | "DELETED" | "BOOKMARK"; object: Resource } | { type: "ERROR"; object: Status };

const READ = { method: "GET", repeatable: true } as const;
const METADATA_ONLY = { Accept: "application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1" };
/** Version 0 would do the same, but the watch cache then ignores `limit` and sends everything in one answer. */
const FROM_WATCH_CACHE = { resourceVersion: 1, resourceVersionMatch: "NotOlderThan" };
const BACKGROUND = { apiVersion: "v1", kind: "DeleteOptions", propagationPolicy: "Background" };
/** The server ends a watch after this long, so one that stays silent for longer is dead. */
const WATCH_SECONDS = 30;
const WATCH_PATIENCE_MS = (WATCH_SECONDS + 10) * 1000;

/** The port over HTTP. Bodies stay raw JSON, since the client's typed models drop fields and round numbers. */
export class HttpKube implements Kube, Forwarding {
  readonly #link: Link;

  constructor(link: Link) {
    this.#link = link;
  }

  async get<K extends Kind>(kind: K, namespace: string, name: string): Promise<Objects[K] | undefined> {
    try {
      return await this.#object(kind, { ...READ, verb: "get", path: objectPath(kind, namespace, name) });
    } catch (error) {
      if (hasCode(error, 404)) return undefined;
      throw error;
    }
  }

  async list<K extends Kind>(kind: K, options: ListOptions = {}): Promise<Page<Objects[K]>> {
    const { namespace, labelSelector, fieldSelector, limit } = options;
    const freshness = options.mayBeStale && !options.continue && FROM_WATCH_CACHE;
    const query = { labelSelector, fieldSelector, limit, continue: options.continue, ...freshness };
    const path = withQuery(collectionPath(kind, namespace), query);
    const headers = options.metadataOnly ? METADATA_ONLY : undefined;
    const call = { ...READ, verb: "list", kind, path, headers, patienceMs: LONGEST_PATIENCE_MS };
    const { items, metadata } = decode<WireList>(await request(this.#link, call));
    return {
      items: (items ?? []).map((item) => tidy(kind, item)),
      resourceVersion: metadata.resourceVersion,
      continue: metadata.continue || undefined,
    };
  }

  async *watch<K extends Kind>(
    kind: K,
    options: Scope & { resourceVersion: string; signal: AbortSignal },
  ): AsyncGenerator<WatchEvent<Objects[K]>> {
    const { namespace, labelSelector, fieldSelector, resourceVersion, signal } = options;
    const query = { watch: true, allowWatchBookmarks: true, timeoutSeconds: WATCH_SECONDS };
    const path = withQuery(collectionPath(kind, namespace), {
      ...query,
      labelSelector,
      fieldSelector,
      resourceVersion,
    });
    const call = { ...READ, verb: "watch", kind, path, signal, patienceMs: WATCH_PATIENCE_MS };
    for await (const line of linesOf(stream(this.#link, call))) {
      if (signal.aborted) return;
      const { type, object } = decode<WireEvent>(line);
      if (type === "ERROR") throw statusError(object);
      if (type === "BOOKMARK") yield { type, resourceVersion: object.metadata.resourceVersion };
      else yield { type, object: tidy(kind, object) };
    }
  }

  async create<K extends Kind>(kind: K, draft: Draft<Objects[K]>, options?: { dryRun?: boolean }): Promise<Objects[K]> {
    const query = { fieldValidation: "Strict", dryRun: options?.dryRun && "All" };
    const path = withQuery(collectionPath(kind, draft.metadata.namespace ?? ""), query);
    const repeatable = options?.dryRun === true || kind === "TokenReview" || kind === "SubjectAccessReview";
    return this.#object(kind, { verb: "create", method: "POST", path, body: draft, repeatable });
  }

  async update<K extends Kind>(kind: K, object: Objects[K]): Promise<Objects[K]> {
    const path = objectPath(kind, object.metadata.namespace, object.metadata.name);
    return this.#object(kind, { verb: "update", method: "PUT", path, body: object, repeatable: false });
  }

  async updateStatus<K extends Kind>(kind: K, object: Objects[K]): Promise<Objects[K]> {
    const { apiVersion } = KINDS[kind];
    const { name, namespace, uid, resourceVersion } = object.metadata;
    const { status } = object as { status?: unknown };
    // The server takes all else of a custom resource from its own copy. Built-in kinds each have their own rules.
    const least = { apiVersion, kind, metadata: { name, namespace, uid, resourceVersion }, status };
    const body = apiVersion === API_VERSION ? least : object;
    const path = `${objectPath(kind, namespace, name)}/status`;
    return this.#object(kind, { verb: "updateStatus", method: "PUT", path, body, repeatable: false });
  }

  async patch<K extends Kind>(kind: K, namespace: string, name: string, patch: JsonObject): Promise<Objects[K]> {
    const path = objectPath(kind, namespace, name);
    const headers = { "Content-Type": "application/merge-patch+json" };
    return this.#object(kind, { verb: "patch", method: "PATCH", path, body: patch, headers, repeatable: false });
  }

  async delete(kind: Kind, namespace: string, name: string, options: DeleteOptions = {}): Promise<void> {
    const { uid, resourceVersion, gracePeriodSeconds } = options;
    const body = { ...BACKGROUND, gracePeriodSeconds, preconditions: { uid, resourceVersion } };
    // Without a precondition, a second try could delete a successor of the same name.
    const repeatable = (uid ?? resourceVersion) !== undefined;
    try {
      const path = objectPath(kind, namespace, name);
      await request(this.#link, { verb: "delete", kind, method: "DELETE", path, body, repeatable });
    } catch (error) {
      if (!hasCode(error, 404)) throw error;
    }
  }

  async deleteCollection(kind: Kind, namespace: string, labelSelector: string): Promise<void> {
    if (!labelSelector.trim()) throw new ApiError(400, "BadRequest", `An empty selector would delete every ${kind}`);
    const path = withQuery(collectionPath(kind, namespace), { labelSelector });
    const call = { verb: "deleteCollection", kind, path, body: BACKGROUND, patienceMs: LONGEST_PATIENCE_MS };
    // The answer lists what was deleted, which for ConfigMaps would be every value of a run.
    const headers = { Accept: `${METADATA_ONLY.Accept},application/json` };
    await request(this.#link, { ...call, method: "DELETE", headers, repeatable: true });
  }

  async *logs(namespace: string, pod: string, options: LogOptions = {}): AsyncGenerator<Buffer> {
    const { follow, timestamps, tailLines, sinceTime, signal } = options;
    const query = { container: MAIN_CONTAINER, follow, timestamps, tailLines, sinceTime };
    const path = withQuery(`${objectPath("Pod", namespace, pod)}/log`, query);
    const patienceMs = follow ? Number.POSITIVE_INFINITY : undefined;
    yield* failIfMissing(stream(this.#link, { ...READ, verb: "logs", kind: "Pod", path, signal, patienceMs }));
  }

  attach(namespace: string, pod: string): Promise<Attachment> {
    return attach(this.#link, namespace, pod);
  }

  forward(namespace: string, pod: string, port: number): Promise<Duplex> {
    return forward(this.#link, namespace, pod, port);
  }

  async #object<K extends Kind>(kind: K, call: Omit<ApiRequest, "kind">): Promise<Objects[K]> {
    return tidy(kind, decode(await request(this.#link, { ...call, kind, unlimited: kind === "Lease" })));
  }
}
