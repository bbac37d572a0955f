import { once } from "node:events";
import type { ClientRequest, IncomingMessage, RequestOptions } from "node:http";
import https from "node:https";
import { hasCode } from "../../kube/port.ts";
import { BatonError } from "../../runtime/node/errors.ts";
import {
  downloadStream,
  type FileRoutes,
  routesOver,
  upload,
  uploadStream,
} from "../../runtime/node/transfer/index.ts";
import { MAX_PARTS } from "../../store/parts.ts";
import type { TransferOptions } from "./files.ts";
import { Relay, type RelayPlace } from "./relay.ts";
import type { Way } from "./way.ts";

const IDLE_MS = 120_000;
const ANSWER_MS = 60_000;
const PROBE_MS = 1500;
const SMALL_PART_BYTES = 8 * 2 ** 20;

/** Several parts are in memory at a time, and the command is larger than a pod's runtime to begin with. */
function withSmallParts(routes: FileRoutes): FileRoutes {
  async function create(body: { size?: number }): ReturnType<FileRoutes["create"]> {
    const begun = await routes.create(body);
    const fits = body.size !== undefined && body.size <= SMALL_PART_BYTES * MAX_PARTS;
    return fits ? { ...begun, partSize: SMALL_PART_BYTES } : begun;
  }
  return { ...routes, create };
}

async function answerTo(request: ClientRequest, ms: number, body?: string): Promise<{ status: number; text: string }> {
  const { promise, resolve, reject } = Promise.withResolvers<IncomingMessage>();
  const timer = setTimeout(() => {
    reject(new Error(`no answer came in ${ms / 1000} s`));
    request.destroy();
  }, ms);
  try {
    request.on("error", reject).on("response", resolve).end(body);
    const response = await promise;
    return { status: response.statusCode ?? 502, text: Buffer.concat(await response.toArray()).toString() };
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Whether this machine may send signed addresses straight to a store. Only a certificate shows that a name means here
 * what it means in the cluster, so plain HTTP never qualifies.
 */
export async function answersDirectly(origin: string, ca?: string): Promise<boolean> {
  if (!origin.startsWith("https:")) return false;
  const probe = https.request(origin, { method: "HEAD", ...(ca && { ca }) });
  return answerTo(probe, PROBE_MS).then(
    () => true,
    () => false,
  );
}

function refusal(status: number, text: string): Error {
  const { reason = "TaskApiRefused", message = `the task API answered ${status} ${text.slice(0, 300)}` } =
    text.startsWith("{") ? JSON.parse(text) : {};
  const mayPass = (status >= 500 && reason !== "NoStore" && reason !== "DiskFull") || status === 429;
  return mayPass ? new Error(message) : new BatonError(reason, message);
}

/** For a client with only a kubeconfig. It starts a relay when one is needed, and another if that one is lost. */
export class ByRelay implements Way {
  readonly #place: RelayPlace;
  readonly #closing = new AbortController();
  readonly #routes = withSmallParts(routesOver((path, body) => this.#post(path, body)));
  readonly #probes = new Map<string, Promise<void>>();
  readonly #direct = new Set<string>();
  #starting?: Promise<Relay>;
  #relay?: Relay;
  #transfers = 0;
  #idle?: NodeJS.Timeout;

  constructor(place: RelayPlace) {
    this.#place = place;
  }

  upload: Way["upload"] = (path, options) => this.#transfer(options, (all) => upload(this.#routes, path, all));

  write: Way["write"] = (bytes, options) => this.#transfer(options, (all) => uploadStream(this.#routes, bytes, all));

  fetch: Way["fetch"] = (file, sink, options) =>
    this.#transfer(options, (all) => downloadStream(this.#routes, file, sink, all));

  async close(): Promise<void> {
    this.#closing.abort(new Error("the transfer was broken off"));
    await this.#release();
  }

  async #transfer<Options extends TransferOptions, T>(given: Options, work: (all: Options) => Promise<T>): Promise<T> {
    const signal = AbortSignal.any([this.#closing.signal, ...(given.signal ? [given.signal] : [])]);
    const request = (url: string, options: RequestOptions): ClientRequest => this.#request(url, options);
    clearTimeout(this.#idle);
    this.#transfers++;
    try {
      // A pod may be slow to start, and an interrupted caller should not have to wait for it.
      return await Promise.race([
        this.#ready().then(() => undefined),
        once(signal, "abort").then(() => Promise.reject(signal.reason)),
      ]).then(() => work({ ...given, signal, request }));
    } finally {
      if (--this.#transfers === 0) this.#idle = setTimeout(() => void this.#release(), IDLE_MS).unref();
    }
  }

  async #release(): Promise<void> {
    const starting = this.#starting;
    clearTimeout(this.#idle);
    this.#starting = this.#relay = undefined;
    await (await starting?.catch(() => undefined))?.close();
  }

  #ready(): Promise<Relay> {
    if (this.#relay?.isLost) void this.#release();
    this.#starting ??= this.#start();
    return this.#starting;
  }

  async #start(): Promise<Relay> {
    try {
      this.#relay = await Relay.start(this.#place, this.#closing.signal);
      return this.#relay;
    } catch (error) {
      this.#starting = undefined;
      if (!hasCode(error, 403)) throw error;
      const need = "files travel through a relay pod, for which you need Baton's edit role in the namespace";
      throw new BatonError("Forbidden", `${need}: ${error.message}`);
    }
  }

  #request(url: string, options: RequestOptions): ClientRequest {
    if (this.#direct.has(new URL(url).origin)) return https.request(url, options);
    if (!this.#relay) throw new Error("the relay pod has gone");
    return this.#relay.request("/store", { ...options, headers: { ...options.headers, "baton-address": url } });
  }

  async #post<Answer>(path: string, body: string): Promise<Answer> {
    const headers = { "content-type": "application/json", "content-length": Buffer.byteLength(body) };
    const relay = await this.#ready();
    const { status, text } = await answerTo(relay.request(`/v1/${path}`, { method: "POST", headers }), ANSWER_MS, body);
    if (status !== 200) throw refusal(status, text);
    const answer = JSON.parse(text);
    if (typeof answer.url === "string") await this.#probe(new URL(answer.url).origin, answer.ca);
    return answer;
  }

  #probe(origin: string, ca: string | undefined): Promise<void> {
    const probe =
      this.#probes.get(origin) ?? answersDirectly(origin, ca).then((yes) => void (yes && this.#direct.add(origin)));
    this.#probes.set(origin, probe);
    return probe;
  }
}
