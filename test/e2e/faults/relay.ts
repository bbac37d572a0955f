import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { systemClock } from "../../../operator/kube/clock.ts";
import { Credentials } from "../../../operator/kube/credentials.ts";
import { findTarget } from "../../../operator/kube/kubeconfig.ts";
import { explicitKubeconfig } from "../../support/commands.ts";

export interface Relay {
  url: string;
  /** Each request so far, as `METHOD PATH`. */
  requests: string[];
  /** Holds back all that a watch says for this long. */
  watchDelayMs: number;
  /** Asked when the server has answered a request. True keeps the answer from the client. */
  withholds(request: string): boolean;
  /** Asked before a request is passed on. True means that the test has answered it itself. */
  answers?(request: IncomingMessage, response: ServerResponse): boolean;
  answersUpgrade?(request: IncomingMessage, client: Duplex, head: Buffer): boolean;
  /** The watches that are open now stay open and never say another word. Answers how many there are. */
  silenceWatches(): number;
  close(): void;
}

/** A faulty network between an operator and the real API server. It listens on loopback, for one test. */
export async function startRelay(): Promise<Relay> {
  const target = findTarget({ kubeconfig: explicitKubeconfig() });
  const credentials = new Credentials(target, systemClock);
  const watches = new Set<ServerResponse>();
  const ends = new Set<{ destroy(): void }>();

  async function forward(request: IncomingMessage, client: { destroy(): void }) {
    relay.requests.push(`${request.method} ${request.url}`);
    const { headers, agents } = await credentials.access();
    const { host: _, ...given } = request.headers;
    const options = { method: request.method, headers: { ...given, ...headers }, agent: agents.unlimited };
    const upstream = https.request(target.cluster.server + request.url, options).on("error", () => client.destroy());
    ends.add(client);
    return request.pipe(upstream);
  }

  async function onRequest(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (relay.answers?.(request, response)) return;
    const isWatch = request.url?.includes("watch=true");
    const upstream = await forward(request, response);
    response.on("close", () => {
      watches.delete(response);
      upstream.destroy();
    });
    upstream.on("response", (answer) => {
      answer.on("error", () => response.destroy());
      if (relay.withholds(`${request.method} ${request.url}`)) return;
      response.writeHead(answer.statusCode ?? 502, answer.headers).flushHeaders();
      if (!isWatch) return void answer.pipe(response);
      watches.add(response);
      const later = (act: () => void) => setTimeout(() => watches.has(response) && act(), relay.watchDelayMs).unref();
      answer.on("data", (chunk) => later(() => response.write(chunk))).on("end", () => later(() => response.end()));
    });
  }

  async function onUpgrade(request: IncomingMessage, client: Duplex, early: Buffer): Promise<void> {
    client.on("error", () => client.destroy());
    if (relay.answersUpgrade?.(request, client, early)) return;
    const upstream = await forward(request, client);
    upstream.on("response", (answer) => {
      client.write(`HTTP/1.1 ${answer.statusCode} Refused\r\nConnection: close\r\n\r\n`);
      answer.on("error", () => client.destroy()).pipe(client);
    });
    upstream.on("upgrade", (answer, socket, head) => {
      const headers = Object.entries(answer.headers).map(([name, value]) => `${name}: ${value}\r\n`);
      client.write(`HTTP/1.1 101 Switching Protocols\r\n${headers.join("")}\r\n`);
      client.write(head);
      client.on("close", () => socket.destroy());
      socket.on("error", () => client.destroy());
      socket.pipe(client).pipe(socket);
    });
  }

  const server = createServer(onRequest).on("upgrade", onUpgrade);
  server.keepAliveTimeout = 90_000;
  await once(server.listen(0, "127.0.0.1"), "listening");
  const relay: Relay = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests: [],
    watchDelayMs: 0,
    withholds: () => false,
    silenceWatches(): number {
      const { size } = watches;
      watches.clear();
      return size;
    },
    close(): void {
      for (const end of ends) end.destroy();
      server.close().closeAllConnections();
    },
  };
  return relay;
}
