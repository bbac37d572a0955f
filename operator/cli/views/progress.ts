import { styleText } from "node:util";
import { describeCounts } from "../../api/counts.ts";
import { type Counts, isFinal, type Phase } from "../../api/resources.ts";
import type { RunObjects } from "../../runs/find.ts";
import { buildTree, flattenTree, type TreeNode } from "../../runs/tree.ts";
import { workDone } from "../../runs/work-done.ts";
import { note } from "../output.ts";
import { elapsed, oneLine, printable } from "../text.ts";
import { barOf, labelOf, remarkOn, type TreeRow, treeRows } from "./tree.ts";

const REDRAW_MS = 200;
const LIVE_SIBLINGS = 8;
const COLOURS = { Running: "cyan", Succeeded: "green", Failed: "red", Cancelled: "yellow" } as const;

/** A run's progress on standard error: a line for each change. */
export class Progress {
  protected tree: TreeNode | undefined;
  protected counts: Counts | undefined;
  readonly #labels = new Map<string, string>();
  readonly #told = new Map<string, string>();

  update(run: RunObjects): void {
    this.tree = buildTree(run);
    this.counts = run.root.status?.counts;
    const nodes = flattenTree(this.tree);
    for (const node of nodes) if (node.name) this.#labels.set(node.name, labelOf(node));
    this.show(nodes);
  }

  labelOf(task: string): string | undefined {
    return this.#labels.get(task);
  }

  /** Prints a line among the progress. */
  say(text: string): void {
    note(printable(text));
  }

  /** Leaves the terminal alone while the user is asked something. */
  aside(talk: () => Promise<void>): Promise<void> {
    return talk();
  }

  finish(): void {}

  protected show(nodes: TreeNode[]): void {
    const news: { at: string; line: string }[] = [];
    for (const node of nodes) {
      const remark = remarkOn(node);
      const ended = isFinal(node.phase as Phase);
      const isCall = node.type === "task" || node.type === "approval";
      const isNews = isCall ? node.phase !== "Pending" || remark : node.phase === "Skipped" || (remark && !ended);
      // Without a terminal, a bar gets a line for each tenth.
      const state = `${node.phase} ${remark} ${ended ? "" : Math.floor(10 * (workDone(node)?.fraction ?? -1))}`;
      if (!isNews || this.#told.get(node.id) === state) continue;
      this.#told.set(node.id, state);
      const took = ended && node.startedAt ? ` in ${elapsed(node, Date.now())}` : "";
      const about = [node.plugin && `plugin ${node.plugin}`, barOf(node), oneLine(remark, 200)]
        .filter(Boolean)
        .join("; ");
      const line = `${node.phase.padEnd(9)} ${labelOf(node)}${took}${about && ` (${about})`}`;
      news.push({ at: node.finishedAt ?? node.startedAt ?? news.at(-1)?.at ?? "", line });
    }
    for (const { line } of news.sort((a, b) => a.at.localeCompare(b.at))) this.say(line);
  }
}

/** On a terminal: the call tree, drawn again in place. */
class LiveProgress extends Progress {
  readonly #timer = setInterval(() => this.#draw(), REDRAW_MS).unref();
  #rows: TreeRow[] = [];
  #drawn = 0;
  #still = false;
  #finished = false;

  override say(text: string): void {
    this.#write([]);
    super.say(text);
  }

  override async aside(talk: () => Promise<void>): Promise<void> {
    this.#write([]);
    this.#still = true;
    await talk().finally(() => {
      this.#still = false;
    });
  }

  override finish(): void {
    if (this.#finished) return;
    this.#finished = true;
    clearInterval(this.#timer);
    this.#write(this.#rows.map((row) => this.#line(row)));
    this.#drawn = 0;
  }

  protected override show(): void {
    if (this.tree) this.#rows = treeRows(this.tree, LIVE_SIBLINGS);
    this.#draw();
  }

  #draw(): void {
    if (this.#still || this.#finished) return;
    // What scrolls off the screen cannot be drawn again, so a tall tree is cut to where the work is.
    const room = Math.max((process.stderr.rows || 24) - 2, 2);
    const busy = this.#rows.findIndex(({ node }) => node?.phase === "Running" && node.children.length === 0);
    const from = Math.max(1, Math.min(busy - 2, this.#rows.length - room + 1));
    const rows = [...this.#rows.slice(0, 1), ...this.#rows.slice(from, from + room - 1)];
    this.#write(rows.map((row) => this.#line(row)));
  }

  #line({ node, title }: TreeRow): string {
    const counts = node === this.tree && this.counts ? describeCounts(this.counts) : "";
    const rest = node
      ? [elapsed(node, Date.now()), counts, barOf(node), remarkOn(node)].filter(Boolean).join("  ")
      : "";
    const stream = process.stderr;
    const colour = COLOURS[node?.phase as keyof typeof COLOURS] ?? "dim";
    return `${title.replace(/[○●✔✖⊘]/, (mark) => styleText(colour, mark, { stream }))}  ${styleText("dim", rest, { stream })}`;
  }

  /** Wrapping is off meanwhile, so that each line takes one row however wide its characters are. */
  #write(lines: string[]): void {
    if (this.#drawn === 0 && lines.length === 0) return;
    const up = this.#drawn > 0 ? `\x1b[${this.#drawn}F` : "";
    process.stderr.write(`${up}\x1b[?7l${lines.map((line) => `\x1b[2K${line}\n`).join("")}\x1b[?7h\x1b[J`);
    this.#drawn = lines.length;
  }
}

export const createProgress = (): Progress =>
  process.stderr.isTTY && process.env.TERM !== "dumb" ? new LiveProgress() : new Progress();
