import { type ClientOptions, WebSocket } from "ws";
import { ApiError } from "./port.ts";
import { headersFor, type Link, textOf, unreachable } from "./transport.ts";
import { refusal } from "./wire.ts";

/** A WebSocket to the API server, which ends when the link is closed. */
export function openSocket(
  link: Link,
  access: Parameters<typeof headersFor>[1],
  url: string,
  protocol: string,
  options?: Pick<ClientOptions, "handshakeTimeout" | "generateMask">,
): WebSocket {
  link.closed.throwIfAborted();
  const socket = new WebSocket(url, protocol, {
    agent: access.agents.unlimited,
    headers: headersFor(link, access),
    perMessageDeflate: false,
    ...options,
  });
  const close = (): void => socket.terminate();
  link.underWay.add(close);
  socket.on("close", () => link.underWay.delete(close));
  return socket;
}

/** Says why the socket could not be opened. */
export function onRefusal(link: Link, socket: WebSocket, reject: (error: unknown) => void): void {
  socket.on("error", (error) => reject(unreachable(link, error)));
  socket.on("unexpected-response", (_request, response) => {
    textOf(link, response).then((body) => reject(refusedUpgrade(response.statusCode ?? 500, body)), reject);
  });
}

/** An admission policy or webhook picks its own code, often 400 or 422, but it means what a 403 means. */
function refusedUpgrade(code: number, body: string): ApiError {
  const error = refusal("Pod", code, body);
  return /denied (the )?request/.test(error.message) ? new ApiError(403, "Forbidden", error.message) : error;
}
