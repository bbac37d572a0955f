import type http from "node:http";
import type https from "node:https";
import { isIP } from "node:net";
import { checkServerIdentity, createSecureContext, getCACertificates } from "node:tls";
import { createAgent, type ProxyServer } from "./agent.ts";
import type { Clock } from "./clock.ts";
import { authorityOf, type Identity, identityReader, impersonationHeaders } from "./identity.ts";
import type { Target } from "./kubeconfig.ts";
import { parseProxy, proxyFromEnvironment } from "./proxy-choice.ts";

/** Connections that are kept alive. Streams and Leases have their own, so neither waits behind other requests. */
export interface Agents {
  pooled: http.Agent;
  unlimited: http.Agent;
}

export interface Access {
  headers: Record<string, string | string[]>;
  agents: Agents;
}

const POOL_SIZE = 64;
/** Below the idle limits of API servers and load balancers, so that they never close a connection as we reuse it. */
const IDLE_CONNECTION_MS = 30_000;
const REREAD_MS = 30_000;

/** kubectl trusts what the machine trusts, and Node by itself only a list of its own. */
const machineAuthorities = (): string[] => [...getCACertificates("default"), ...getCACertificates("system")];

function proxyFor({ cluster, inCluster }: Target, ca: string | undefined): ProxyServer | undefined {
  // In a pod the variables are there for telemetry, and the API server is reached directly.
  if (inCluster) return undefined;
  const url = cluster["proxy-url"]
    ? parseProxy(cluster["proxy-url"], `The proxy-url of cluster "${cluster.name}"`)
    : proxyFromEnvironment(new URL(cluster.server), process.env);
  if (url?.protocol !== "https:") return url && { url };
  const rejectUnauthorized = !cluster["insecure-skip-tls-verify"];
  return { url, tls: { ca: [...machineAuthorities(), ...(ca ? [ca] : [])], rejectUnauthorized } };
}

function tlsOptions({ cluster }: Target, ca: string | undefined, { cert, key }: Identity): https.AgentOptions {
  const { "tls-server-name": name, "insecure-skip-tls-verify": insecure } = cluster;
  const trusted = ca ?? (insecure ? undefined : machineAuthorities());
  return {
    // Parsed once, not for each connection. As in Go, the authority may be an intermediate one.
    secureContext: createSecureContext({ ca: trusted, cert, key, allowPartialTrustChain: true }),
    ...(insecure && { rejectUnauthorized: false }),
    ...(name && !isIP(name) && { servername: name }),
    // TLS cannot send an address as the server's name, but the certificate can be checked against one.
    ...(name && isIP(name) && { checkServerIdentity: (_host, certificate) => checkServerIdentity(name, certificate) }),
  };
}

function agentsFor(target: Target, ca: string | undefined, identity: Identity): Agents {
  const server = new URL(target.cluster.server);
  const proxy = proxyFor(target, ca);
  const options: https.AgentOptions = {
    keepAlive: true,
    keepAliveMsecs: 15_000,
    timeout: IDLE_CONNECTION_MS,
    ...(server.protocol === "https:" && tlsOptions(target, ca, identity)),
  };
  return {
    pooled: createAgent(server, { ...options, maxSockets: POOL_SIZE }, proxy),
    unlimited: createAgent(server, options, proxy),
  };
}

/** A user's current token and certificates, and the connections made with them. */
export class Credentials {
  readonly #target: Target;
  readonly #clock: Clock;
  #readIdentity: (() => Promise<Identity>) | undefined;
  #current: { access: Promise<Access>; until: number } | undefined;
  #connections: { certificates: string; agents: Agents } | undefined;

  constructor(target: Target, clock: Clock) {
    this.#target = target;
    this.#clock = clock;
  }

  /** Requests share a read that is under way, so a credential plugin runs once however long a login takes. */
  access(): Promise<Access> {
    if (this.#current && this.#clock.now() < this.#current.until) return this.#current.access;
    const access = this.#read().then(
      ({ expiresAt = Infinity, ...read }) => {
        this.#current = { access, until: Math.min(this.#clock.now() + REREAD_MS, expiresAt) };
        return read;
      },
      (error: Error) => {
        this.#current = undefined;
        const { cluster, user } = this.#target;
        throw new Error(`Cannot connect to cluster "${cluster.name}" as user "${user.name}": ${error.message.trim()}`);
      },
    );
    this.#current = { access, until: Infinity };
    return access;
  }

  /** Drops what the server has refused, unless another request already did. */
  forget(refused: Promise<Access>): void {
    if (this.#current?.access !== refused) return;
    this.#current = undefined;
    this.#readIdentity = undefined;
  }

  /** When one connection has gone dead without a word, the idle ones have probably gone with it. */
  dropIdleConnections(): void {
    for (const agent of Object.values<http.Agent>({ ...this.#connections?.agents })) {
      for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
    }
  }

  async #read(): Promise<Access & Pick<Identity, "expiresAt">> {
    const { cluster, user } = this.#target;
    this.#readIdentity ??= identityReader(this.#target, () => this.#clock.now());
    const identity = await this.#readIdentity();
    const { authorization, cert, expiresAt } = identity;
    const ca = cluster.server.startsWith("https:") ? authorityOf(cluster) : undefined;
    const certificates = `${ca}${cert}`;
    if (this.#connections?.certificates !== certificates) {
      this.#connections = { certificates, agents: agentsFor(this.#target, ca, identity) };
    }
    const headers = { ...impersonationHeaders(user), ...(authorization && { Authorization: authorization }) };
    return { headers, agents: this.#connections.agents, expiresAt };
  }
}
