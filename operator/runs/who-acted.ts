import { isRoot, type Runnable, rootOf, type Task } from "../api/resources.ts";
import { isDecision, type StepAction } from "./people.ts";
import { taskLabel } from "./tree-node.ts";

/** What people have done to an object, oldest first. For a run, that includes the decisions on its `tasks`. */
export function whoActed(object: Runnable, tasks: Task[] = []): StepAction[] {
  const own = object.status?.people ?? [];
  if (!isRoot(object)) return own.filter(isDecision);
  // Anyone can give another run's Task this run's label.
  const decisions = tasks
    .filter((task) => !isRoot(task) && rootOf(task).uid === object.metadata.uid)
    .flatMap((task) => whoActed(task).map((decision) => ({ ...decision, step: taskLabel(task) })));
  return [...own, ...decisions].sort((a, b) => Date.parse(a.at) - Date.parse(b.at));
}
