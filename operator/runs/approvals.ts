import { jsonType, own } from "../api/json.ts";
import { didYouMean, type Problem } from "../api/problems.ts";
import { type Decision, isFinished, phaseOf, type Task } from "../api/resources.ts";
import { isConflict, type Kube } from "../kube/port.ts";
import { fitsType, OVERSIZED_INTEGER, oversizedIntegers } from "./convert.ts";
import { type RunObjects, tasksOf } from "./find.ts";
import { Refusal, refuseProblems } from "./refusal.ts";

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

function checkDecision({ spec }: Task, { approved, values = {} }: Decision): Problem[] {
  const params = spec.approval?.params ?? {};
  const messages = oversizedIntegers(values).map(([name]) => `"${name}": ${OVERSIZED_INTEGER}`);
  for (const [name, value] of Object.entries(values)) {
    const param = own(params, name);
    if (!param) messages.push(`the approval takes no value "${name}"${didYouMean(name, Object.keys(params))}`);
    else if (!fitsType(value, param.type)) messages.push(`"${name}" must be ${param.type}, not ${jsonType(value)}`);
  }
  for (const [name, param] of approved ? Object.entries(params) : []) {
    const required = !param.optional && param.default === undefined;
    if (required && !Object.hasOwn(values, name)) messages.push(`the approval needs a value for "${name}"`);
  }
  return messages.map((message) => ({ reason: "InvalidArgument", path: [], message }));
}

/** Approves or rejects. Of two people who answer at once, the second is refused. */
export async function decide(kube: Kube, approval: Task, decision: Decision): Promise<Task> {
  const { namespace, name, uid } = approval.metadata;
  let task: Task | undefined = approval;
  for (let tries = 1; task?.metadata.uid === uid; tries++) {
    const why = whyNotWaiting(task);
    if (why) throw new Refusal("NotApplicable", `Task "${name}" ${why}`);
    refuseProblems(checkDecision(task, decision));
    try {
      // A merge patch would drop nulls within the values.
      return await kube.update("Task", { ...task, spec: { ...task.spec, decision } });
    } catch (error) {
      if (!isConflict(error) || tries === TRIES) throw error;
    }
    task = await kube.get("Task", namespace, name);
  }
  throw new Refusal("NotFound", `Task "${name}" has been deleted`);
}
