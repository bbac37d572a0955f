import { own } from "../../api/json.ts";
import { formatCount } from "../../api/limits.ts";
import type { Phase } from "../../api/resources.ts";
import { countItems, placeText } from "../../runs/item-places.ts";
import type { Display, RunTree, TreeNode } from "../../server/runs/wire.ts";
import { counted, plainText } from "./format.ts";

export type TaskNode = TreeNode & { name: string };

/** One entry of the drawn tree: a Task, a group of them, or a step that has none. Chains show only as links. */
export interface Item {
  /** A Task's name, which is what links and causes use; else the node's ID. */
  id: string;
  label: string;
  note?: string;
  phase: Phase | "Upcoming" | "Skipped";
  /** Neighbours with the same sequence are steps of one chain. */
  sequence?: string;
  /** The code of the Task above it enqueued it. */
  spawned?: boolean;
  /** It is a graph, and its children are the steps. */
  isGraph?: boolean;
  /** For a step of a graph: the labels of the steps that it comes after. */
  after?: string[];
  task?: TaskNode;
  display?: Display;
  /** The error, if it began here. */
  problem?: string;
  children: Item[];
  /** A service's `display.collapse` asks for it to start folded. */
  folded?: boolean;
  start?: number;
  /** None while it is under way. */
  end?: number;
}

type Rules = NonNullable<Display["collapse"]>;

export const isActive = ({ phase }: { phase: string }): boolean => phase === "Running" || phase === "Pending";

export const isTask = (node: TreeNode): node is TaskNode => node.type === "task" || node.type === "approval";

export function spanOf(
  state: Pick<TreeNode, "phase" | "createdAt" | "startedAt" | "finishedAt">,
): Pick<Item, "start" | "end"> {
  const began = state.startedAt ?? state.createdAt;
  if (began === undefined) return {};
  return { start: Date.parse(began), end: isActive(state) ? undefined : Date.parse(state.finishedAt ?? began) };
}

function foldOf(service: string, members: [Item, ...Item[]]): Item {
  const [{ id, sequence, spawned, start }] = members;
  const has = (phase: Phase): boolean => members.some((member) => member.phase === phase);
  const phase = (["Running", "Pending", "Failed", "Cancelled"] as const).find(has) ?? "Succeeded";
  const end = isActive({ phase }) ? undefined : members.reduce((last, item) => Math.max(last, item.end ?? 0), 0);
  const note = counted(members.length, "call");
  return {
    id: `${id}/fold`,
    label: service,
    note,
    phase,
    sequence,
    spawned,
    start,
    end,
    children: members,
    folded: true,
  };
}

/** Puts each stretch of Tasks that a `self` rule names behind one folded entry. */
function foldSelves(items: Item[], rules: Rules): Item[] {
  const stretches: { service?: string; members: [Item, ...Item[]] }[] = [];
  for (const item of items) {
    const service = own(rules, item.task?.service ?? "") === "self" ? item.task?.service : undefined;
    const last = stretches.at(-1);
    if (service !== undefined && last?.service === service) last.members.push(item);
    else stretches.push({ service, members: [item] });
  }
  return stretches.map(({ service, members }) => (service === undefined ? members[0] : foldOf(service, members)));
}

function lookOf(node: TreeNode, width: number): Pick<Item, "phase" | "note"> {
  const { type, phase, label, service, reason, message, item } = node;
  if (phase === "Skipped") return { phase, note: message ? `skipped, ${message}` : "skipped" };
  if (phase === "NotRun") return { phase: "Skipped", note: "not run" };
  if (type === "step") return { phase: phase === "Pending" ? "Upcoming" : phase, note: reason };
  if (type === "forEach") {
    const failed = node.failed ? `, ${formatCount(node.failed)} failed` : "";
    return { phase, note: `for each of ${counted(node.width ?? width, "item")}${failed}` };
  }
  if (type === "graph") return { phase: phase === "Pending" ? "Upcoming" : phase, note: counted(width, "step") };
  if (type === "parallel") return { phase, note: `${width} in parallel` };
  if (node.relation === "item") return { phase, note: item === undefined ? `#${placeText(node)}` : plainText(item) };
  return { phase, note: service === label ? undefined : service };
}

export function buildItems(nodes: Iterable<TreeNode>, displays: RunTree["displays"]): Item[] {
  const byParent = Map.groupBy(nodes, (node) => node.parent);

  function itemsUnder(parent: string | undefined, rules: Rules): Item[] {
    const members = byParent.get(parent)?.sort((a, b) => a.position - b.position);
    const items = members?.flatMap((node) => itemsOf(node, rules)) ?? [];
    // A graph's steps are drawn one by one, so none is folded into another.
    return members?.[0]?.relation === "node" ? items : foldSelves(items, rules);
  }

  function itemsOf(node: TreeNode, inherited: Rules): Item | Item[] {
    const spawned = node.relation === "child" || node.relation === "next";
    const task = isTask(node) ? node : undefined;
    const display = task && own(displays, task.service ?? "")?.at(task.layer ?? -1);
    const rules = display?.collapse ? { ...inherited, ...display.collapse } : inherited;
    const children = itemsUnder(node.id, rules);
    if (node.type === "workflow" || (node.type === "chain" && node.relation !== "finally"))
      return children.map((step, at) => (at === 0 ? { ...step, spawned } : step));
    const beganHere = task ? (task.cause?.task ?? task.name) === task.name : children.length === 0;
    return {
      id: task?.name ?? node.id,
      label: node.label,
      ...lookOf(node, countItems(byParent.get(node.id) ?? [])),
      ...spanOf(node),
      sequence: node.relation === "step" || node.relation === "finally" ? node.parent : node.id,
      spawned,
      isGraph: node.type === "graph",
      after: node.after,
      task,
      display,
      problem: node.phase === "Failed" && beganHere ? (node.cause?.message ?? node.message) : undefined,
      children,
      folded: task && own(rules, task.service ?? "") === "descendants",
    };
  }

  return itemsUnder(undefined, {});
}

/** The entries from the top down to the one with this ID; empty when there is none. */
export function pathTo(items: Item[], id: string | undefined): Item[] {
  if (id === undefined) return [];
  for (const item of items) {
    if (item.id === id) return [item];
    const below = item.children.length > 0 ? pathTo(item.children, id) : undefined;
    if (below?.length) return [item, ...below];
  }
  return [];
}

export function* everyItem(items: Item[]): Generator<Item> {
  for (const item of items) {
    yield item;
    if (item.children.length > 0) yield* everyItem(item.children);
  }
}
