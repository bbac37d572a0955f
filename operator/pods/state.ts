import { MAIN_CONTAINER } from "../api/names.ts";
import { type Reason, reportedReason } from "../api/reasons.ts";
import type { ContainerState, Pod } from "../api/resources.ts";

export interface Trouble {
  reason: Reason;
  message: string;
}

export type Exit = NonNullable<ContainerState["terminated"]>;

/** What a pod's status says of its main container. Other containers, such as injected ones, do not count. */
export type PodState =
  | { state: "starting"; trouble?: Trouble; broken?: boolean }
  | { state: "running"; unreachableSince?: number }
  | { state: "exited"; exit: Exit; disruption?: Trouble }
  | ({ state: "lost" } & Trouble)
  | ({ state: "refused" } & Trouble);

/** Waiting will not mend these, unless someone pushes the image or creates the Secret. */
const BROKEN = new Set([
  "ErrImagePull",
  "ImagePullBackOff",
  "ErrImageNeverPull",
  "InvalidImageName",
  "CreateContainerConfigError",
  "CreateContainerError",
  "RunContainerError",
]);
/** The reasons that a working kubelet gives for a pod that is not ready. Any other comes from the node controller. */
const KUBELET_NOT_READY = new Set(["ContainersNotReady", "ReadinessGatesNotReady", "PodCompleted", "PodFailed"]);
/** A node that fails a pod for one of these was short of room, or going away; elsewhere the pod may work. */
const NODE_FAULT =
  /^(Evicted|NodeLost|NodeAffinity|NodeShutdown|Shutdown|Terminated|Preempting|UnexpectedAdmissionError|OutOf.*|Taint.*)$/;
/** How long past its grace period a pod on a silent node is still believed to run. */
const SILENCE_MS = 5000;

export const mainState = (pod: Pod): ContainerState =>
  pod.status?.containerStatuses?.find(({ name }) => name === MAIN_CONTAINER)?.state ?? {};

const conditionOf = (pod: Pod, type: string, status: string) =>
  pod.status?.conditions?.find((condition) => condition.type === type && condition.status === status);

function disruptionOf(pod: Pod): Trouble | undefined {
  const { reason = "", message } = pod.status ?? {};
  const target = conditionOf(pod, "DisruptionTarget", "True");
  const name = pod.metadata.name;
  if (NODE_FAULT.test(reason) || target) {
    const nodeGone =
      reason === "NodeLost" || ["DeletionByPodGC", "DeletionByTaintManager"].includes(target?.reason ?? "");
    return {
      reason: nodeGone ? "NodeLost" : "Evicted",
      message: `Pod ${name} was stopped: ${message ?? target?.message ?? reason}`,
    };
  }
  return pod.metadata.deletionTimestamp ? { reason: "PodDeleted", message: `Pod ${name} was deleted` } : undefined;
}

export function podState(pod: Pod): PodState {
  const { waiting, running, terminated } = mainState(pod);
  const disruption = disruptionOf(pod);
  if (terminated?.reason === "ContainerStatusUnknown" || terminated?.reason === "Unknown") {
    return {
      state: "lost",
      ...(disruption ?? { reason: "NodeLost", message: `The node lost track of pod ${pod.metadata.name}` }),
    };
  }
  if (terminated) return { state: "exited", exit: terminated, disruption };
  // A node may list a disruption well before it acts, and may yet call it off.
  if (disruption && (pod.metadata.deletionTimestamp || pod.status?.phase === "Failed"))
    return { state: "lost", ...disruption };
  if (pod.status?.phase === "Failed") {
    return {
      state: "refused",
      reason: reportedReason(pod.status.reason ?? "PodFailed"),
      message: pod.status.message ?? "The pod failed before its work began",
    };
  }
  if (running) {
    const unready = conditionOf(pod, "Ready", "False");
    const silent = unready && !KUBELET_NOT_READY.has(unready.reason ?? "");
    return {
      state: "running",
      unreachableSince: silent ? Date.parse(unready.lastTransitionTime ?? "") || undefined : undefined,
    };
  }
  if (waiting?.reason && BROKEN.has(waiting.reason)) {
    // The kubelet alternates between the two as it retries.
    const reason = waiting.reason === "ErrImagePull" ? "ImagePullBackOff" : reportedReason(waiting.reason);
    return { state: "starting", broken: true, trouble: { reason, message: waiting.message ?? reason } };
  }
  const unscheduled = conditionOf(pod, "PodScheduled", "False");
  return {
    state: "starting",
    trouble: unscheduled && { reason: "Unschedulable", message: unscheduled.message ?? "No node can take the pod" },
  };
}

/** When the pod's work is over, or is taken to be; Infinity while nothing is stopping it. */
export function stopsAt(pod: Pod | undefined): number {
  if (!pod || mainState(pod).terminated || pod.status?.phase === "Failed" || pod.status?.phase === "Succeeded")
    return 0;
  return pod.metadata.deletionTimestamp ? Date.parse(pod.metadata.deletionTimestamp) + SILENCE_MS : Infinity;
}
