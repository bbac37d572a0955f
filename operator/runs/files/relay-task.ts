import { readFileSync } from "node:fs";
import { API_VERSION, LABEL, sha256 } from "../../api/names.ts";
import type { Draft, Task } from "../../api/resources.ts";
import { assetPath } from "../../assets.ts";

/** The `baton.dev/role` of a relay's Task. It is no run of the user's, so lists and telemetry leave it out. */
export const RELAY_ROLE = "relay";
/** How long a relay waits for a sign of its client. */
export const RELAY_PATIENCE_SECONDS = 60;

/** Whoever can read the Task learns only the hash of `key`. */
export function relayTask(namespace: string, key: string, instance: string | undefined): Draft<Task> {
  const keyHash = sha256(key);
  return {
    apiVersion: API_VERSION,
    kind: "Task",
    metadata: {
      namespace,
      name: `baton-relay-${keyHash.slice(0, 12)}`,
      labels: { [LABEL.role]: RELAY_ROLE, ...(instance && { [LABEL.instance]: instance }) },
    },
    spec: {
      service: "relay",
      args: { key_hash: keyHash, patience: RELAY_PATIENCE_SECONDS },
      services: {
        relay: {
          description: "Carries one client's files to and from the store.",
          params: { key_hash: { type: "string" }, patience: { type: "integer" } },
          children: true,
          script: { language: "node", source: readFileSync(assetPath("relay.mjs"), "utf8") },
        },
      },
      retry: { limit: 0, infrastructure: 0 },
      timeout: "24h",
      ttl: "5s",
      ttlAfterFailure: "5s",
    },
  };
}
