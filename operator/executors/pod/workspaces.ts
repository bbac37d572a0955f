import type { Draft, Pod } from "../../api/resources.ts";
import { hasCode, type Kube } from "../../kube/port.ts";
import { onSameNode, WORKSPACE_LABEL, workspaceClaimOf } from "../../pods/same-node.ts";

/** Changed only to make the scheduler try a pod again. */
const RESCHEDULE_LABEL = "baton.dev/reschedule";

/**
 * Keeps the pods that share a ReadWriteOnce workspace on one node. The scheduler does not know that such a volume
 * attaches to one node at a time, and a pod that it put elsewhere would wait there until the others had ended.
 */
export async function placeByWorkspace(kube: Kube, pod: Draft<Pod>): Promise<Draft<Pod>> {
  const claimName = workspaceClaimOf(pod.spec);
  if (claimName === undefined) return pod;
  const claim = await kube.get("PersistentVolumeClaim", pod.metadata.namespace ?? "", claimName);
  const modes = claim?.spec?.accessModes;
  // A claim that is not there yet counts as ReadWriteOnce, since one node suits any claim.
  const shared = Array.isArray(modes) && modes.some((mode) => mode === "ReadWriteMany" || mode === "ReadOnlyMany");
  return shared ? pod : onSameNode(pod, claimName);
}

const workspaceOf = (pod: Pod | undefined): string | undefined => {
  const hash = pod?.metadata.labels?.[WORKSPACE_LABEL];
  const ended = pod?.status?.phase === "Succeeded" || pod?.status?.phase === "Failed";
  return hash === undefined || ended ? undefined : `${pod?.metadata.namespace}/${hash}`;
};

/**
 * When the last pod of a workspace leaves its node, as in a drain, the waiting ones are free to go to another. The
 * scheduler notices that only at its next sweep, up to five minutes later, unless a waiting pod's labels change.
 */
export class WorkspaceWaiters {
  readonly #kube: Kube;
  readonly #wake: (workspace: string) => void;
  /** The pods of each workspace that have not ended, by UID. */
  readonly #pods = new Map<string, Map<string, Pod>>();

  constructor(kube: Kube, wake: (workspace: string) => void) {
    this.#kube = kube;
    this.#wake = wake;
  }

  podChanged(before: Pod | undefined, after: Pod | undefined): void {
    const [from, to] = [workspaceOf(before), workspaceOf(after)];
    if (before && from) this.#pods.get(from)?.delete(before.metadata.uid);
    if (after && to) this.#pods.set(to, (this.#pods.get(to) ?? new Map()).set(after.metadata.uid, after));
    if (!from || from === to) return;
    if (this.#pods.get(from)?.size === 0) this.#pods.delete(from);
    else if (before?.spec.nodeName) this.#wake(from);
  }

  async reconcile(workspace: string): Promise<undefined> {
    const pods = (): Pod[] => [...(this.#pods.get(workspace)?.values() ?? [])];
    for (const { metadata } of pods()) {
      // Once one of them has a node, the scheduler tries the rest by itself.
      if (pods().some(({ spec }) => spec.nodeName)) return;
      const labels = { [RESCHEDULE_LABEL]: String(Number(metadata.labels?.[RESCHEDULE_LABEL] ?? 0) + 1) };
      await this.#kube
        .patch("Pod", metadata.namespace, metadata.name, { metadata: { labels } })
        .catch((error: unknown) => {
          if (!hasCode(error, 404)) throw error;
        });
    }
  }
}
