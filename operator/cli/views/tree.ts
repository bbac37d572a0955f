import { countItems, placeText } from "../../runs/item-places.ts";
import type { NodeState, TreeNode } from "../../runs/tree.ts";
import { workDone } from "../../runs/work-done.ts";
import { elapsed, formatDuration, oneLine, plural } from "../text.ts";

export interface TreeRow {
  node?: TreeNode;
  /** The tree's lines and the node's label. */
  title: string;
}

/** Of a node's items, spawned children or graph steps, more than this are folded. */
const SIBLINGS_SHOWN = 20;

const BAR_CHARACTERS = 20;

const MARKS: Record<NodeState, string> = {
  Pending: "○",
  Running: "●",
  Succeeded: "✔",
  Failed: "✖",
  Cancelled: "⊘",
  Skipped: "-",
  NotRun: "·",
};

export const labelOf = (node: TreeNode): string =>
  node.index === undefined ? node.label : `${node.label}[${placeText(node)}]`;

function titleOf(node: TreeNode): string {
  const attempts = node.attempts?.at(-1)?.number ?? 0;
  const tags = [
    node.service !== undefined && node.service !== node.label && node.service,
    node.type === "forEach" && `forEach, ${plural(node.width ?? countItems(node.children), "item")}`,
    node.failed && `${node.failed} failed`,
    node.after?.length && `after ${node.after.join(", ")}`,
    node.relation === "child" && "child",
    node.relation === "next" && "hand-over",
    node.plugin && `plugin ${node.plugin}`,
    attempts > 1 && `attempt ${attempts}`,
    new Set(node.attempts?.flatMap(({ code }) => code ?? [])).size > 1 && `mended to ${node.attempts?.at(-1)?.code}`,
  ].filter(Boolean);
  return oneLine(`${MARKS[node.phase]} ${labelOf(node)}${tags.length > 0 ? ` (${tags.join(", ")})` : ""}`);
}

/** The children worth showing, in order: every step, and of the rest first those that failed or are running. */
function shownChildren({ children }: TreeNode, limit: number): TreeNode[] {
  const foldable = children.filter(({ relation }) => ["item", "child", "node"].includes(relation));
  if (foldable.length <= limit) return children;
  const rank = ({ phase }: TreeNode): number => ["Running", "Failed"].indexOf(phase);
  const folded = new Set(foldable.toSorted((a, b) => rank(b) - rank(a)).slice(limit));
  return children.filter((child) => !folded.has(child));
}

function foldedTitle(all: TreeNode[], shown: TreeNode[]): string {
  const visible = new Set(shown);
  const byPhase = Map.groupBy(
    all.filter((child) => !visible.has(child)),
    ({ phase }) => phase,
  );
  return `… ${all.length - shown.length} more: ${[...byPhase].map(([phase, { length }]) => `${length} ${phase}`).join(", ")}`;
}

/** A tree as rows. Chained steps hang on solid lines, and spawned children on dashed ones. */
export function treeRows(root: TreeNode, limit = SIBLINGS_SHOWN): TreeRow[] {
  const rows: TreeRow[] = [];
  const add = (node: TreeNode, lead: string, margin: string): void => {
    rows.push({ node, title: lead + titleOf(node) });
    const shown = shownChildren(node, limit);
    const folds = shown.length < node.children.length;
    for (const [at, child] of shown.entries()) {
      const last = at === shown.length - 1 && !folds;
      const line = child.relation === "child" || child.relation === "next" ? "╌" : "─";
      add(child, `${margin}${last ? "└" : "├"}${line} `, margin + (last ? "   " : "│  "));
    }
    if (folds) rows.push({ title: `${margin}└─ ${foldedTitle(node.children, shown)}` });
  };
  add(root, "", "");
  return rows;
}

/** Why a node waits or how it ended. A failure is told where it began, not again on each ancestor. */
export function remarkOn({ phase, reason, message, children }: TreeNode): string {
  if (
    phase === "Failed" &&
    children.some((child) => child.phase === "Failed" && message?.endsWith(child.message ?? ""))
  )
    return "";
  if (reason === phase) return phase === "Succeeded" ? oneLine(message ?? "") : "";
  return oneLine([reason, message].filter(Boolean).join(": "));
}

/** As in "██████░░░░ 60/100", for a Task that reports its progress. */
export function barOf(node: TreeNode): string {
  const work = workDone(node);
  return work
    ? `${"█".repeat(Math.floor(work.fraction * BAR_CHARACTERS)).padEnd(BAR_CHARACTERS, "░")} ${work.text}`
    : "";
}

/** The cells of `baton get`'s table. */
export function treeTable(root: TreeNode, now: number, limit?: number): string[][] {
  const origin = Date.parse(root.startedAt ?? "");
  const cells = ({ node, title }: TreeRow): string[] => {
    if (!node) return [title];
    const start = node.startedAt && root.startedAt ? `+${formatDuration(Date.parse(node.startedAt) - origin)}` : "";
    const task = node.type === "task" || node.type === "approval" ? node.name : undefined;
    const remarks = [remarkOn(node), node.files].filter(Boolean);
    return [
      title,
      node.phase,
      start,
      elapsed(node, now),
      task ?? "",
      [barOf(node), oneLine(remarks.join(": "), 120)].filter(Boolean).join("  "),
    ];
  };
  return [["STEP", "PHASE", "START", "DURATION", "TASK", "MESSAGE"], ...treeRows(root, limit).map(cells)];
}
