import { useMemo, useState } from "preact/hooks";
import type { RunTree, TreeDelta, TreeNode } from "../../server/runs/wire.ts";
import { apiPath } from "../client/http.ts";
import { type StreamState, useStream } from "../client/stream.ts";
import { buildItems, type Item, isActive } from "../model/items.ts";
import { setServerTime } from "../time.ts";

export interface LiveRun {
  namespace: string;
  summary: RunTree["run"];
  /** By ID. A node that has not changed stays the same object. */
  nodes: ReadonlyMap<string, TreeNode>;
  items: Item[];
}

type Known = Pick<RunTree, "run" | "displays"> & { nodes: Map<string, TreeNode> };

export const runPath = (
  { namespace, summary }: LiveRun,
  parts: string[] = [],
  query: Record<string, string | undefined> = {},
): string => apiPath(namespace, ["runs", summary.id, ...parts], { kind: summary.kind, ...query });

function withDelta(known: Known, { run = known.run, displays = known.displays, ...delta }: TreeDelta): Known {
  const nodes = new Map(known.nodes);
  for (const id of delta.removed) nodes.delete(id);
  for (const node of delta.nodes) nodes.set(node.id, node);
  return { run, displays, nodes };
}

export function useRun(namespace: string, name: string, kind?: string): { run?: LiveRun; stream: StreamState } {
  const [known, setKnown] = useState<Known>();
  const stream = useStream(apiPath(namespace, ["runs", name, "events"], { kind }), {
    tree({ now, run, displays, nodes }: RunTree) {
      setServerTime(now);
      setKnown({ run, displays, nodes: new Map(nodes.map((node) => [node.id, node])) });
    },
    delta: (delta: TreeDelta) => setKnown((before) => before && withDelta(before, delta)),
  });
  const run = useMemo(() => {
    if (!known) return undefined;
    const items = buildItems(known.nodes.values(), known.displays);
    return { namespace, summary: known.run, nodes: known.nodes, items };
  }, [known]);
  return { run, stream };
}

export const awaitsDecision = (node: TreeNode | undefined): boolean => node?.type === "approval" && isActive(node);
