import { randomBytes } from "node:crypto";
import { kubectl } from "./commands.ts";

export const freshNamespaceName = (): string => `baton-test-${randomBytes(4).toString("hex")}`;

/** Makes a namespace that enforces `restricted`, and waits until it can take pods. */
export async function createNamespace(name: string): Promise<void> {
  const metadata = { name, labels: { "pod-security.kubernetes.io/enforce": "restricted" } };
  await kubectl(["create", "-f", "-"], { input: JSON.stringify({ apiVersion: "v1", kind: "Namespace", metadata }) });
  await kubectl(["-n", name, "wait", "--for=create", "serviceaccount/default", "--timeout=2m"]);
}

export async function deleteNamespace(name: string): Promise<void> {
  await kubectl(["delete", "namespace", name, "--wait=false", "--ignore-not-found"]);
}
