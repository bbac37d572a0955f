import { ANNOTATION, LABEL } from "../api/names.ts";
import { isRoot, type Pod, type Resource, type Runnable } from "../api/resources.ts";
import type { Objects } from "../kube/port.ts";
import type { Context } from "./context.ts";

/** Larger pages outlive V8's young generation, so a long list would leave tens of megabytes of garbage behind. */
export const FINISHED_ROOTS_PER_PAGE = 40;

export const isLabelledFinished = ({ metadata }: Resource): boolean => metadata.labels?.[LABEL.finished] !== undefined;

/** Takes an object that needs no more work out of the operator's watches. It conflicts if the object has changed. */
export async function labelFinished({ kube }: Pick<Context, "kube">, object: Runnable | Pod): Promise<void> {
  const { namespace, name, uid, resourceVersion } = object.metadata;
  const startedAt = object.kind !== "Pod" && isRoot(object) && object.status?.startedAt;
  // A pod's phase can still be Running after its container has ended.
  const value = object.kind === "Pod" ? "true" : (object.status?.phase ?? "");
  await kube.patch(object.kind, namespace, name, {
    metadata: {
      uid,
      resourceVersion,
      labels: { [LABEL.finished]: value },
      ...(startedAt && { annotations: { [ANNOTATION.startedAt]: startedAt } }),
    },
  });
}

/** Puts an object back into the watches, and into the cache at once. */
export function unlabelFinished<K extends Runnable["kind"]>(
  { kube }: Pick<Context, "kube">,
  kind: K,
  { metadata: { namespace, name, uid } }: Resource,
): Promise<Objects[K]> {
  return kube.patch(kind, namespace, name, {
    metadata: { uid, labels: { [LABEL.finished]: null }, annotations: { [ANNOTATION.startedAt]: null } },
  });
}
