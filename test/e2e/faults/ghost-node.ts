import type { TestContext } from "vitest";
import { kubectl } from "../../support/commands.ts";
import { provide } from "./scene.ts";

/** No scheduler answers to this name, so the test decides where each pod goes. */
export const PLACED_BY_HAND = "by-hand";

export async function bind(namespace: string, pod: string, node: string): Promise<void> {
  const binding = { apiVersion: "v1", kind: "Binding", metadata: { name: pod }, target: { kind: "Node", name: node } };
  await kubectl(["-n", namespace, "create", "-f", "-"], { input: JSON.stringify(binding) });
}

export async function reportPod(namespace: string, pod: string, phase: string, state: object): Promise<void> {
  const ready = phase === "Running";
  const status = {
    phase,
    conditions: [{ type: "Ready", status: ready ? "True" : "False", lastTransitionTime: new Date().toISOString() }],
    containerStatuses: [{ name: "main", image: "any", imageID: "", ready, restartCount: 0, state }],
  };
  await kubectl(["-n", namespace, "patch", "pod", pod, "--subresource=status", "-p", JSON.stringify({ status })]);
}

/**
 * Puts a pod on a second node, whose last word is that both are well. The cluster's own node controller then finds
 * the node dead, as it would any other, while the real node goes on serving the other tests.
 */
export async function strand(test: TestContext, namespace: string, pod: string): Promise<void> {
  const now = new Date().toISOString();
  const conditions = [{ type: "Ready", status: "True", lastHeartbeatTime: now, lastTransitionTime: now }];
  const name = `ghost-${pod}`.slice(0, 63);
  await provide(test, {
    apiVersion: "v1",
    kind: "Node",
    metadata: { name },
    spec: { unschedulable: true },
    status: { conditions },
  });
  test.onTestFinished(
    async () => void (await kubectl(["-n", namespace, "delete", "pod", pod, "--force", "--ignore-not-found"])),
  );
  await bind(namespace, pod, name);
  await reportPod(namespace, pod, "Running", { running: { startedAt: now } });
}
