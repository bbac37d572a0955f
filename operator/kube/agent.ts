import { once } from "node:events";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { isIP, type Socket } from "node:net";
import { unescape as percentDecoded } from "node:querystring";
import type { Duplex } from "node:stream";
import type { ConnectionOptions } from "node:tls";
import { hostOf } from "./proxy-choice.ts";

export interface ProxyServer {
  url: URL;
  /** How to check the certificate of an `https` proxy. */
  tls?: Pick<ConnectionOptions, "ca" | "rejectUnauthorized">;
}

const TUNNEL_TIMEOUT_MS = 30_000;

const portOf = (url: URL): number => Number(url.port || (url.protocol === "https:" ? 443 : 80));

async function socksTunnel({ url }: ProxyServer, server: URL): Promise<Socket> {
  const { SocksClient } = (await import("socks")).default;
  const { socket } = await SocksClient.createConnection({
    command: "connect",
    proxy: {
      type: url.protocol.startsWith("socks4") ? 4 : 5,
      host: hostOf(url),
      port: Number(url.port || 1080),
      userId: percentDecoded(url.username),
      password: percentDecoded(url.password),
    },
    destination: { host: hostOf(server), port: portOf(server) },
    timeout: TUNNEL_TIMEOUT_MS,
  });
  return socket;
}

async function httpTunnel({ url, tls }: ProxyServer, server: URL): Promise<Socket> {
  const path = `${server.hostname}:${portOf(server)}`;
  const account = Buffer.from(percentDecoded(`${url.username}:${url.password}`)).toString("base64");
  const request = (url.protocol === "https:" ? https : http).request(url.origin, {
    ...tls,
    method: "CONNECT",
    path,
    headers: { host: path, ...(url.username && { "proxy-authorization": `Basic ${account}` }) },
    // Node would otherwise expect the name in the Host header, which is the server's.
    servername: isIP(hostOf(url)) ? "" : url.hostname,
    agent: false,
    timeout: TUNNEL_TIMEOUT_MS,
  });
  request.on("timeout", () => request.destroy(Object.assign(new Error("no answer"), { code: "ETIMEDOUT" })));
  const [response, socket] = (await once(request.end(), "connect")) as [IncomingMessage, Socket];
  if (response.statusCode === 200) return socket.setTimeout(0);
  socket.destroy();
  throw new Error(`it answered ${response.statusCode} ${response.statusMessage}`);
}

/** An agent for requests to one server, directly or through an HTTP, HTTPS or SOCKS proxy. */
export function createAgent(server: URL, options: https.AgentOptions, proxy?: ProxyServer): http.Agent {
  const isSecure = server.protocol === "https:";
  const isSocks = proxy?.url.protocol.startsWith("socks");
  // Many proxies open tunnels only to port 443, so plain HTTP is handed to the proxy as it is.
  if (proxy && !isSecure && !isSocks) return new http.Agent({ ...options, proxyEnv: { HTTP_PROXY: proxy.url.href } });
  const agent: http.Agent = isSecure ? new https.Agent(options) : new http.Agent(options);
  if (!proxy) return agent;

  const startTls = agent.createConnection.bind(agent) as (options: object) => Duplex;
  agent.createConnection = (connection, callback) => {
    const done = callback as (error: Error | null, socket?: Duplex) => void;
    (isSocks ? socksTunnel : httpTunnel)(proxy, server)
      .then((socket) => {
        socket.setNoDelay().setKeepAlive(true, options.keepAliveMsecs);
        return isSecure ? startTls({ ...connection, socket }) : socket;
      })
      .then(
        (socket) => done(null, socket),
        // Only the words are passed on: the SOCKS client's errors carry the password.
        ({ message, code }: NodeJS.ErrnoException) =>
          done(Object.assign(new Error(`the proxy at ${proxy.url.host} failed: ${message || code}`), { code })),
      );
    return undefined;
  };
  return agent;
}
