import { own } from "../api/json.ts";
import { type Attempt, isFinal, type Phase, phaseOf, type Runnable, type Task } from "../api/resources.ts";
import { describeFiles, filesIn } from "./files/describe.ts";
import { currentStatus } from "./summary.ts";

/** How a node hangs under its parent. */
export type Relation =
  | "root"
  /** Chained: it starts when the sibling step before it has ended. */
  | "step"
  /** One item of a `forEach`. */
  | "item"
  | "branch"
  /** A step of a graph: it starts when the siblings in its `after` have passed. */
  | "node"
  | "finally"
  /** Spawned: the parent Task's code enqueued it. */
  | "child"
  /** The parent Task handed over to it. */
  | "next";

export type NodeState = Phase | "Skipped" | "NotRun";

/** A node of a run's call tree. It is plain JSON. */
export interface TreeNode {
  /** The object's UID, or `CHAIN_UID/STEP` for a step that has no object of its own. */
  id: string;
  /** `step` is a step with no object: skipped, still to come or never reached. */
  type: "workflow" | "chain" | "task" | "approval" | "forEach" | "parallel" | "graph" | "step";
  relation: Relation;
  /** What to call it: the step's name, or else its service. */
  label: string;
  /** The Workflow's, Chain's or Task's name. */
  name?: string;
  phase: NodeState;
  reason?: string;
  message?: string;
  service?: string;
  /** The plugin that supplied the service. */
  plugin?: string;
  layer?: number;
  /** Its place among items or branches. */
  index?: number;
  /** For a batch: how many items it has, from `index` to `lastIndex`. */
  items?: number;
  lastIndex?: number;
  /** For a `forEach`: how many items it has, started or not, and how many of them have failed. */
  width?: number;
  failed?: number;
  /** For a step of a graph: the labels of the siblings that it comes after. */
  after?: string[];
  attempts?: Attempt[];
  /** The files that a Task gave, in a few words. */
  files?: string;
  createdAt?: string;
  startedAt?: string;
  finishedAt?: string;
  children: TreeNode[];
}

export function objectNode(object: Runnable, relation: Relation, label: string, children: TreeNode[]): TreeNode {
  const { reason, message, finishedAt } = currentStatus(object) ?? {};
  return {
    id: object.metadata.uid,
    type: object.kind === "Workflow" ? "workflow" : "chain",
    relation,
    label,
    name: object.metadata.name,
    phase: phaseOf(object),
    reason,
    message,
    createdAt: object.metadata.creationTimestamp,
    startedAt: object.status?.startedAt,
    finishedAt,
    children,
  };
}

export const taskLabel = ({ spec }: Task): string => spec.lineage?.stepName ?? spec.service ?? "approval";

/** From the status alone, which leaves out a long list. */
function filesGiven(task: Task): string | undefined {
  const { resultFiles, results } = currentStatus(task) ?? {};
  if (!resultFiles) return undefined;
  const values = resultFiles.map((name) => own(results, name));
  return values.includes(undefined) ? `files in ${resultFiles.join(", ")}` : describeFiles(filesIn(values));
}

export function taskNode(task: Task, relation: Relation, children: TreeNode[]): TreeNode {
  const batch = task.spec.batch?.items;
  return {
    ...objectNode(task, relation, taskLabel(task), children),
    type: task.spec.approval ? "approval" : "task",
    service: task.spec.service,
    plugin: task.status?.plugin,
    layer: task.spec.layer,
    index: relation === "item" ? (batch?.[0] ?? task.spec.lineage?.index) : undefined,
    items: batch?.length,
    lastIndex: batch?.at(-1),
    attempts: task.status?.attempts,
    files: filesGiven(task),
  };
}

/** The phase and times of a group, from its members. `open` says that more members may come. */
export function spanOf(members: TreeNode[], open: boolean): Pick<TreeNode, "phase" | "startedAt" | "finishedAt"> {
  const phases = new Set(members.map((member) => member.phase as Phase));
  let startedAt: string | undefined;
  let finishedAt: string | undefined;
  for (const member of members) {
    if (member.startedAt && (!startedAt || member.startedAt < startedAt)) startedAt = member.startedAt;
    if (member.finishedAt && (!finishedAt || member.finishedAt > finishedAt)) finishedAt = member.finishedAt;
  }
  if (open || ![...phases].every(isFinal)) return { phase: "Running", startedAt };
  const phase = phases.has("Failed") ? "Failed" : phases.has("Cancelled") ? "Cancelled" : "Succeeded";
  return { phase, startedAt, finishedAt };
}

/** Every node, parents first. */
export function flattenTree(node: TreeNode, into: TreeNode[] = []): TreeNode[] {
  into.push(node);
  for (const child of node.children) flattenTree(child, into);
  return into;
}
