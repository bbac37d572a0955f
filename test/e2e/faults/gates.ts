import { kubectl } from "../../support/commands.ts";
import { until } from "../../support/until.ts";

/** Makes the file that a pod's script waits for. The script may then end so soon that it takes this command with it. */
export async function openGate(namespace: string, pod: string, path: string): Promise<void> {
  const query = ["get", "pod", pod, "--ignore-not-found", "-o=jsonpath={.status.containerStatuses[0].state.running}"];
  const hasEnded = async () => (await kubectl(["-n", namespace, ...query])) === "";
  await kubectl(["-n", namespace, "exec", pod, "--", "touch", path]).catch((error) =>
    until(hasEnded, { intervalMs: 250, explain: () => error.message }),
  );
}

/** Waits until the kubelet has rotated `text` out of the start of a pod's log. A read in mid-rotation can fail. */
export async function rotatedAway(namespace: string, pod: string, text: string): Promise<void> {
  const head = () => kubectl(["-n", namespace, "logs", pod, "--limit-bytes=100"]);
  const isGone = async () => !(await head().catch(() => text)).includes(text);
  await until(isGone, { intervalMs: 500, timeoutMs: 180_000, explain: head });
}
