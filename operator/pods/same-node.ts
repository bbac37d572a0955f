import { sha256 } from "../api/names.ts";
import type { Draft, Pod, PodSpec } from "../api/resources.ts";

/** On pods that must share a node: a hash of their claim's name, which may be too long for a label. */
export const WORKSPACE_LABEL = "baton.dev/workspace";

export const workspaceClaimOf = ({ volumes }: PodSpec): string | undefined =>
  volumes?.find(({ name }) => name === "baton-workspace")?.persistentVolumeClaim?.claimName;

/**
 * Gives a pod an affinity for the other pods of its claim. While none of them is on a node, the scheduler lets it go
 * anywhere, because it matches the affinity itself.
 */
export function onSameNode(pod: Draft<Pod>, claimName: string): Draft<Pod> {
  const { metadata, spec } = pod;
  const matchLabels = { [WORKSPACE_LABEL]: sha256(claimName).slice(0, 32) };
  const term = { topologyKey: "kubernetes.io/hostname", labelSelector: { matchLabels } };
  const own = spec.affinity?.podAffinity;
  const preferred = own?.preferredDuringSchedulingIgnoredDuringExecution ?? [];
  // The scheduler looks for one pod that matches every required term, so a second term could rule out all nodes.
  const podAffinity = own?.requiredDuringSchedulingIgnoredDuringExecution?.length
    ? {
        ...own,
        preferredDuringSchedulingIgnoredDuringExecution: [...preferred, { weight: 100, podAffinityTerm: term }],
      }
    : { ...own, requiredDuringSchedulingIgnoredDuringExecution: [term] };
  return {
    ...pod,
    metadata: { ...metadata, labels: { ...metadata.labels, ...matchLabels } },
    spec: { ...spec, affinity: { ...spec.affinity, podAffinity } },
  };
}
