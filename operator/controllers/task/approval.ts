import { durationMs } from "../../api/duration.ts";
import type { Approval, Task, TaskStatus } from "../../api/resources.ts";
import { judgeApproval } from "../../engine/approval.ts";
import { failure } from "../../engine/progress.ts";
import { clockStart, failedWith, SUCCEEDED, WITHDRAWN } from "../../engine/status.ts";
import { waiting } from "../../engine/task-status.ts";
import type { TaskUpdate } from "../../executors/executor.ts";
import type { Context } from "../../state/context.ts";
import { withResults } from "./finish.ts";
import { isUnwanted } from "./withdraw.ts";

export async function awaitApproval(
  context: Context,
  task: Task,
  approval: Approval,
  status: TaskStatus,
): Promise<TaskUpdate> {
  const { decision, timeout } = task.spec;
  const verdict = decision && judgeApproval(approval, decision);
  if (verdict?.state === "failed") return { status: { ...status, decision, ending: failedWith(verdict) } };
  if (verdict?.state === "succeeded") {
    const ending = { ...SUCCEEDED, reason: "Approved", message: decision?.comment };
    return { status: { ...(await withResults(context, task, status, verdict.results)), decision, ending } };
  }
  if (await isUnwanted(context, task, status)) return { status: { ...status, ending: WITHDRAWN } };
  const now = context.clock.now();
  const giveUpAt = timeout ? clockStart(status) + durationMs(timeout) : Infinity;
  if (now >= giveUpAt)
    return { status: { ...status, ending: failedWith(failure("Timeout", `nobody decided within ${timeout}`)) } };
  const message = verdict?.state === "mistaken" ? verdict.message : (approval.message ?? "Waiting for approval");
  return waiting(status, now, "AwaitingApproval", message, giveUpAt);
}
