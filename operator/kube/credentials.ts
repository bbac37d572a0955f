import { readFileSync } from "node:fs";
import http from "node:http";
import https, { type RequestOptions } from "node:https";
import { BlockList, isIP } from "node:net";
import { createSecureContext } from "node:tls";
import { FileAuth } from "@kubernetes/client-node/dist/file_auth.js";
import type { Clock } from "./clock.ts";
import type { Target } from "./kubeconfig.ts";

/** Connections that are kept alive. Streams and Leases have their own, so neither waits behind other requests. */
export interface Agents {
  pooled: http.Agent;
  unlimited: http.Agent;
}

export interface Access {
  headers: Record<string, string>;
  agents: Agents;
}

type Authenticator = (options: RequestOptions) => Promise<void>;

const POOL_SIZE = 64;
/** Below the idle limits of API servers and load balancers, so that they never close a connection as we reuse it. */
const IDLE_CONNECTION_MS = 30_000;
const REREAD_MS = 30_000;

/** KubeConfig costs 30 MB of memory to load, so an operator in a pod takes only the part that reads its token. */
async function authenticatorFor({ cluster, user, inCluster }: Target): Promise<Authenticator> {
  if (inCluster) {
    return async (options) => {
      options.ca = readFileSync(cluster.caFile ?? "");
      if (user.authProvider) await new FileAuth().applyAuthentication(user, options);
    };
  }
  const { KubeConfig } = await import("@kubernetes/client-node/dist/config.js");
  const config = new KubeConfig();
  config.loadExecCredentialPluginPolicyFromKuberc();
  // The client takes plain HTTP, as `kubectl proxy` serves, only with this flag.
  const skipTLSVerify = cluster.skipTLSVerify || cluster.server.startsWith("http:");
  config.loadFromClusterAndUser({ ...cluster, skipTLSVerify }, user);
  return (options) => config.applyToHTTPSOptions(options);
}

/** Node reads `HTTPS_PROXY` and `NO_PROXY` as kubectl does, but for loopback and address ranges. */
function bypassesProxy(server: string): boolean {
  const host = new URL(server).hostname.replace(/^\[|\]$/g, "");
  const family = (address: string): "ipv4" | "ipv6" => (isIP(address) === 6 ? "ipv6" : "ipv4");
  const direct = new BlockList();
  for (const range of `127.0.0.0/8,::1/128,${process.env.no_proxy ?? process.env.NO_PROXY}`.split(",")) {
    const [address = "", bits] = range.trim().split("/");
    const isRange = isIP(address) && /^\d+$/.test(bits ?? "") && Number(bits) <= (isIP(address) === 6 ? 128 : 32);
    if (isRange) direct.addSubnet(address, Number(bits), family(address));
  }
  return host === "localhost" || direct.check(host, family(host));
}

function agentsFor({ cluster, inCluster }: Target, options: RequestOptions): Agents {
  if (cluster.proxyUrl) {
    const agent = Object.assign(options.agent as http.Agent, { keepAlive: true });
    return { pooled: agent, unlimited: agent };
  }
  const { ca, cert, key, servername, rejectUnauthorized } = options;
  const Agent = cluster.server.startsWith("http:") ? http.Agent : https.Agent;
  const shared: https.AgentOptions = {
    keepAlive: true,
    keepAliveMsecs: 15_000,
    timeout: IDLE_CONNECTION_MS,
    // Parsed once, not for each connection. The agents resume TLS sessions by themselves.
    secureContext: createSecureContext({ ca, cert, key }),
    ...(servername && { servername }),
    ...(rejectUnauthorized === false && { rejectUnauthorized }),
    ...(!inCluster && !bypassesProxy(cluster.server) && { proxyEnv: process.env }),
  };
  return { pooled: new Agent({ ...shared, maxSockets: POOL_SIZE }), unlimited: new Agent(shared) };
}

/** A user's current token and certificates, and the connections made with them. */
export class Credentials {
  readonly #target: Target;
  readonly #clock: Clock;
  #authenticator: Authenticator | undefined;
  #current: { access: Promise<Access>; until: number } | undefined;
  #connections: { certificates: string; agents: Agents } | undefined;

  constructor(target: Target, clock: Clock) {
    this.#target = target;
    this.#clock = clock;
  }

  /** Requests that start together share one read, so a credential plugin runs once. */
  access(): Promise<Access> {
    if (this.#current && this.#clock.now() < this.#current.until) return this.#current.access;
    const access = this.#read().catch((error: Error) => {
      this.#current = undefined;
      throw new Error(`Cannot get the credentials of user "${this.#target.user.name}": ${error.message.trim()}`);
    });
    this.#current = { access, until: this.#clock.now() + REREAD_MS };
    return access;
  }

  /** Drops what the server has refused, unless another request already did. */
  forget(refused: Promise<Access>): void {
    if (this.#current?.access !== refused) return;
    this.#current = undefined;
    this.#authenticator = undefined;
  }

  /** When one connection has gone dead without a word, the idle ones have probably gone with it. */
  dropIdleConnections(): void {
    for (const agent of Object.values<http.Agent>({ ...this.#connections?.agents })) {
      for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
    }
  }

  async #read(): Promise<Access> {
    const headers: Record<string, string> = {};
    const options: RequestOptions = { headers };
    const authenticate = this.#authenticator ?? (await authenticatorFor(this.#target));
    this.#authenticator = authenticate;
    await authenticate(options);
    if (options.auth) headers.Authorization = `Basic ${Buffer.from(options.auth).toString("base64")}`;
    if (headers.Authorization) headers.Authorization = headers.Authorization.trim();
    const certificates = `${options.ca}${options.cert}`;
    if (this.#connections?.certificates !== certificates) {
      this.#connections = { certificates, agents: agentsFor(this.#target, options) };
    }
    return { headers, agents: this.#connections.agents };
  }
}
