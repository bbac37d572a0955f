import { once } from "node:events";
import type { OutgoingHttpHeaders } from "node:http";
import type { FastifyReply, FastifyRequest } from "fastify";
import { formatCount } from "../../api/limits.ts";
import { HttpError } from "../http-error.ts";
import { describeError } from "./http.ts";

export interface StreamLimits {
  inAll: number;
  perToken: number;
  /** A live view keeps its run's Tasks in memory. One run is let in whatever its size. */
  tasksInAll: number;
  /** After this a stream is closed without `end`, so that its client comes back and shows its token again. */
  lifetimeMs: number;
}

export const STREAM_LIMITS: StreamLimits = { inAll: 200, perToken: 32, tasksInAll: 20_000, lifetimeMs: 30 * 60_000 };
const HEARTBEAT_MS = 15_000;
/** Views of runs this small do not count against `tasksInAll`, so large ones never crowd them out. */
const FEW_TASKS = 100;

export type Events = AsyncIterable<[name: string, data: unknown]>;

const frame = (name: string, data: unknown): string => `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;

/** The server-sent event streams that are open. */
export class Streams {
  readonly #open = new Map<AbortController, { caller?: string; tasks: number }>();
  readonly #limits: StreamLimits;

  constructor(limits: StreamLimits) {
    this.#limits = limits;
  }

  closeAll(): void {
    for (const stream of this.#open.keys()) stream.abort();
  }

  /** Events are pulled only as fast as the client reads. A failure before the first is an ordinary HTTP refusal. */
  async serve(
    request: FastifyRequest,
    reply: FastifyReply,
    source: (signal: AbortSignal) => Events,
    tasks = 0,
  ): Promise<void> {
    const stream = this.#admit(request.headers.authorization, tasks > FEW_TASKS ? tasks : 0);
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

  #admit(caller: string | undefined, tasks: number): AbortController {
    const { inAll, perToken, tasksInAll } = this.#limits;
    const open = [...this.#open.values()];
    const held = open.reduce((sum, other) => sum + other.tasks, 0);
    if (this.#open.size >= inAll)
      throw new HttpError(429, "TooManyStreams", `the server is at its limit of ${inAll} open streams`);
    if (open.filter((other) => other.caller === caller).length >= perToken)
      throw new HttpError(429, "TooManyStreams", `this token is at its limit of ${perToken} open streams`);
    if (held > 0 && tasks > 0 && held + tasks > tasksInAll) {
      const limit = formatCount(tasksInAll);
      throw new HttpError(429, "TooManyStreams", `the server is at its limit of ${limit} Tasks in live views`);
    }
    const stream = new AbortController();
    this.#open.set(stream, { caller, tasks });
    return stream;
  }
}
