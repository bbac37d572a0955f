import { Duplex } from "node:stream";
import type { WebSocket } from "ws";
import { hasCode } from "./port.ts";
import { onRefusal, openSocket } from "./socket.ts";
import { type Link, PATIENCE_MS } from "./transport.ts";
import { objectPath, withQuery } from "./wire.ts";

/** What only a real cluster's API server adds to the port. */
export interface Forwarding {
  forward(namespace: string, pod: string, port: number): Promise<Duplex>;
}

const PROTOCOL = "v4.channel.k8s.io";
/** The first byte of each message. The first message on each channel only repeats the port. */
const CHANNEL = { data: 0, error: 1 } as const;
const MESSAGE_BYTES = 256 * 1024;

/** The forwarded connection, with as much of a socket as node:http needs. */
class Tunnel extends Duplex {
  readonly #socket: WebSocket;
  /** Used again for each message, so that a long upload makes no garbage. */
  readonly #message = Buffer.alloc(1 + MESSAGE_BYTES, CHANNEL.data);
  #idle?: NodeJS.Timeout;

  constructor(socket: WebSocket) {
    super({ allowHalfOpen: false, highWaterMark: MESSAGE_BYTES });
    this.#socket = socket;
    const greeted = new Set<number | undefined>();
    socket.on("message", (message: Buffer) => {
      const [channel, bytes] = [message[0], message.subarray(1)];
      this.#idle?.refresh();
      if (!greeted.has(channel)) greeted.add(channel);
      else if (channel === CHANNEL.error) this.destroy(new Error(bytes.toString()));
      else if (!this.push(bytes)) socket.pause();
    });
    socket.on("close", () => this.push(null));
  }

  override _read(): void {
    this.#socket.resume();
  }

  override _write(bytes: Buffer, _encoding: unknown, done: (error?: Error) => void): void {
    this.#send(bytes).then(() => done(), done);
  }

  /** The protocol cannot close one direction alone. */
  override _final(done: () => void): void {
    this.#socket.close();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#idle);
    this.#socket.terminate();
    done(error);
  }

  setTimeout(ms: number): void {
    clearTimeout(this.#idle);
    this.#idle = ms > 0 ? setTimeout(() => this.emit("timeout"), ms).unref() : undefined;
  }

  setKeepAlive(): void {}
  ref(): void {}
  unref(): void {}

  async #send(bytes: Buffer): Promise<void> {
    for (let from = 0; from < bytes.length; from += MESSAGE_BYTES) {
      const length = 1 + bytes.copy(this.#message, 1, from);
      await new Promise<void>((resolve, reject) =>
        this.#socket.send(this.#message.subarray(0, length), (error) => (error ? reject(error) : resolve())),
      );
      this.#idle?.refresh();
    }
  }
}

/** One TCP connection to a port on a pod's loopback, as `kubectl port-forward` makes. */
export async function forward(link: Link, namespace: string, pod: string, port: number): Promise<Duplex> {
  const url = link.server + withQuery(`${objectPath("Pod", namespace, pod)}/portforward`, { ports: port });
  const pendingAccess = link.credentials.access();
  const access = await pendingAccess;
  const socket = openSocket(link, access, url, PROTOCOL, {
    handshakeTimeout: PATIENCE_MS,
    // A mask guards against scripts in browsers, and with zeros no byte has to be rewritten.
    generateMask: (mask) => void mask.fill(0),
  });
  const stream = new Tunnel(socket);
  try {
    await new Promise((resolve, reject) => {
      socket.on("open", resolve);
      onRefusal(link, socket, reject);
    });
    return stream;
  } catch (error) {
    stream.destroy();
    if (hasCode(error, 401)) link.credentials.forget(pendingAccess);
    throw error;
  }
}
