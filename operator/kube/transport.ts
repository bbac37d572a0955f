import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { type Clock, sleep } from "./clock.ts";
import type { Access, Credentials } from "./credentials.ts";
import { ApiError, type Kind } from "./port.ts";
import { refusal } from "./wire.ts";

export interface RequestRecord {
  verb: string;
  kind: Kind;
  /** 0 when no answer came. */
  code: number;
  /** Until the answer began. */
  seconds: number;
}

export interface Link {
  server: string;
  credentials: Credentials;
  /** Sent in addition to the credentials. */
  token?: string;
  clock: Clock;
  /** How to break off each request and stream under way. */
  underWay: Set<() => void>;
  closed: AbortSignal;
  onRequest?(record: RequestRecord): void;
}

export interface ApiRequest {
  verb: string;
  kind: Kind;
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  body?: unknown;
  headers?: Record<string, string>;
  /** Whether it does no harm when it takes effect twice. */
  repeatable: boolean;
  /** Goes outside the pool of connections. */
  unlimited?: boolean;
  /** How long the server may say nothing. */
  patienceMs?: number;
  signal?: AbortSignal;
}

export const PATIENCE_MS = 30_000;
/** Past the minute in which an API server answers or gives up. */
export const LONGEST_PATIENCE_MS = 65_000;
const FIRST_PAUSE_MS = 100;
const TRIES = 4;
const THROTTLED_TRIES = 10;
/** No try begins later than this after the first. */
const RETRY_WINDOW_MS = 30_000;
const NEVER_SENT = new Set(["ECONNREFUSED", "EAI_AGAIN"]);
const BROKEN = new Set(["ECONNRESET", "EPIPE", "ETIMEDOUT", "EHOSTUNREACH", "ENETUNREACH"]);

export function headersFor({ token }: Link, access: Access): Access["headers"] {
  if (token !== undefined && !/^[!-~]+$/.test(token)) throw new ApiError(401, "Unauthorized", "The token is malformed");
  return { "User-Agent": "baton", ...access.headers, ...(token && { Authorization: `Bearer ${token}` }) };
}

export function unreachable({ server }: Link, cause: NodeJS.ErrnoException): Error {
  const error = new Error(`Cannot reach the API server at ${server}: ${cause.message || cause.code}`, { cause });
  return Object.assign(error, { code: cause.code });
}

export const silence = (ms: number): Error =>
  Object.assign(new Error(`it said nothing for ${ms / 1000} s`), { code: "ETIMEDOUT" });

/** Waits for the server's next word, and breaks the connection if none comes. */
async function patiently<T>(
  link: Link,
  ms: number,
  connection: { destroy(error: Error): void },
  next: Promise<T>,
): Promise<T> {
  const giveUp = (): void => {
    link.credentials.dropIdleConnections();
    connection.destroy(silence(ms));
  };
  const cancel = Number.isFinite(ms) ? link.clock.after(ms, giveUp) : undefined;
  try {
    return await next;
  } catch (error) {
    throw unreachable(link, error as Error);
  } finally {
    cancel?.();
  }
}

