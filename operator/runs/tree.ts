import { parseJson } from "../api/json.ts";
import { type Chain, isFinished, ownerOf, phaseOf, type Runnable, type Step, type Task } from "../api/resources.ts";
import { isArgsAlone, stepLabel } from "../api/steps.ts";
import { itemsUndone } from "../engine/batch-status.ts";
import type { RunObjects } from "./find.ts";
import { objectNode, type Relation, spanOf, type TreeNode, taskLabel, taskNode } from "./tree-node.ts";

export { flattenTree, type NodeState, type Relation, type TreeNode } from "./tree-node.ts";

type Child = Chain | Task;
type Owned = (owner: Runnable) => Child[];

const placeOf = ({ spec }: Child): number => spec.lineage?.index ?? 0;
const bornAt = ({ status, metadata }: Child): string => status?.startedAt ?? `${metadata.creationTimestamp}~`;
const inOrder = (a: Child, b: Child): number => placeOf(a) - placeOf(b) || (bornAt(a) < bornAt(b) ? -1 : 1);

/**
 * A run's call tree. Chains that are only plumbing have no node: a Workflow's or composite's steps hang directly under
 * it, and an enqueued chain of one call is that call.
 */
export function buildTree({ root, chains, tasks }: RunObjects): TreeNode {
  const byOwner = Map.groupBy([...chains, ...tasks], (child) => ownerOf(child)?.uid);
  const owned: Owned = ({ metadata }) => (byOwner.get(metadata.uid) ?? []).sort(inOrder);
  if (root.kind === "Task") return callNode(owned, root, "root");
  if (root.kind === "Chain") return objectNode(root, "root", root.metadata.name, stepNodes(owned, root));
  const withRole = (role: string): Chain[] => (owned(root) as Chain[]).filter((c) => c.spec.lineage?.role === role);
  return objectNode(root, "root", root.metadata.name, [
    ...withRole("main").flatMap((chain) => stepNodes(owned, chain, root.spec.chain)),
    ...withRole("finally").map((c) => objectNode(c, "finally", "finally", stepNodes(owned, c, root.spec.finally))),
  ]);
}

function callNode(owned: Owned, task: Task, relation: Relation): TreeNode {
  const byRole = Map.groupBy(owned(task) as Chain[], (chain) => chain.spec.lineage?.role);
  return taskNode(task, relation, [
    ...(byRole.get("body") ?? []).flatMap((chain) => stepNodes(owned, chain)),
    ...(byRole.get("finally") ?? []).map((chain) => objectNode(chain, "finally", "finally", stepNodes(owned, chain))),
    ...(byRole.get("child") ?? []).map((chain) => spawnedNode(owned, chain, "child")),
    ...(byRole.get("next") ?? []).map((chain) => spawnedNode(owned, chain, "next")),
  ]);
}

function spawnedNode(owned: Owned, chain: Chain, relation: Relation): TreeNode {
  const steps = stepNodes(owned, chain);
  const [only] = steps;
  if (only && steps.length === 1) return { ...only, relation };
  return objectNode(chain, relation, "chain", steps);
}

/** Steps that were moved to a ConfigMap are not read: their Tasks say enough. */
function stepsOf({ spec }: Chain): Step[] | undefined {
  return spec.steps ?? (spec.stepsRef?.json ? (parseJson(spec.stepsRef.json) as unknown as Step[]) : undefined);
}

function stepNodes(owned: Owned, chain: Chain, written?: Step[]): TreeNode[] {
  const steps = stepsOf(chain) ?? written;
  const byStep = Map.groupBy(owned(chain), (child) => child.spec.lineage?.step ?? 0);
  const length = steps?.length ?? Math.max(chain.status?.step ?? 0, ...[...byStep.keys()].map((at) => at + 1));
  return Array.from({ length }, (_, at) => {
    const members = byStep.get(at) ?? [];
    const step = steps?.[at];
    const [first] = members;
    const isOpen = !isFinished(chain) && (chain.status?.step ?? 0) <= at && !byStep.has(at + 1);
    const isGraph = step ? step.graph && !step.forEach : first?.spec.lineage?.after;
    if (isGraph) return graphNode(owned, chain, at, step, members as Chain[], isOpen);
    if (!first) return emptyStepNode(chain, at, step);
    const fansOut = step ? step.forEach !== undefined : first.kind === "Task" && members.length > 1;
    if (first.kind === "Task" && !fansOut) return callNode(owned, first, "step");
    const children = members.map((member) =>
      member.kind === "Task" ? callNode(owned, member, "item") : branchNode(owned, member, step),
    );
    return {
      id: `${chain.metadata.uid}/${at}`,
      type: fansOut ? "forEach" : "parallel",
      relation: "step",
      label:
        first.kind === "Task"
          ? taskLabel(first)
          : (first.spec.lineage?.stepName ?? (step?.graph ? "graph" : "parallel")),
      service: children[0]?.service,
      ...spanOf(children, isOpen),
      ...(fansOut && sizeOf(members)),
      children,
    };
  });
}

