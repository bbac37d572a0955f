import { hasCode, type Kube } from "../../kube/port.ts";
import type { Session } from "./wire.ts";

const SAMPLE = 500;

/** The namespace that a service account's token names. Only a hint, so the signature does not matter. */
function namespaceInToken(authorization: string): string | undefined {
  try {
    const claims = JSON.parse(Buffer.from(authorization.split(".")[1] ?? "", "base64url").toString());
    const namespace: unknown = claims["kubernetes.io"].namespace;
    return typeof namespace === "string" ? namespace : undefined;
  } catch {
    return undefined;
  }
}

async function namespacesWith(kube: Kube, kind: "Workflow" | "Library"): Promise<string[]> {
  try {
    const { items } = await kube.list(kind, { limit: SAMPLE, metadataOnly: true });
    return items.map(({ metadata }) => metadata.namespace);
  } catch (error) {
    if (hasCode(error, 403)) return [];
    throw error;
  }
}

/** Where a caller might look. Asking the API server also proves the token before anything is told. */
export async function sessionOf(kube: Kube, authorization: string, served: readonly string[]): Promise<Session> {
  const inUse = (await Promise.all([namespacesWith(kube, "Workflow"), namespacesWith(kube, "Library")])).flat();
  const own = namespaceInToken(authorization);
  const offered = served.length > 0 ? served : inUse;
  const namespace = (own && offered.includes(own) ? own : (offered[0] ?? own)) ?? "default";
  return { namespace, namespaces: [...new Set([namespace, ...served, ...inUse])].sort() };
}
