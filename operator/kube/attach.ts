import { on } from "node:events";
import type { WebSocket } from "ws";
import { MAIN_CONTAINER } from "../api/names.ts";
import { ApiError, type Attachment, hasCode } from "./port.ts";
import { onRefusal, openSocket } from "./socket.ts";
import { type Link, PATIENCE_MS, silence, unreachable } from "./transport.ts";
import { objectPath, parseStatus, type Status, statusError, withQuery } from "./wire.ts";

// With v5 the upgrade succeeds before anyone has looked at the container. With v4 it fails until the container runs.
const PROTOCOL = "v4.channel.k8s.io";
/** The first byte of each message. */
const CHANNEL = { stdin: 0, stdout: 1, stderr: 2, status: 3 } as const;
const MESSAGE_BYTES = 256 * 1024;
/** Container runtimes greet with an empty message. One that neither greets nor refuses in this time is taken to be there. */
const GREETING_MS = 1000;

/** What a message on the status channel says went wrong. A container that exits, with any code, is not a failure. */
function failureIn(message: Buffer): ApiError | undefined {
  const text = message.subarray(1).toString();
  const status: Status = parseStatus(text) ?? { message: text };
  return status.status === "Success" || status.reason === "NonZeroExitCode" ? undefined : statusError(status);
}

async function* outputOf(socket: WebSocket, messages: AsyncIterable<Buffer[]>): Attachment["output"] {
  let failure: ApiError | undefined;
  try {
    for await (const [message] of messages) {
      if (!message || message.length === 1) continue;
      if (message[0] === CHANNEL.stdout) yield { stream: "stdout", data: message.subarray(1) };
      if (message[0] === CHANNEL.stderr) yield { stream: "stderr", data: message.subarray(1) };
      if (message[0] === CHANNEL.status) failure = failureIn(message);
      if (failure) break;
    }
  } catch {
    // A connection that drops ends the output, as an exit does.
  } finally {
    socket.terminate();
  }
  if (failure) throw failure;
}

async function write(socket: WebSocket, input: string): Promise<void> {
  const bytes = Buffer.from(input);
  for (let from = 0; from < bytes.length; from += MESSAGE_BYTES) {
    const message = Buffer.concat([Buffer.of(CHANNEL.stdin), bytes.subarray(from, from + MESSAGE_BYTES)]);
    await new Promise<void>((resolve, reject) => socket.send(message, (error) => (error ? reject(error) : resolve())));
  }
}

/** Resolves when the container's runtime is at the other end. It greets before it tries, so it may still fail. */
function established(link: Link, socket: WebSocket): Promise<void> {
  const { promise, resolve, reject } = Promise.withResolvers<void>();
  let cancelTimer = link.clock.after(PATIENCE_MS, () => reject(unreachable(link, silence(PATIENCE_MS))));
  onRefusal(link, socket, reject);
  socket.on("open", () => {
    cancelTimer();
    cancelTimer = link.clock.after(GREETING_MS, resolve);
  });
  socket.once("message", (message: Buffer) => {
    if (message[0] !== CHANNEL.status || message.length === 1) return resolve();
    reject(failureIn(message) ?? new ApiError(500, "InternalError", "The container has exited"));
  });
  socket.on("close", () => reject(new ApiError(500, "InternalError", "The container's streams closed at once")));
  return promise.finally(() => cancelTimer());
}

/** One try, since the caller knows best how long a container may take to start. */
export async function attach(link: Link, namespace: string, pod: string): Promise<Attachment> {
  const query = { container: MAIN_CONTAINER, stdin: true, stdout: true, stderr: true };
  const url = link.server + withQuery(`${objectPath("Pod", namespace, pod)}/attach`, query);
  const pendingAccess = link.credentials.access();
  const access = await pendingAccess;
  const socket = openSocket(link, access, url, PROTOCOL);
  const close = (): void => socket.terminate();
  // Listening from the start loses nothing that arrives with the greeting, and a slow reader pauses the socket.
  const messages = on(socket, "message", { close: ["close"], highWaterMark: 64, lowWaterMark: 16 });

  const startedAt = link.clock.now();
  let code = 101;
  try {
    await established(link, socket);
    return { write: (input) => write(socket, input), output: outputOf(socket, messages), close };
  } catch (error) {
    close();
    if (hasCode(error, 401)) link.credentials.forget(pendingAccess);
    code = error instanceof ApiError ? error.code : 0;
    throw error;
  } finally {
    link.onRequest?.({ verb: "attach", kind: "Pod", code, seconds: (link.clock.now() - startedAt) / 1000 });
  }
}
