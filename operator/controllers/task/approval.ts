import { durationMs } from "../../api/duration.ts";
import { guardOf, isRestricted, namedFor } from "../../api/people.ts";
import type { Approval, Task, TaskStatus } from "../../api/resources.ts";
import { judgeApproval } from "../../engine/approval.ts";
import { type Failure, failure } from "../../engine/progress.ts";
import { clockStart, failedWith, SUCCEEDED, WITHDRAWN } from "../../engine/status.ts";
import { waiting } from "../../engine/task-status.ts";
import type { TaskUpdate } from "../../executors/executor.ts";
import type { Context } from "../../state/context.ts";
import { enforcementRefusal, submission, withAction } from "../people.ts";
import { withResults } from "./finish.ts";
import { isUnwanted } from "./withdraw.ts";

/** The admission policy sees only the Task, so it finds the run's submitter in the Task's status. */
function withSubmitter({ cache }: Context, task: Task, status: TaskStatus): TaskStatus {
  const submitted = submission(cache.liveRoot(task)?.status);
  return submitted && !submission(status) ? { ...status, people: [submitted, ...(status.people ?? [])] } : status;
}

async function restrictionRefusal(
  context: Context,
  task: Task,
  status: TaskStatus,
  isDecided: boolean,
): Promise<Failure | undefined> {
  if (context.settings.operator.local) return undefined;
  // A run is checked for approvals as it starts, when the steps that its scripts will enqueue are not known.
  if (!guardOf(task) || (task.spec.approval?.excludeSubmitter && !submission(status)?.user)) {
    const cure = "put it in a composite service, and enqueue that";
    return failure("NotAllowed", `a script cannot enqueue an approval that limits who may decide it; ${cure}`);
  }
  return isDecided ? enforcementRefusal(context, task) : undefined;
}

export async function awaitApproval(
  context: Context,
  task: Task,
  approval: Approval,
  before: TaskStatus,
): Promise<TaskUpdate> {
  const { decision, timeout } = task.spec;
  const status = approval.excludeSubmitter ? withSubmitter(context, task, before) : before;
  const verdict = decision && judgeApproval(approval, decision);
  const isDecided = verdict?.state === "failed" || verdict?.state === "succeeded";
  const refusal = isRestricted(approval) ? await restrictionRefusal(context, task, status, isDecided) : undefined;
  if (refusal) return { status: { ...status, ending: failedWith(refusal) } };
  if (isDecided) {
    const action = decision?.approved ? "Approved" : "Rejected";
    const decided = {
      ...(await withAction(context, task, status, { action, name: namedFor("decidedBy", task) })),
      decision,
    };
    if (verdict.state === "failed") return { status: { ...decided, ending: failedWith(verdict) } };
    const ending = { ...SUCCEEDED, reason: "Approved", message: decision?.comment };
    return { status: { ...(await withResults(context, task, decided, verdict.results)), ending } };
  }
  if (await isUnwanted(context, task, status)) return { status: { ...status, ending: WITHDRAWN } };
  const now = context.clock.now();
  const giveUpAt = timeout ? clockStart(status) + durationMs(timeout) : Infinity;
  if (now >= giveUpAt)
    return { status: { ...status, ending: failedWith(failure("Timeout", `nobody decided within ${timeout}`)) } };
  const message = verdict?.state === "mistaken" ? verdict.message : (approval.message ?? "Waiting for approval");
  return waiting(status, now, "AwaitingApproval", message, giveUpAt);
}
