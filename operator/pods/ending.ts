import { needsStore } from "../api/bundles.ts";
import type { Pod, Service } from "../api/resources.ts";
import { failure } from "../engine/progress.ts";
import type { AttemptFailure } from "../engine/retry.ts";
import { type PodOutcome, reportedOutcome } from "./outcome.ts";
import type { Output } from "./output.ts";
import type { Exit, Trouble } from "./state.ts";
import { acknowledges } from "./template.ts";

// How an attempt ended, given what its pod reported and whether the cluster was stopping that pod.

/** A failure that counts against `retry.infrastructure`. */
export const lost = ({ reason, message }: Trouble): AttemptFailure => ({
  ...failure(reason, message),
  blame: "infrastructure",
  interrupted: true,
});

/** How the kubelet says that a pod passed its own limit on storage, rather than that the node ran short. */
const OVER_STORAGE_LIMIT = /ephemeral local storage usage exceeds|exceeded its local ephemeral storage limit/;

/** A pod whose files passed its storage limit was not lost: they would do the same in another. */
export function blamingFiles(service: Service, outcome: PodOutcome): PodOutcome {
  const isOver = outcome.state === "failed" && outcome.reason === "Evicted" && OVER_STORAGE_LIMIT.test(outcome.message);
  return isOver && needsStore(service) ? { ...outcome, reason: "DiskFull", blame: "service" } : outcome;
}

/** The result frame was heard on the attached stream. The container may not have exited yet. */
export function endAfterReport(payload: string, disruption: Trouble | undefined): PodOutcome {
  const outcome = reportedOutcome(payload);
  return outcome.state === "failed" && disruption ? lost(disruption) : outcome;
}

/** Whether the pod was asked to stop before its container exited. Both times are whole seconds, so a tie counts as yes. */
function wasStoppedBeforeExit({ metadata }: Pod, exit: Exit): boolean {
  if (!metadata.deletionTimestamp) return true;
  const askedAt = Date.parse(metadata.deletionTimestamp) - (metadata.deletionGracePeriodSeconds ?? 0) * 1000;
  return !(Date.parse(exit.finishedAt ?? "") < askedAt);
}

/** The container has exited, and `outcome` is what its exit code and output say. */
export function endAfterExit(
  pod: Pod,
  { exit, disruption }: { exit: Exit; disruption?: Trouble },
  outcome: PodOutcome,
  output: Output,
): PodOutcome {
  if (output.frames.stopped) {
    const message = `Pod ${pod.metadata.name} got SIGTERM before its work was done`;
    return lost(disruption ?? { reason: "Evicted", message });
  }
  // A program that is told to stop may exit with 0, its work undone. Only a runtime would have said so.
  const finished = outcome.state === "returned" && acknowledges(pod);
  if (disruption && !finished && (outcome.state === "failed" || wasStoppedBeforeExit(pod, exit)))
    return lost(disruption);
  return outcome.state === "failed" ? { ...outcome, exitCode: exit.exitCode } : outcome;
}
