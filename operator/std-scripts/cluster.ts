import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as pause } from "node:timers/promises";
import { decode, encode } from "../runtime/node/json.ts";
import { type Connection, connect } from "./connection.ts";
import { refuse, rootCause } from "./refuse.ts";

export interface KubeObject {
  apiVersion: string;
  kind: string;
  metadata: {
    name?: string;
    generateName?: string;
    namespace?: string;
    uid?: string;
    generation?: number;
    annotations?: Record<string, string>;
    managedFields?: unknown;
  };
  [field: string]: unknown;
}

export interface Access {
  namespace?: string | null;
  kubeconfig?: string | null;
}

export interface Named extends Access {
  api_version: string;
  kind: string;
  name: string;
}

interface Answer {
  /** 0 if none came. */
  status: number;
  text: string;
}

interface Resource {
  name: string;
  kind: string;
  namespaced: boolean;
}

const ANSWER_MS = 70_000;
const RETRY_PAUSES_MS = [250, 1000, 2000, 4000, 8000];
/** A kind is served a moment after its CustomResourceDefinition is applied. */
const DISCOVERY_PAUSES_MS = [250, 750, 2000];
const LAST_APPLIED = "kubectl.kubernetes.io/last-applied-configuration";

export const FIELD_MANAGER = "fieldManager=baton-std&fieldValidation=Strict";

export const isPassing = ({ status }: Answer): boolean => [0, 429, 502, 503, 504].includes(status);

export function messageOf({ status, text }: Answer): string {
  try {
    return JSON.parse(text).message ?? `HTTP ${status}`;
  } catch {
    return `${status === 0 ? "the API server cannot be reached" : `HTTP ${status}`}: ${text.trim().slice(0, 300)}`;
  }
}

export const objectOf = <T = KubeObject>(answer: Answer): T =>
  answer.status >= 200 && answer.status < 300 ? (decode(answer.text) as T) : refuse(messageOf(answer));

/** One part of a path. Escaping leaves dots as they are, and those would lead to another object. */
function segment(what: string, value: string): string {
  if (/^\.{0,2}$|[/%]/.test(value)) refuse(`${JSON.stringify(value)} is not a valid ${what}`);
  return encodeURIComponent(value);
}

/** Results are stored in plain text, so a Secret's values are left out. */
export function asResult({ metadata: { managedFields: _, ...metadata }, ...object }: KubeObject): KubeObject {
  if (object.apiVersion !== "v1" || object.kind !== "Secret") return { ...object, metadata };
  const { data: _data, ...rest } = object;
  const { [LAST_APPLIED]: _copy, ...annotations } = metadata.annotations ?? {};
  return { ...rest, metadata: { ...metadata, annotations } };
}

/** The API server, for objects of any kind. */
export class Cluster {
  readonly #connection: Connection;
  readonly #namespace: string;
  readonly #resources = new Map<string, Resource>();

  constructor(connection: Connection, namespace?: string | null) {
    this.#connection = connection;
    this.#namespace = namespace ?? connection.namespace;
  }

  async #sendOnce(method: string, path: string, body?: string, type = "application/json"): Promise<Answer> {
    const headers = { accept: "application/json", ...(body && { "content-type": type }) };
    const request = this.#connection.open({ method, path, headers, signal: AbortSignal.timeout(ANSWER_MS) });
    if (body) request.setHeader("content-length", Buffer.byteLength(body));
    try {
      const [response] = (await once(request.end(body), "response")) as [IncomingMessage];
      return { status: response.statusCode ?? 0, text: await text(response) };
    } catch (error) {
      return { status: 0, text: rootCause(error) };
    }
  }

  /** A request that may have taken effect is sent again only if doing it twice is the same as once. */
  async send(method: string, path: string, body?: unknown, type?: string): Promise<Answer> {
    const canRepeat = method !== "POST" && type !== "application/json-patch+json";
    const sent = body === undefined ? undefined : encode(body, "the request");
    for (const wait of RETRY_PAUSES_MS) {
      const answer = await this.#sendOnce(method, path, sent, type);
      if (!(answer.status === 429 || (canRepeat && isPassing(answer)))) return answer;
      await pause(wait);
    }
    return this.#sendOnce(method, path, sent, type);
  }

  async #discover(base: string, apiVersion: string, kind: string): Promise<Resource> {
    for (const wait of [0, ...DISCOVERY_PAUSES_MS]) {
      await pause(wait);
      const answer = await this.send("GET", base);
      const { resources = [] } = answer.status === 404 ? {} : objectOf<{ resources?: Resource[] }>(answer);
      const found = resources.find((resource) => resource.kind === kind && !resource.name.includes("/"));
      if (found) return found;
    }
    refuse(`the cluster has no kind ${JSON.stringify(kind)} in ${apiVersion}`);
  }

  /** The path of an object, or without a name, of its collection. */
  async pathOf(apiVersion: string, kind: string, name?: string, namespace = this.#namespace): Promise<string> {
    if (!/^([a-z0-9][a-z0-9.-]*\/)?[a-z0-9]+$/.test(apiVersion))
      refuse(`${JSON.stringify(apiVersion)} is not an API version such as v1 or apps/v1`);
    const last = name === undefined ? "" : `/${segment("name", name)}`;
    const base = `/${apiVersion.includes("/") ? "apis" : "api"}/${apiVersion}`;
    const resource = this.#resources.get(`${base} ${kind}`) ?? (await this.#discover(base, apiVersion, kind));
    this.#resources.set(`${base} ${kind}`, resource);
    return `${base}${resource.namespaced ? `/namespaces/${segment("namespace", namespace)}` : ""}/${resource.name}${last}`;
  }
}

export async function usingCluster<T>(access: Access, use: (cluster: Cluster) => Promise<T>): Promise<T> {
  const connection = await connect(access.kubeconfig);
  return use(new Cluster(connection, access.namespace)).finally(() => connection.close());
}

export const usingObject = <T>(args: Named, use: (cluster: Cluster, path: string) => Promise<T>): Promise<T> =>
  usingCluster(args, async (cluster) => use(cluster, await cluster.pathOf(args.api_version, args.kind, args.name)));
