import pLimit from "p-limit";
import { ANNOTATION, sha256 } from "../../operator/api/names.ts";
import { ownerOf, type Pod, type Service } from "../../operator/api/resources.ts";
import { framePrefix } from "../../operator/pods/frames.ts";
import { addOne, follow, kube } from "./rig.ts";

/** No scheduler takes this service's pods, so the kubelet never sees them. Each "returns" 1. */
export const unscheduled: Service = { ...addOne, pod: { schedulerName: "nobody" } };

function finished(pod: Pod): Pod {
  const prefix = framePrefix(ownerOf(pod)?.uid ?? "", Number(pod.metadata.annotations?.[ANNOTATION.attempt]));
  const payload = '{"value":{"n":1}}';
  const message = `${prefix} result 0 ${btoa(payload)}\n${prefix} result end 1 ${sha256(payload)}\n`;
  const now = new Date().toISOString().replace(/\.\d+/, "");
  const state = { terminated: { exitCode: 0, reason: "Completed", message, startedAt: now, finishedAt: now } };
  const main = { name: "main", image: pod.spec.containers[0].image, imageID: "", ready: false, restartCount: 0, state };
  return { ...pod, status: { ...pod.status, phase: "Succeeded", containerStatuses: [main] } };
}

/** Stands in for more nodes than one machine can run: it marks each new pod finished, through the real API server. */
export async function startFinisher(onPod: (pod: Pod) => void = () => {}) {
  const limit = pLimit(16);
  return follow("Pod", (pod, type) => {
    if (type !== "ADDED") return;
    onPod(pod);
    void limit(() => kube.updateStatus("Pod", finished(pod)));
  });
}
