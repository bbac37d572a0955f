import type { JsonObject } from "../api/json.ts";
import { API_VERSION } from "../api/names.ts";
import type {
  Chain,
  ConfigMap,
  Draft,
  Library,
  Pod,
  Resource,
  Schedule,
  Task,
  Trigger,
  Untyped,
  Workflow,
} from "../api/resources.ts";

export interface Objects {
  Workflow: Workflow;
  Chain: Chain;
  Task: Task;
  Library: Library;
  Schedule: Schedule;
  Trigger: Trigger;
  Pod: Pod;
  ConfigMap: ConfigMap;
  PersistentVolumeClaim: Untyped<"PersistentVolumeClaim">;
  ServiceAccount: Resource<"ServiceAccount">;
  Secret: Resource<"Secret"> & { data?: Record<string, string> };
  NetworkPolicy: Untyped<"NetworkPolicy">;
  Lease: Untyped<"Lease">;
  Event: Resource<"Event"> & Record<string, unknown>;
  TokenReview: Untyped<"TokenReview">;
  SubjectAccessReview: Untyped<"SubjectAccessReview">;
  SelfSubjectReview: Resource<"SelfSubjectReview"> & { status?: { userInfo?: { username?: string } } };
}
export type Kind = keyof Objects;

export const KINDS: Record<Kind, { apiVersion: string; plural: string; clusterScoped?: true }> = {
  Workflow: { apiVersion: API_VERSION, plural: "workflows" },
  Chain: { apiVersion: API_VERSION, plural: "chains" },
  Task: { apiVersion: API_VERSION, plural: "tasks" },
  Library: { apiVersion: API_VERSION, plural: "libraries" },
  Schedule: { apiVersion: API_VERSION, plural: "schedules" },
  Trigger: { apiVersion: API_VERSION, plural: "triggers" },
  Pod: { apiVersion: "v1", plural: "pods" },
  ConfigMap: { apiVersion: "v1", plural: "configmaps" },
  PersistentVolumeClaim: { apiVersion: "v1", plural: "persistentvolumeclaims" },
  ServiceAccount: { apiVersion: "v1", plural: "serviceaccounts" },
  Secret: { apiVersion: "v1", plural: "secrets" },
  NetworkPolicy: { apiVersion: "networking.k8s.io/v1", plural: "networkpolicies" },
  Lease: { apiVersion: "coordination.k8s.io/v1", plural: "leases" },
  Event: { apiVersion: "v1", plural: "events" },
  TokenReview: { apiVersion: "authentication.k8s.io/v1", plural: "tokenreviews", clusterScoped: true },
  SubjectAccessReview: { apiVersion: "authorization.k8s.io/v1", plural: "subjectaccessreviews", clusterScoped: true },
  SelfSubjectReview: { apiVersion: "authentication.k8s.io/v1", plural: "selfsubjectreviews", clusterScoped: true },
};

export interface Scope {
  /** None means every namespace. */
  namespace?: string;
  /** Comma-separated `key`, `!key`, `key=value` and `key!=value`. */
  labelSelector?: string;
  /** Comma-separated `path=value`. Local mode knows only `metadata.name`. */
  fieldSelector?: string;
}

export interface ListOptions extends Scope {
  limit?: number;
  continue?: string;
  /** Items carry only their metadata, so that payloads are not transferred. */
  metadataOnly?: boolean;
  /** Lets the API server answer the first page from its watch cache, however far behind that is. */
  mayBeStale?: boolean;
}

export interface Page<T> {
  /** Each has its `kind` and `apiVersion`, and no `managedFields`. */
  items: T[];
  resourceVersion: string;
  continue?: string;
}

export type WatchEvent<T> =
  { type: "ADDED" | "MODIFIED" | "DELETED"; object: T } | { type: "BOOKMARK"; resourceVersion: string };

export interface DeleteOptions {
  uid?: string;
  resourceVersion?: string;
  gracePeriodSeconds?: number;
}

export interface LogOptions {
  follow?: boolean;
  timestamps?: boolean;
  tailLines?: number;
  /** RFC 3339. The server drops the fraction of a second. */
  sinceTime?: string;
  signal?: AbortSignal;
}

/** A connection to the standard streams of a pod's main container. It shows only output written after it opened. */
export interface Attachment {
  write(input: string): Promise<void>;
  /** Ends when the container exits or the connection drops. It throws an ApiError if the node says that attaching failed. */
  output: AsyncIterable<{ stream: "stdout" | "stderr"; data: Buffer }>;
  close(): void;
}

/** The API server, as everything else sees it. Objects are raw, lossless JSON. Refusals are thrown as ApiError. */
export interface Kube {
  get<K extends Kind>(kind: K, namespace: string, name: string): Promise<Objects[K] | undefined>;
  list<K extends Kind>(kind: K, options?: ListOptions): Promise<Page<Objects[K]>>;
  /** One watch. It ends when the server closes it, and throws a 410 when the version is too old. */
  watch<K extends Kind>(
    kind: K,
    options: Scope & { resourceVersion: string; signal: AbortSignal },
  ): AsyncIterable<WatchEvent<Objects[K]>>;
  /** Unknown fields are refused, not dropped. */
  create<K extends Kind>(kind: K, draft: Draft<Objects[K]>, options?: { dryRun?: boolean }): Promise<Objects[K]>;
  /** Both updates conflict unless the object's resource version is current. */
  update<K extends Kind>(kind: K, object: Objects[K]): Promise<Objects[K]>;
  updateStatus<K extends Kind>(kind: K, object: Objects[K]): Promise<Objects[K]>;
  /** A JSON merge patch; a `metadata.uid` or `resourceVersion` in it is a precondition (422, 409). Never use it for values. */
  patch<K extends Kind>(kind: K, namespace: string, name: string, patch: JsonObject): Promise<Objects[K]>;
  /** Dependents go in the background. An object that is already gone is no error. */
  delete(kind: Kind, namespace: string, name: string, options?: DeleteOptions): Promise<void>;
  deleteCollection(kind: Kind, namespace: string, labelSelector: string): Promise<void>;
  /** The main container's log. */
  logs(namespace: string, pod: string, options?: LogOptions): AsyncIterable<Buffer>;
  /** Rejects until the main container runs. */
  attach(namespace: string, pod: string): Promise<Attachment>;
}

/** A refusal by the API server, with its Status. Failures of the network are plain errors. */
export class ApiError extends Error {
  readonly code: number;
  readonly reason: string;

  constructor(code: number, reason: string, message: string) {
    super(message);
    this.name = "ApiError";
    this.code = code;
    this.reason = reason;
  }
}

export const hasCode = (error: unknown, ...codes: number[]): error is ApiError =>
  error instanceof ApiError && codes.includes(error.code);
export const isAlreadyExists = (error: unknown): boolean => hasCode(error, 409) && error.reason === "AlreadyExists";
export const isConflict = (error: unknown): boolean => hasCode(error, 409) && error.reason !== "AlreadyExists";

/** Every item of a list, page by page. */
export async function* listAll<K extends Kind>(
  kube: Kube,
  kind: K,
  options: ListOptions = {},
): AsyncGenerator<Objects[K]> {
  let next: string | undefined;
  do {
    const page: Page<Objects[K]> = await kube.list(kind, { limit: 500, ...options, continue: next });
    yield* page.items;
    next = page.continue;
  } while (next);
}
