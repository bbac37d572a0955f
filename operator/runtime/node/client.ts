import { readFileSync } from "node:fs";
import type { Agent, ClientRequest } from "node:http";
import { BatonError, InvalidChain } from "./errors.ts";
import { decode } from "./json.ts";

const CONNECT_MS = 5000;
/** Longer than the operator holds any request. */
const ANSWER_MS = 45_000;
const WARN_AFTER_MS = 10_000;
const GIVE_UP_MS = 30 * 60_000;
const LONGEST_PAUSE_MS = 2000;
const CONNECTIONS = 9;

export const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** A worker's calls share their connections. */
const agents = new Map<string, Agent>();

export const callEnded = (): BatonError => new BatonError("CallEnded", "This task belongs to a call that has ended");

/** The task API's client. Every request may be repeated, so it is, until an operator answers. */
export class Client {
  readonly #url: string;
  readonly #http: typeof import("node:http");
  readonly #agent: Agent;
  readonly #token: string | undefined;
  readonly #requests = new Set<ClientRequest>();
  #closed = false;

  /** Without a token, it uses the one in `$BATON_TOKEN_FILE`. */
  constructor(url: string, token?: string) {
    this.#token = token;
    this.#url = url.replace(/\/$/, "");
    this.#http = url.startsWith("https:") ? require("node:https") : require("node:http");
    this.#agent =
      agents.get(url) ?? new this.#http.Agent({ keepAlive: true, maxSockets: CONNECTIONS, timeout: CONNECT_MS });
    agents.set(url, this.#agent);
  }

  /** Fails the requests that are under way, and all later ones. */
  close(): void {
    this.#closed = true;
    for (const request of this.#requests) request.destroy();
  }

  async post<Answer>(path: string, body: string, signal?: AbortSignal): Promise<Answer> {
    let [failingSince, warned] = [0, false];
    for (let delay = 50; ; delay = Math.min(delay * 2, LONGEST_PAUSE_MS)) {
      const { status, text } = await this.#send(path, body, signal).catch((error) => ({ status: 0, text: `${error}` }));
      if (this.#closed) throw callEnded();
      signal?.throwIfAborted();
      if (status === 200) return decode(text) as Answer;
      if (status > 0 && status < 500 && status !== 429) throw refusal(status, text);
      // The operator is there. How long to wait for its store is the transfer's decision.
      if (/^\{.*"reason":"(StoreUnavailable|DiskFull)"/.test(text)) throw refusal(status, text);
      failingSince ||= Date.now();
      const trouble = `The task API at ${this.#url} is not answering: ${text.slice(0, 300)}`;
      if (Date.now() - failingSince > GIVE_UP_MS) throw new BatonError("TaskApiUnreachable", trouble);
      if (Date.now() - failingSince > WARN_AFTER_MS && !warned) {
        console.error(`baton: ${trouble}; still trying`);
        warned = true;
      }
      await pause(delay);
    }
  }

  #send(path: string, body: string, signal?: AbortSignal): Promise<{ status: number; text: string }> {
    return new Promise((resolve, reject) => {
      if (this.#closed) return reject(callEnded());
      // The kubelet replaces the token before it expires.
      const token = this.#token ?? readFileSync(process.env.BATON_TOKEN_FILE ?? "", "utf8").trim();
      const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
      const request = this.#http.request(`${this.#url}/v1/${path}`, {
        method: "POST",
        agent: this.#agent,
        headers,
        signal,
      });
      this.#requests.add(request.on("close", () => this.#requests.delete(request)));
      request.setTimeout(ANSWER_MS).on("timeout", () => request.destroy(new Error("timed out")));
      request.on("error", reject).on("response", (response) => {
        const status = response.statusCode ?? 0;
        response.toArray().then((chunks) => resolve({ status, text: Buffer.concat(chunks).toString() }), reject);
      });
      request.end(body);
    });
  }
}

function refusal(status: number, text: string): BatonError {
  const { reason = "TaskApiRefused", message = `HTTP ${status}: ${text.slice(0, 300)}` } = text.startsWith("{")
    ? JSON.parse(text)
    : {};
  return new (status === 422 || status === 413 ? InvalidChain : BatonError)(reason, message);
}