async function send(link: Link, call: ApiRequest, access: Access): Promise<IncomingMessage> {
  link.closed.throwIfAborted();
  call.signal?.throwIfAborted();
  const { verb, kind, method, signal } = call;
  const body = call.body === undefined ? undefined : Buffer.from(JSON.stringify(call.body));
  const headers = {
    Accept: "application/json",
    ...(body && { "Content-Type": "application/json", "Content-Length": body.length }),
    ...call.headers,
    ...headersFor(link, access),
  };
  const agent = call.unlimited ? access.agents.unlimited : access.agents.pooled;
  const request = (link.server.startsWith("http:") ? http : https).request(link.server + call.path, {
    method,
    headers,
    agent,
  });
  const answer = Promise.withResolvers<IncomingMessage>();
  let response: IncomingMessage | undefined;
  // A request that still waits for a connection reports its destruction only when it gets one.
  const destroy = (error: Error): void => {
    answer.reject(error);
    (response ?? request).destroy(error);
  };
  const breakOff = (): void => destroy(new Error("the request was called off"));
  const settle = (): void => {
    link.underWay.delete(breakOff);
    signal?.removeEventListener("abort", breakOff);
  };
  link.underWay.add(breakOff);
  signal?.addEventListener("abort", breakOff);
  request.on("response", answer.resolve).on("error", answer.reject).end(body);

  const startedAt = link.clock.now();
  try {
    response = await patiently(
      link,
      Math.min(call.patienceMs ?? PATIENCE_MS, LONGEST_PATIENCE_MS),
      { destroy },
      answer.promise,
    );
    // The reader meets any error; this keeps one that comes between two reads from being thrown.
    return response.on("error", settle).on("close", settle);
  } finally {
    if (!response) settle();
    link.onRequest?.({ verb, kind, code: response?.statusCode ?? 0, seconds: (link.clock.now() - startedAt) / 1000 });
  }
}

async function* chunksOf(link: Link, response: IncomingMessage, patienceMs = PATIENCE_MS): AsyncGenerator<Buffer> {
  const chunks = response[Symbol.asyncIterator]();
  try {
    for (;;) {
      const { done, value } = await patiently(link, patienceMs, response, chunks.next());
      if (done) return;
      yield value;
    }
  } finally {
    if (!response.readableEnded) response.destroy();
  }
}

export const textOf = async (link: Link, response: IncomingMessage): Promise<string> =>
  Buffer.concat(await Array.fromAsync(chunksOf(link, response))).toString();

function triesAllowed(call: ApiRequest, error: unknown): number {
  if (error instanceof ApiError) {
    if (error.code === 429) return THROTTLED_TRIES;
    return call.repeatable && [500, 502, 503, 504].includes(error.code) ? TRIES : 1;
  }
  const { code = "" } = error as NodeJS.ErrnoException;
  return NEVER_SENT.has(code) || (call.repeatable && BROKEN.has(code)) ? TRIES : 1;
}

/** Sends a call until it is accepted. A write whose fate is unknown is never sent again: its caller must look. */
async function persist<T>(
  link: Link,
  call: ApiRequest,
  read: (response: IncomingMessage) => Promise<T> | T,
): Promise<T> {
  const { clock, credentials } = link;
  let lastTryAt: number | undefined;
  let mayRenewCredentials = link.token === undefined;
  for (let tries = 1; ; tries++) {
    let pauseMs = FIRST_PAUSE_MS * 2 ** (tries - 1);
    const access = credentials.access();
    const granted = await access;
    // Counted from here, since a login may have taken minutes.
    lastTryAt ??= clock.now() + RETRY_WINDOW_MS;
    try {
      const response = await send(link, call, granted);
      const code = response.statusCode ?? 0;
      if (code >= 200 && code < 300) return await read(response);
      pauseMs = Number(response.headers["retry-after"]) * 1000 || pauseMs;
      throw refusal(call.kind, code, await textOf(link, response));
    } catch (error) {
      if (error instanceof ApiError && error.code === 401 && mayRenewCredentials) {
        mayRenewCredentials = false;
        credentials.forget(access);
        continue;
      }
      if (tries >= triesAllowed(call, error) || clock.now() + pauseMs > lastTryAt) throw error;
    }
    await sleep(clock, pauseMs, AbortSignal.any(call.signal ? [link.closed, call.signal] : [link.closed]));
  }
}

export const request = (link: Link, call: ApiRequest): Promise<string> =>
  persist(link, call, (response) => textOf(link, response));

/** The answer as it arrives. Aborting the call's signal ends it without an error. */
export async function* stream(link: Link, call: ApiRequest): AsyncGenerator<Buffer> {
  try {
    yield* await persist(link, { ...call, unlimited: true }, (response) => chunksOf(link, response, call.patienceMs));
  } catch (error) {
    if (!call.signal?.aborted) throw error;
  }
}
