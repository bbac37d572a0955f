import { MAIN_CONTAINER } from "../api/names.ts";
import { type Reason, reportedReason } from "../api/reasons.ts";
import type { ContainerState, Pod } from "../api/resources.ts";

export interface Trouble {
  reason: Reason;
  message: string;
}

/** The main container's, unless an init container failed and so it never ran. */
export type Exit = NonNullable<ContainerState["terminated"]> & { initContainer?: string };

/** What a pod's status says of its main container. Injected containers count only where they keep it from starting. */
export type PodState =
  | { state: "starting"; trouble?: Trouble; broken?: boolean }
  | { state: "running"; unreachableSince?: number }
  | { state: "exited"; exit: Exit; disruption?: Trouble }
  | ({ state: "lost" } & Trouble)
  | ({ state: "refused" } & Trouble);

/** The waiting reasons of a start that is going well. Waiting will mend no other, unless someone pushes the image, say. */
const STARTING = new Set(["ContainerCreating", "PodInitializing"]);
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

function waitingTrouble(
  { reason, message }: ContainerState["waiting"] = {},
  initContainer?: string,
): Trouble | undefined {
  const ordinary = !reason || STARTING.has(reason);
  if (ordinary && !message) return undefined;
  return {
    // The kubelet alternates between ErrImagePull and ImagePullBackOff as it retries.
    reason: ordinary ? "PodStarting" : reason === "ErrImagePull" ? "ImagePullBackOff" : reportedReason(reason),
    message: `${initContainer ? `init container ${initContainer}: ` : ""}${message ?? reason}`,
  };
}

function failedInitContainer({ status }: Pod): Exit | undefined {
  const failed = status?.initContainerStatuses?.findLast(({ state }) => state?.terminated?.exitCode);
  return failed?.state?.terminated && { ...failed.state.terminated, initContainer: failed.name };
}

/**
 * A kubelet that evicts a pod may report the container's exit first, and the eviction only with the pod's final phase.
 * It has then taken the pod's sandbox down already, which after an ordinary exit it has yet to do.
 */
const awaitsFinalPhase = (pod: Pod): boolean =>
  pod.status?.phase === "Running" && conditionOf(pod, "PodReadyToStartContainers", "False") !== undefined;

export function podState(pod: Pod): PodState {
  const { waiting, running, terminated } = mainState(pod);
  const disruption = disruptionOf(pod);
  if (terminated?.reason === "ContainerStatusUnknown" || terminated?.reason === "Unknown") {
    return {
      state: "lost",
      ...(disruption ?? { reason: "NodeLost", message: `The node lost track of pod ${pod.metadata.name}` }),
    };
  }
  if (terminated && !disruption && awaitsFinalPhase(pod)) return { state: "running" };
  if (terminated) return { state: "exited", exit: terminated, disruption };
  // A node may list a disruption well before it acts, and may yet call it off.
  if (disruption && (pod.metadata.deletionTimestamp || pod.status?.phase === "Failed"))
    return { state: "lost", ...disruption };
  if (pod.status?.phase === "Failed") {
    const exit = pod.status.reason ? undefined : failedInitContainer(pod);
    if (exit) return { state: "exited", exit };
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
  for (const { name, state } of [
    ...(pod.status?.initContainerStatuses ?? []),
    { name: undefined, state: { waiting } },
  ]) {
    const trouble = waitingTrouble(state?.waiting, name);
    // A sidecar that is crashing may be waiting for something that is on its way.
    if (trouble)
      return { state: "starting", broken: !["PodStarting", "CrashLoopBackOff"].includes(trouble.reason), trouble };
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
