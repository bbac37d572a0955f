import { LABEL } from "../api/names.ts";
import { type Cause, type Counts, type Phase, phaseOf, type Runnable } from "../api/resources.ts";
import { stepLabel } from "../api/steps.ts";

/** A run as a row of a list. */
export interface RunSummary {
  id: string;
  namespace: string;
  kind: Runnable["kind"];
  uid: string;
  phase: Phase;
  reason?: string;
  message?: string;
  /** The names of its top-level steps. */
  chain: string[];
  plugins: string[];
  /** Only a verified name. */
  submitter?: string;
  schedule?: string;
  trigger?: string;
  suspended: boolean;
  counts?: Counts;
  toleratedFailures?: number;
  cause?: Cause;
  createdAt: string;
  startedAt?: string;
  finishedAt?: string;
}

/** An object's status, unless a retry has been asked for since it was written. */
export const currentStatus = <T extends Runnable>(object: T): T["status"] =>
  phaseOf(object) === object.status?.phase ? object.status : undefined;

function topSteps(root: Runnable): string[] {
  if (root.kind === "Task") return [root.spec.service ?? "approval"];
  return ((root.kind === "Workflow" ? root.spec.chain : root.spec.steps) ?? []).map(stepLabel);
}

export function summarize(root: Runnable): RunSummary {
  const { kind, metadata, spec, status } = root;
  const { reason, message, cause, finishedAt, toleratedFailures } = currentStatus(root) ?? {};
  return {
    id: metadata.name,
    namespace: metadata.namespace,
    kind,
    uid: metadata.uid,
    phase: phaseOf(root),
    reason,
    message,
    chain: topSteps(root),
    plugins: spec.plugins ?? [],
    submitter: status?.people?.find(({ action }) => action === "Submitted")?.user,
    schedule: metadata.labels?.[LABEL.schedule],
    trigger: metadata.labels?.[LABEL.trigger],
    suspended: spec.suspend === true && !finishedAt,
    counts: status?.counts,
    toleratedFailures,
    cause,
    createdAt: metadata.creationTimestamp,
    startedAt: status?.startedAt,
    finishedAt,
  };
}
