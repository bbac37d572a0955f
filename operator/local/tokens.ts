import { randomBytes } from "node:crypto";
import type { JsonObject } from "../api/json.ts";
import type { Metadata, Pod } from "../api/resources.ts";

const API_AUDIENCE = "https://kubernetes.default.svc";

type PodIdentity = Pick<Metadata, "namespace" | "name" | "uid">;

/** Service account tokens that are bound to a pod, and good for as long as that pod exists. */
export class PodTokens {
  readonly #grants = new Map<string, { pod: PodIdentity; account: string; audience: string }>();
  readonly #exists: (pod: PodIdentity) => boolean;

  constructor(exists: (pod: PodIdentity) => boolean) {
    this.#exists = exists;
  }

  issue({ metadata: { namespace, name, uid }, spec }: Pod, audience = API_AUDIENCE): string {
    const token = randomBytes(32).toString("base64url");
    this.#grants.set(token, { pod: { namespace, name, uid }, account: spec.serviceAccountName ?? "default", audience });
    return token;
  }

  /** The status of a TokenReview. */
  review({ token, audiences }: { token?: string; audiences?: string[] } = {}): JsonObject {
    const grant = this.#grants.get(token ?? "");
    if (!grant) return { user: {}, error: "invalid bearer token" };
    const { pod, account, audience } = grant;
    if (!(audiences?.length ? audiences : [API_AUDIENCE]).includes(audience))
      return { user: {}, error: `token audiences ["${audience}"] is invalid for the target audiences` };
    if (!this.#exists(pod)) return { user: {}, error: "service account token has been invalidated" };
    return {
      authenticated: true,
      audiences: [audience],
      user: {
        username: `system:serviceaccount:${pod.namespace}:${account}`,
        groups: ["system:serviceaccounts", `system:serviceaccounts:${pod.namespace}`, "system:authenticated"],
        extra: {
          "authentication.kubernetes.io/pod-name": [pod.name],
          "authentication.kubernetes.io/pod-uid": [pod.uid],
        },
      },
    };
  }
}
