import type { JsonObject } from "../api/json.ts";
import { LABEL } from "../api/names.ts";
import { hasWorkLeft, isFinished, phaseOf, type Runnable } from "../api/resources.ts";
import { hasCode, type Kube } from "../kube/port.ts";
import { Refusal } from "./refusal.ts";
import { signControl } from "./signing.ts";

/** Each control takes a run's root, sets a field that kubectl could set, and returns the root as changed. */
export type Control = (kube: Kube, root: Runnable) => Promise<Runnable>;

async function setSpec(
  kube: Kube,
  { kind, metadata }: Runnable,
  spec: JsonObject,
  annotations?: Record<string, string>,
): Promise<Runnable> {
  try {
    // The operator would take the label off too, but until then a list would show the run as finished.
    const watched = { uid: metadata.uid, labels: { [LABEL.finished]: null }, ...(annotations && { annotations }) };
    return await kube.patch(kind, metadata.namespace, metadata.name, { metadata: watched, spec });
  } catch (error) {
    const gone = hasCode(error, 404) || (hasCode(error, 409, 422) && /\buid\b/i.test(error.message));
    throw gone ? new Refusal("NotFound", `run "${metadata.name}" has been deleted`) : error;
  }
}

const refusal = (verb: string, { metadata }: Runnable, why: string): Refusal =>
  new Refusal("NotApplicable", `cannot ${verb} run "${metadata.name}": ${why}`);

export function requireUnfinished(verb: string, root: Runnable): void {
  if (isFinished(root)) throw refusal(verb, root, `it has already ended (${phaseOf(root)})`);
}

export const cancelRun: Control = async (kube, root) => {
  requireUnfinished("cancel", root);
  return setSpec(kube, root, { cancel: true }, await signControl(kube, "cancelledBy", root.spec.retryCount));
};

export const suspendRun: Control = async (kube, root) => {
  requireUnfinished("suspend", root);
  if (root.spec.cancel) throw refusal("suspend", root, "it is being cancelled");
  return setSpec(kube, root, { suspend: true });
};

export const resumeRun: Control = async (kube, root) => {
  requireUnfinished("resume", root);
  if (!root.spec.suspend) throw refusal("resume", root, "it is not suspended");
  return setSpec(kube, root, { suspend: null });
};

/** Refuses a run that cannot be retried. */
export function nextRetryCount(root: Runnable): number {
  if (!hasWorkLeft(root.status)) throw refusal("retry", root, "it succeeded; submit it again for a new run");
  if (!isFinished(root)) throw refusal("retry", root, `it is still ${phaseOf(root)}; wait for it, or cancel it first`);
  return Math.max(root.spec.retryCount ?? 0, root.status?.retryCount ?? 0) + 1;
}

export const retryRun: Control = async (kube, root) => {
  const retryCount = nextRetryCount(root);
  const spec = { retryCount, cancel: null, suspend: null, ...(root.kind === "Task" && { decision: null }) };
  return setSpec(kube, root, spec, await signControl(kube, "retriedBy", retryCount));
};
