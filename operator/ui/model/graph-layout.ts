import dagre from "@dagrejs/dagre";

export const BOX = { width: 184, height: 40 };
/** The layout's time grows faster than the number of arrows. */
export const MOST_ARROWS = 1500;

export interface Shape {
  label: string;
  after: readonly string[];
}

export interface Layout {
  width: number;
  height: number;
  /** The top left corner of each step, by its label. */
  boxes: Map<string, { x: number; y: number }>;
  arrows: { from: string; to: string; path: string }[];
}

/** An `after` that other ones already imply would only add clutter. */
export function neededArrows(steps: readonly Shape[]): [from: string, to: string][] {
  const after = new Map(steps.map((step) => [step.label, step.after]));
  return steps.flatMap(({ label, after: direct }) => {
    const implied = new Set(direct.flatMap((name) => after.get(name) ?? []));
    for (const name of implied) for (const earlier of after.get(name) ?? []) implied.add(earlier);
    return [...new Set(direct)]
      .filter((name) => after.has(name) && !implied.has(name))
      .map((name): [string, string] => [name, label]);
  });
}

type Point = { x: number; y: number };

/** Leaves and reaches each point level, so that arrows read from left to right. */
function curveThrough([first, ...rest]: [Point, ...Point[]]): string {
  const bends = rest.map((point, at) => {
    const before = rest[at - 1] ?? first;
    const middle = (before.x + point.x) / 2;
    return `C${middle} ${before.y} ${middle} ${point.y} ${point.x} ${point.y}`;
  });
  return `M${first.x} ${first.y}${bends.join("")}`;
}

/** Nothing if the graph has too many arrows to draw. */
export function layOut(steps: readonly Shape[]): Layout | undefined {
  const needed = neededArrows(steps);
  if (needed.length > MOST_ARROWS) return undefined;
  // A step may be called `constructor`, which the library's plain objects would take for their own.
  const idOf = (label: string): string => `step:${label}`;
  const graph = new dagre.graphlib.Graph().setGraph({
    rankdir: "LR",
    nodesep: 14,
    edgesep: 6,
    ranksep: 56,
    marginx: 20,
    marginy: 20,
  });
  for (const { label } of steps) graph.setNode(idOf(label), { ...BOX });
  for (const [from, to] of needed) graph.setEdge(idOf(from), idOf(to), {});
  dagre.layout(graph);
  const centre = (label: string): Point => graph.node(idOf(label));
  const arrows = needed.map(([from, to]) => {
    const bends: Point[] = graph.edge(idOf(from), idOf(to)).points.slice(2, -2);
    const start = { x: centre(from).x + BOX.width / 2, y: centre(from).y };
    const end = { x: centre(to).x - BOX.width / 2 - 1, y: centre(to).y };
    return { from, to, path: curveThrough([start, ...bends, end]) };
  });
  const { width = 0, height = 0 } = graph.graph();
  const corner = ({ x, y }: Point): Point => ({ x: x - BOX.width / 2, y: y - BOX.height / 2 });
  return { width, height, arrows, boxes: new Map(steps.map(({ label }) => [label, corner(centre(label))])) };
}
