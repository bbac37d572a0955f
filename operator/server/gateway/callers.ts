import type { IncomingMessage } from "node:http";
import { LRUCache } from "lru-cache";
import type { JsonObject } from "../../api/json.ts";
import { GROUP, sha256 } from "../../api/names.ts";
import { JobError } from "../../jobs/errors.ts";
import { KINDS, type Kube } from "../../kube/port.ts";

/** What the gateway does for a caller, as the requests that they could have made themselves. */
const RIGHTS = {
  run: { group: GROUP, resource: "workflows", verbs: ["create"] },
  read: { group: "", resource: "configmaps", verbs: ["get", "list"] },
  write: { group: "", resource: "configmaps", verbs: ["create", "update"] },
  delete: { group: "", resource: "configmaps", verbs: ["delete"] },
} as const;

export type Right = keyof typeof RIGHTS;

export interface GatewayUser {
  name: string;
  may(right: Right): Promise<boolean>;
}

/** Whose limits a request counts against. An account's anonymous visitors have their own, apart from its owner's. */
export interface Sender {
  account: string;
  anonymous: boolean;
}

export const shareOf = ({ account, anonymous }: Sender): string => (anonymous ? `${account}/anonymous` : account);

/** How long a revoked token or role may go on working. */
const REVIEW_TTL_MS = 10_000;

export const LOCAL_OWNER: GatewayUser = { name: "local", may: async () => true };

export function tokenOf({ headers }: IncomingMessage): string | undefined {
  return (headers["x-auth-token"] as string | undefined) || /^Bearer +(\S+)$/i.exec(headers.authorization ?? "")?.[1];
}

export async function requireRights(caller: GatewayUser | undefined, ...rights: Right[]): Promise<GatewayUser> {
  if (!caller) throw new JobError("Forbidden", "this needs a Kubernetes token, in X-Auth-Token or as a bearer token");
  const allowed = await Promise.all(rights.map((right) => caller.may(right)));
  const missing = rights.find((_right, at) => !allowed[at]);
  if (!missing) return caller;
  const { verbs, resource } = RIGHTS[missing];
  throw new JobError("Forbidden", `${caller.name} must be able to ${verbs.join(" and ")} ${resource} in this account`);
}

/** Asks the API server who holds a token and what they may do. */
export class GatewayUsers {
  readonly #kube: Kube;
  readonly #reviews = new LRUCache<string, Promise<JsonObject>>({ max: 5000, ttl: REVIEW_TTL_MS });

  constructor(kube: Kube) {
    this.#kube = kube;
  }

  async identify(token: string, namespace: string): Promise<GatewayUser> {
    const { authenticated, user } = await this.#review("TokenReview", { token });
    if (authenticated !== true) throw new JobError("Unauthorized", "the cluster does not accept this token");
    const { username, uid, groups, extra } = user as JsonObject;
    const may = async (right: Right): Promise<boolean> => {
      const { verbs, ...resource } = RIGHTS[right];
      const reviews = verbs.map((verb) => {
        const spec = { user: username, uid, groups, extra, resourceAttributes: { ...resource, namespace, verb } };
        return this.#review("SubjectAccessReview", spec as JsonObject);
      });
      return (await Promise.all(reviews)).every(({ allowed }) => allowed === true);
    };
    return { name: String(username), may };
  }

  #review(kind: "TokenReview" | "SubjectAccessReview", spec: JsonObject): Promise<JsonObject> {
    const key = sha256(JSON.stringify(spec));
    const known = this.#reviews.get(key);
    if (known) return known;
    const draft = { apiVersion: KINDS[kind].apiVersion, kind, metadata: {}, spec };
    const review = this.#kube.create(kind, draft).then(({ status }) => status ?? {});
    this.#reviews.set(key, review);
    // Only a yes is kept, so that a new role works at once.
    const forget = (): boolean => this.#reviews.delete(key);
    review.then((status) => status.authenticated || status.allowed || forget(), forget);
    return review;
  }
}