function sizeOf(members: Child[]): Pick<TreeNode, "width" | "failed"> {
  const { siblings, items } = members[0]?.spec.lineage ?? {};
  const failed = members.reduce((sum, member) => sum + (phaseOf(member) === "Failed" ? itemsUndone(member) : 0), 0);
  return { width: items ?? siblings, failed: failed || undefined };
}

/** A graph's step has a Chain of its own, which is only plumbing. */
function graphStepNode(owned: Owned, chain: Chain, written: Step | undefined): TreeNode {
  const own = objectNode(chain, "node", "step", []);
  const [only = own] = stepNodes(owned, chain, written && [written]);
  // A step that is skipped, or only computes, has no object to give it times.
  const { startedAt = own.startedAt, finishedAt = only.type === "step" ? own.finishedAt : undefined } = only;
  const label = written ? stepLabel(written) : only.label;
  return { ...only, relation: "node", label, after: chain.spec.lineage?.after ?? [], startedAt, finishedAt };
}

/** Steps that have not started are shown too, so that the graph keeps its shape. */
function graphNode(
  owned: Owned,
  chain: Chain,
  at: number,
  step: Step | undefined,
  members: Chain[],
  isOpen: boolean,
): TreeNode {
  const started = new Map(
    members.map((member) => [placeOf(member), graphStepNode(owned, member, step?.graph?.[placeOf(member)])]),
  );
  const whole = emptyStepNode(chain, at, step);
  const children = step?.graph?.map(
    (inner, index): TreeNode =>
      started.get(index) ?? {
        id: `${whole.id}/${index}`,
        type: "step",
        relation: "node",
        label: stepLabel(inner),
        service: inner.service,
        after: inner.after ?? [],
        phase: isOpen ? "Pending" : "NotRun",
        children: [],
      },
  ) ?? [...started.values()];
  const label = step?.name ?? members[0]?.spec.lineage?.stepName ?? "graph";
  const span =
    members.length > 0 &&
    spanOf(
      members.map((member) => objectNode(member, "node", label, [])),
      isOpen,
    );
  return { ...whole, type: "graph", label, ...(span && { ...span, reason: undefined, message: undefined }), children };
}

function branchNode(owned: Owned, chain: Chain, step: Step | undefined): TreeNode {
  const index = placeOf(chain);
  // With `forEach`, each item gets a Chain that holds all the branches.
  const relation = step?.forEach ? "item" : "branch";
  const steps = stepNodes(
    owned,
    chain,
    step?.forEach ? [{ parallel: step.parallel, graph: step.graph }] : step?.parallel?.[index]?.chain,
  );
  return { ...objectNode(chain, relation, relation, steps), index };
}

function emptyStepNode(chain: Chain, at: number, step: Step | undefined): TreeNode {
  const { step: reached = 0, skipped = [], tolerated = [], reason, message } = chain.status ?? {};
  const node: TreeNode = {
    id: `${chain.metadata.uid}/${at}`,
    type: "step",
    relation: "step",
    label: step ? stepLabel(step) : `step ${at}`,
    service: step?.service,
    phase: isFinished(chain) ? "NotRun" : "Pending",
    children: [],
  };
  if (skipped.includes(at)) return { ...node, phase: "Skipped", message: step?.when && `when: ${step.when}` };
  const failed = tolerated.find((each) => each.step === at);
  if (failed) return { ...node, phase: "Failed", reason: failed.reason, message: failed.message };
  if (at < reached && step?.forEach) return { ...node, type: "forEach", phase: "Succeeded" };
  if (at < reached) return { ...node, phase: step && isArgsAlone(step) ? "Succeeded" : "NotRun" };
  if (at === reached && phaseOf(chain) === "Failed") return { ...node, phase: "Failed", reason, message };
  return node;
}
