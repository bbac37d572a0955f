import { canonicalJson } from "../../api/json.ts";
import { LABEL } from "../../api/names.ts";
import { isAlreadyExists, isConflict, KINDS } from "../../kube/port.ts";
import type { Context } from "../../state/context.ts";

export const SANDBOX_POLICY = "baton-sandbox";

const DENY_ALL = { podSelector: { matchLabels: { [LABEL.sandbox]: "true" } }, policyTypes: ["Ingress", "Egress"] };
const TRIES = 3;

/** Keeps a deny-all NetworkPolicy over the sandbox pods of each namespace. */
export class SandboxPolicies {
  readonly #context: Pick<Context, "kube" | "log">;
  readonly #checking = new Map<string, Promise<void>>();

  constructor(context: Pick<Context, "kube" | "log">) {
    this.#context = context;
  }

  /** Resolves once the policy is as it should be. Nothing is remembered, but calls that overlap share one check. */
  ensure(namespace: string): Promise<void> {
    const check =
      this.#checking.get(namespace) ?? this.#settle(namespace).finally(() => this.#checking.delete(namespace));
    this.#checking.set(namespace, check);
    return check;
  }

  async #settle(namespace: string): Promise<void> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.#repair(namespace);
      } catch (error) {
        if (tries === TRIES || !(isAlreadyExists(error) || isConflict(error))) throw error;
      }
    }
  }

  async #repair(namespace: string): Promise<void> {
    const { kube, log } = this.#context;
    const found = await kube.get("NetworkPolicy", namespace, SANDBOX_POLICY);
    if (!found) {
      await kube.create("NetworkPolicy", {
        apiVersion: KINDS.NetworkPolicy.apiVersion,
        kind: "NetworkPolicy",
        metadata: { name: SANDBOX_POLICY, namespace, labels: { "app.kubernetes.io/managed-by": "baton" } },
        spec: DENY_ALL,
      });
    } else if (canonicalJson(found.spec) !== canonicalJson(DENY_ALL)) {
      await kube.update("NetworkPolicy", { ...found, spec: DENY_ALL });
      log.warn({ namespace, policy: SANDBOX_POLICY }, "restored the sandbox's NetworkPolicy, which had been altered");
    }
  }
}
