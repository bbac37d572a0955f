import { formatPath } from "../api/problems.ts";
import { type Decision, isFinished, phaseOf, type Task } from "../api/resources.ts";
import { judgeApproval } from "../engine/approval.ts";
import { ApiError, hasCode, isConflict, type Kube } from "../kube/port.ts";
import { OVERSIZED_INTEGER, oversizedIntegers } from "../manifests/integers.ts";
import { type RunObjects, tasksOf } from "./find.ts";
import { Refusal } from "./refusal.ts";
import { signControl } from "./signing.ts";

const TRIES = 5;

function whyNotWaiting(task: Task): string | undefined {
  const { approval, decision, cancel } = task.spec;
  if (!approval) return "is not an approval";
  if (decision) return `has already been ${decision.approved ? "approved" : "rejected"}`;
  if (isFinished(task)) return `has already ended (${phaseOf(task)})`;
  return cancel ? "is being cancelled" : undefined;
}

export const awaitsDecision = (task: Task): boolean => whyNotWaiting(task) === undefined;

export const pendingApprovals = (run: RunObjects): Task[] => tasksOf(run).filter(awaitsDecision);

function checkDecision({ spec }: Task, decision: Decision): void {
  const [rounded] = oversizedIntegers(decision.values);
  if (rounded) throw new Refusal("Invalid", `${formatPath(rounded)}: ${OVERSIZED_INTEGER}`);
  const verdict = judgeApproval(spec.approval ?? {}, decision);
  if (verdict.state === "mistaken") throw new Refusal("Invalid", verdict.message);
}

/** The API server puts the names of Baton's own policy and binding before its message. */
function plainly(error: unknown): unknown {
  const [, why] =
    (hasCode(error, 403) && /\.people' with binding '[^']*' denied request: (.*)/.exec(error.message)) || [];
  return why ? new ApiError(403, "Forbidden", why) : error;
}

/** Approves or rejects. Of two people who answer at once, the second is refused. */
export async function decide(kube: Kube, approval: Task, decision: Decision): Promise<Task> {
  const { namespace, name, uid } = approval.metadata;
  let task: Task | undefined = approval;
  for (let tries = 1; task?.metadata.uid === uid; tries++) {
    const why = whyNotWaiting(task);
    if (why) throw new Refusal("NotApplicable", `Task "${name}" ${why}`);
    checkDecision(task, decision);
    const annotations = {
      ...task.metadata.annotations,
      ...(await signControl(kube, "decidedBy", task.spec.retryCount)),
    };
    try {
      // A merge patch would drop nulls within the values.
      return await kube.update("Task", {
        ...task,
        metadata: { ...task.metadata, annotations },
        spec: { ...task.spec, decision },
      });
    } catch (error) {
      if (!isConflict(error) || tries === TRIES) throw plainly(error);
    }
    task = await kube.get("Task", namespace, name);
  }
  throw new Refusal("NotFound", `Task "${name}" has been deleted`);
}
