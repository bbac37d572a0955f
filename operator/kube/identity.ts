import { readFileSync } from "node:fs";
import type { Cluster, Target, User } from "./kubeconfig.ts";

/** What proves to the server who we are. */
export interface Identity {
  authorization?: string;
  cert?: string;
  key?: string;
  /** In milliseconds since the epoch. */
  expiresAt?: number;
}

/** PEM text that a kubeconfig gives as a file, or inline in base64. */
function readPem(field: string, file: string | undefined, data: string | undefined): string | undefined {
  const pem = file ? readFileSync(file, "utf8") : Buffer.from(data ?? "", "base64").toString();
  if (pem && !pem.includes("-----BEGIN ")) {
    throw new Error(file ? `${field} ${file} is not in PEM form` : `${field}-data is not PEM text in base64`);
  }
  return pem || undefined;
}

export const authorityOf = (cluster: Cluster): string | undefined =>
  readPem("certificate-authority", cluster["certificate-authority"], cluster["certificate-authority-data"]);

/** The file wins while it can be read, since it is the one that gets renewed. */
function tokenOf({ token, tokenFile }: User): string | undefined {
  try {
    return ((tokenFile && readFileSync(tokenFile, "utf8").trim()) || token)?.trim();
  } catch (error) {
    if (token) return token.trim();
    throw error;
  }
}

function writtenIdentity(user: User): Identity {
  const { username, password = "" } = user;
  const token = tokenOf(user);
  const cert = readPem("client-certificate", user["client-certificate"], user["client-certificate-data"]);
  const key = cert && readPem("client-key", user["client-key"], user["client-key-data"]);
  if (cert && !key) throw new Error("client-certificate needs client-key or client-key-data");
  const basic = username && `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
  return { authorization: token ? `Bearer ${token}` : basic, cert, key };
}

/** KubeConfig costs 30 MB of memory, so it is loaded only for a user with an `auth-provider`. */
async function authProviderOf({ cluster, user }: Target): Promise<() => Promise<string | undefined>> {
  const { KubeConfig } = await import("@kubernetes/client-node/dist/config.js");
  const config = new KubeConfig();
  config.loadExecCredentialPluginPolicyFromKuberc();
  config.loadFromClusterAndUser(
    { name: cluster.name, server: cluster.server, skipTLSVerify: false },
    { name: user.name, authProvider: user["auth-provider"] },
  );
  return async () => {
    const headers: Record<string, string> = {};
    await config.applyToHTTPSOptions({ headers });
    return headers.Authorization?.trim();
  };
}

/** Gives a function that reads the user's identity. It reads files anew each time, and keeps what a plugin answered. */
export function identityReader(target: Target, now: () => number): () => Promise<Identity> {
  const { cluster, user } = target;
  let fromPlugin: Identity | undefined;
  let provider: (() => Promise<string | undefined>) | undefined;
  return async () => {
    const written = writtenIdentity(user);
    if (written.authorization) return written;
    if (user.exec && !written.cert) {
      if (!fromPlugin || now() >= (fromPlugin.expiresAt ?? Infinity)) {
        const { runExecPlugin } = await import("./exec-plugin.ts");
        fromPlugin = await runExecPlugin(user.exec, cluster, authorityOf(cluster));
      }
      return fromPlugin;
    }
    if (!user["auth-provider"]) return written;
    provider ??= await authProviderOf(target);
    return { ...written, authorization: await provider() };
  };
}

/** Node sends each character of a header as one byte, and the server reads UTF-8. */
const asBytes = (text: string): string => Buffer.from(text).toString("latin1");

const escapeHeaderName = (name: string): string =>
  asBytes(name).replace(/[^\w!#$&'*+.^`|~-]/g, (byte) => `%${Buffer.from(byte, "latin1").toString("hex")}`);

export function impersonationHeaders(user: User): Record<string, string[]> {
  const extra = Object.entries(user["as-user-extra"] ?? {});
  const fields: [string, (string | undefined)[] | undefined][] = [
    ["User", [user.as]],
    ["Uid", [user["as-uid"]]],
    ["Group", user["as-groups"]],
    ...extra.map(([key, values]): (typeof fields)[number] => [`Extra-${escapeHeaderName(key)}`, values]),
  ];
  const headers: Record<string, string[]> = {};
  for (const [field, values = []] of fields) {
    const given = values.filter((value) => value !== undefined);
    if (given.length > 0) headers[`Impersonate-${field}`] = given.map(asBytes);
  }
  return headers;
}
