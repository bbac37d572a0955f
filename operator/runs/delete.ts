import { isFinished, phaseOf, type Runnable } from "../api/resources.ts";
import { isConflict, type Kube } from "../kube/port.ts";
import { Refusal } from "./refusal.ts";

export function requireFinished(root: Runnable): void {
  if (isFinished(root)) return;
  const cure = "cancel it first, so that its finally steps run, or add --force";
  throw new Refusal(
    "NotApplicable",
    `cannot delete run "${root.metadata.name}": it is still ${phaseOf(root)}; ${cure}`,
  );
}

/** Deletes a run and all that it owns. Without `force` it must have ended, and a retry that has just begun saves it. */
export async function deleteRun(kube: Kube, root: Runnable, force: boolean): Promise<void> {
  const { namespace, name, uid, resourceVersion } = root.metadata;
  if (!force) requireFinished(root);
  try {
    await kube.delete(root.kind, namespace, name, force ? { uid } : { uid, resourceVersion });
  } catch (error) {
    if (!isConflict(error)) throw error;
    const fresh = await kube.get(root.kind, namespace, name);
    if (fresh?.metadata.uid !== uid) return;
    if (fresh.metadata.resourceVersion === resourceVersion) throw error;
    await deleteRun(kube, fresh, force);
  }
}
