import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { mapValues } from "../../api/json.ts";
import { Notice } from "../components/notice.tsx";
import { Elapsed } from "../components/status.tsx";
import { BOX, type Layout, layOut, MOST_ARROWS } from "../model/graph-layout.ts";
import { type Item, pathTo } from "../model/items.ts";
import { criticalPath } from "../model/timing.ts";
import { ItemStatus } from "./outline-list.tsx";
import { select } from "./use-outline.ts";

const ZOOM_STEP = 1.4;

const pixels = (sizes: Record<string, number | undefined>): Record<string, string> =>
  mapValues(sizes, (size = 0) => `${size}px`);

interface DrawingProps {
  steps: Item[];
  layout: Layout;
  selected?: string;
}

function Drawing({ steps, layout, selected }: DrawingProps): JSX.Element {
  const onPath = criticalPath(steps);
  const critical = new Set(steps.filter(({ id }) => onPath.has(id)).map(({ label }) => label));
  const chosen = pathTo(steps, selected)[0]?.label;
  const { width, height, arrows, boxes } = layout;
  const kindOf = ({ from, to }: Layout["arrows"][number]): string =>
    critical.has(from) && critical.has(to) ? "critical" : [from, to].includes(chosen ?? "") ? "chosen" : "plain";
  return (
    <>
      <svg width={width} height={height} aria-hidden="true">
        {["plain", "chosen", "critical"].map((kind) => (
          <g key={kind} data-kind={kind}>
            <marker
              id={`head-${kind}`}
              viewBox="0 0 8 8"
              refX="7"
              refY="4"
              markerUnits="userSpaceOnUse"
              markerWidth="8"
              markerHeight="8"
            >
              <polygon points="0,0 8,4 0,8" />
            </marker>
            {arrows
              .filter((arrow) => kindOf(arrow) === kind)
              .map(({ from, to, path }) => (
                <path key={`${from} ${to}`} d={path} marker-end={`url(#head-${kind})`} />
              ))}
          </g>
        ))}
      </svg>
      {steps.map((step) => (
        <button
          key={step.label}
          type="button"
          class="graph-step"
          title={[step.label, step.note, step.after?.length && `after ${step.after.join(", ")}`, step.problem]
            .filter(Boolean)
            .join("\n")}
          aria-pressed={step.label === chosen}
          data-label={step.label}
          data-phase={step.phase}
          data-critical={critical.has(step.label)}
          style={pixels({ ...BOX, left: boxes.get(step.label)?.x, top: boxes.get(step.label)?.y })}
          onClick={() => select(step.id)}
        >
          <ItemStatus item={step} />
          <strong>{step.label}</strong>
          <Elapsed start={step.start} end={step.end} />
        </button>
      ))}
    </>
  );
}

/** One of the run's graphs: the one that holds the selection, or else the last that was shown. */
export function GraphView({ graphs, selected }: { graphs: [Item, ...Item[]]; selected?: string }): JSX.Element {
  const shown = useRef<string>(undefined);
  const graph =
    graphs.findLast((each) => pathTo([each], selected).length > 0) ??
    graphs.find(({ id }) => id === shown.current) ??
    graphs[0];
  shown.current = graph.id;
  const shapes = graph.children.map(({ label, after = [] }) => ({ label, after }));
  const layout = useMemo(() => layOut(shapes), [JSON.stringify(shapes)]);
  const frame = useRef<HTMLDivElement>(null);
  const [zoom, setZoom] = useState(1);
  const fit = (): void => {
    const { clientWidth = 0, clientHeight = 0 } = frame.current ?? {};
    if (layout)
      setZoom(Math.max(Math.min(1, (clientWidth - 2) / layout.width, (clientHeight - 2) / layout.height), 0.02));
  };
  useLayoutEffect(fit, [layout]);
  // Zooming keeps the selected step in sight.
  useLayoutEffect(() => {
    frame.current?.querySelector('[aria-pressed="true"]')?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }, [zoom, selected]);
  if (!layout)
    return <Notice icon="graph" title={`This graph has over ${MOST_ARROWS} arrows; use the tree or the timeline`} />;
  const zooms = {
    "Zoom out": () => setZoom(Math.max(zoom / ZOOM_STEP, 0.02)),
    "Zoom in": () => setZoom(Math.min(zoom * ZOOM_STEP, 2)),
    "Full size": () => setZoom(1),
    Fit: fit,
  };
  return (
    <>
      <div class="toolbar">
        {graphs.length > 1 && (
          <select
            class="input graph-choice"
            aria-label="Graph"
            value={graph.id}
            onChange={(event) => select(event.currentTarget.value)}
          >
            {graphs.map(({ id, label, note }, at) => (
              <option key={id} value={id}>
                {at + 1}. {label} ({note})
              </option>
            ))}
          </select>
        )}
        <span class="spacer" />
        {Object.entries(zooms).map(([name, change]) => (
          <button key={name} type="button" class="toggle" onClick={change}>
            {name}
          </button>
        ))}
      </div>
      <div class="graph" ref={frame}>
        <div
          class="graph-canvas"
          style={{ ...pixels({ width: layout.width, height: layout.height }), zoom: String(zoom) }}
        >
          <Drawing steps={graph.children} layout={layout} selected={selected} />
        </div>
      </div>
      <footer class="legend">
        <span>
          <i class="key critical" /> The critical path: the step that ended last, and back along what each waited for
          longest
        </span>
      </footer>
    </>
  );
}
