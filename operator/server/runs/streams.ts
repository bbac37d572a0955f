import { once } from "node:events";
import type { OutgoingHttpHeaders } from "node:http";
import type { FastifyReply, FastifyRequest } from "fastify";
import { describeError, HttpError } from "./http.ts";

export interface StreamLimits {
  inAll: number;
  perToken: number;
  /** After this a stream is closed without `end`, so that its client comes back and shows its token again. */
  lifetimeMs: number;
}

export const STREAM_LIMITS: StreamLimits = { inAll: 200, perToken: 32, lifetimeMs: 30 * 60_000 };
const HEARTBEAT_MS = 15_000;

export type Events = AsyncIterable<[name: string, data: unknown]>;

const frame = (name: string, data: unknown): string => `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;

/** The server-sent event streams that are open. */
export class Streams {
  readonly #open = new Map<AbortController, string | undefined>();
  readonly #limits: StreamLimits;

  constructor(limits: StreamLimits) {
    this.#limits = limits;
  }

  closeAll(): void {
    for (const stream of this.#open.keys()) stream.abort();
  }

  /** Events are pulled only as fast as the client reads. A failure before the first is an ordinary HTTP refusal. */
  async serve(request: FastifyRequest, reply: FastifyReply, source: (signal: AbortSignal) => Events): Promise<void> {
    const stream = this.#admit(request.headers.authorization);
    const { signal } = stream;
    const { raw } = reply;
    const stop = (): void => stream.abort();
    const lifetime = setTimeout(stop, this.#limits.lifetimeMs);
    const heartbeat = setInterval(() => raw.headersSent && !raw.writableNeedDrain && raw.write(":\n\n"), HEARTBEAT_MS);
    raw.once("close", stop);
    if (raw.destroyed) stop();
    const write = (name: string, data: unknown): boolean => {
      if (!raw.headersSent) {
        reply.headers({ "content-type": "text/event-stream", "x-accel-buffering": "no" }).hijack();
        raw.writeHead(200, reply.getHeaders() as OutgoingHttpHeaders);
      }
      return raw.write(frame(name, data));
    };
    const send = async (name: string, data: unknown): Promise<unknown> =>
      write(name, data) || once(raw, "drain", { signal });
    try {
      for await (const [name, data] of source(signal)) {
        if (signal.aborted) break;
        await send(name, data);
      }
      if (!signal.aborted) await send("end", {});
    } catch (error) {
      if (!signal.aborted && !raw.headersSent) throw error;
      if (!signal.aborted) write("error", describeError(error));
    } finally {
      clearTimeout(lifetime);
      clearInterval(heartbeat);
      stop();
      this.#open.delete(stream);
    }
    reply.hijack();
    // A client that has stopped reading would keep the socket and its buffer for ever.
    if (raw.writableNeedDrain || !raw.headersSent) raw.destroy();
    else raw.end();
  }

  #admit(caller: string | undefined): AbortController {
    const { inAll, perToken } = this.#limits;
    if (this.#open.size >= inAll)
      throw new HttpError(429, "TooManyStreams", `the server is at its limit of ${inAll} open streams`);
    if ([...this.#open.values()].filter((other) => other === caller).length >= perToken)
      throw new HttpError(429, "TooManyStreams", `this token is at its limit of ${perToken} open streams`);
    const stream = new AbortController();
    this.#open.set(stream, caller);
    return stream;
  }
}
