import { timestamp } from "../../api/duration.ts";
import { type Json, own, parseJson } from "../../api/json.ts";
import { inputsOf, type Runnable, type Task, type ValueRef } from "../../api/resources.ts";
import { sleep, systemClock } from "../../kube/clock.ts";
import type { Kube } from "../../kube/port.ts";
import { type RunObjects, tasksOf } from "../../runs/find.ts";
import { currentStatus } from "../../runs/summary.ts";
import { buildTree, type TreeNode as NestedNode } from "../../runs/tree.ts";
import { readCatalog } from "../../runs/values.ts";
import { watchRun } from "../../runs/watch.ts";
import { orUnavailable } from "./details.ts";
import { summaryOf } from "./run-list.ts";
import type { Events } from "./streams.ts";
import type { Display, RunTree, TreeDelta, TreeNode } from "./wire.ts";

type Extras = Pick<TreeNode, "cause" | "html" | "item" | "values" | "moreValues">;
type TasksByName = ReadonlyMap<string | undefined, Task>;

/** A value, if reading it takes no request: it is inline, or a small result of a Task of the run. */
function valueAtHand({ json, from, configMap = "", key = "", index }: ValueRef, tasks: TasksByName): Json | undefined {
  if (json !== undefined) return parseJson(json);
  const source = tasks.get(from)?.status;
  return index === undefined && source?.resultsRefs?.includes(configMap) ? own(source.results, key) : undefined;
}

/** What a node needs beyond its place in the tree. A template's words are a superset of the names that it uses. */
function extrasOf(task: Task, tasks: TasksByName, { show = [], html = "" }: Display = {}): Extras {
  const status = currentStatus(task);
  const inputs = inputsOf(task);
  const values: [string, Json][] = [];
  let moreValues: true | undefined;
  for (const name of new Set([...show, ...(html.match(/\w+/g) ?? [])])) {
    const [isResult, ref] = [status?.resultNames?.includes(name), own(inputs, name)];
    const value = isResult ? own(status?.results, name) : ref && valueAtHand(ref, tasks);
    if (value !== undefined) values.push([name, value]);
    else if (isResult || ref) moreValues = true;
  }
  // Within nested fan-outs, nothing says which item is the inner one.
  const [item, otherItem] = Object.values(inputs ?? {}).filter((ref) => ref.origin === "item");
  return {
    cause: status?.cause,
    html: task.status?.display,
    item: item && !item.each && !otherItem ? valueAtHand(item, tasks) : undefined,
    values: values.length > 0 ? Object.fromEntries(values) : undefined,
    moreValues,
  };
}

/** Turns a run's snapshots into flat trees, and works on each version of a Task only once. */
export class TreeReader {
  readonly #kube: Kube;
  #catalog = "";
  #displays: RunTree["displays"] = {};
  #extras = new WeakMap<Task, Extras>();

  constructor(kube: Kube) {
    this.#kube = kube;
  }

  async read(run: RunObjects): Promise<RunTree> {
    await this.#readDisplays(run.root);
    const tasks: TasksByName = new Map(tasksOf(run).map((task) => [task.metadata.name, task]));
    const nodes: TreeNode[] = [];
    const add = ({ children, ...node }: NestedNode, position: number, parent?: string): void => {
      const task = node.type === "task" || node.type === "approval" ? tasks.get(node.name) : undefined;
      nodes.push(Object.assign(node, { parent, position }, task && this.#extrasOf(task, tasks)));
      for (const [at, child] of children.entries()) add(child, at, node.id);
    };
    add(buildTree(run), 0);
    return { now: timestamp(Date.now()), run: summaryOf(run.root), displays: this.#displays, nodes };
  }

  #extrasOf(task: Task, tasks: TasksByName): Extras {
    const { service = "", layer = -1 } = task.spec;
    const extras = this.#extras.get(task) ?? extrasOf(task, tasks, own(this.#displays, service)?.at(layer));
    this.#extras.set(task, extras);
    return extras;
  }

  async #readDisplays(root: Runnable): Promise<void> {
    const names = root.status?.catalog?.join() ?? "";
    if (names === this.#catalog) return;
    const { found: catalog = [] } = await orUnavailable(readCatalog(this.#kube, root));
    const displayed = [...catalog].filter(([, layers]) => layers.some(({ service }) => service.display));
    this.#displays = Object.fromEntries(
      displayed.map(([name, layers]) => [name, layers.map(({ service }) => service.display ?? {})]),
    );
    this.#catalog = names;
    this.#extras = new WeakMap();
  }
}

function isSame(before: TreeNode | undefined, after: TreeNode): boolean {
  const keys = Object.keys(after) as (keyof TreeNode)[];
  return !!before && Object.keys(before).length === keys.length && keys.every((key) => before[key] === after[key]);
}

function deltaOf(before: RunTree, after: RunTree): TreeDelta | undefined {
  const gone = new Map(before.nodes.map((node) => [node.id, node]));
  const nodes = after.nodes.filter((node) => !isSame(gone.get(node.id), node));
  for (const { id } of after.nodes) gone.delete(id);
  const run = JSON.stringify(before.run) === JSON.stringify(after.run) ? undefined : after.run;
  const displays = before.displays === after.displays ? undefined : after.displays;
  return run || displays || nodes.length + gone.size > 0
    ? { run, displays, nodes, removed: [...gone.keys()] }
    : undefined;
}

/** Each update walks the whole tree, so a large run is updated less often: once a second at 5,000 nodes. */
const PAUSE_PER_NODE_MS = 0.2;

/** A run's tree, and then what changes in it. It goes on past the run's end, since the run may be retried. */
export async function* treeEvents(kube: Kube, root: Runnable, signal: AbortSignal): Events {
  const reader = new TreeReader(kube);
  let sent: RunTree | undefined;
  // The client is told of an outage, rather than left with a tree that only looks live.
  const outage = new AbortController();
  const onError = (error: unknown): void => outage.abort(error);
  const watching = { signal: AbortSignal.any([signal, outage.signal]), pastEnd: true, onError };
  for await (const run of watchRun(kube, root, watching)) {
    const tree = await reader.read(run);
    const delta = sent && deltaOf(sent, tree);
    if (!sent) yield ["tree", tree];
    if (delta) yield ["delta", delta];
    sent = tree;
    await sleep(systemClock, tree.nodes.length * PAUSE_PER_NODE_MS, signal);
  }
  outage.signal.throwIfAborted();
}
