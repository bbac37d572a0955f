import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { formatSpan } from "../model/format.ts";
import { type Item, spanOf } from "../model/items.ts";
import { type Activity, criticalTotals, segmentsOf, ticksBetween } from "../model/timing.ts";
import { useNow } from "../time.ts";
import { FoldButton, ItemStatus, OutlineList } from "./outline-list.tsx";
import type { Outline } from "./use-outline.ts";
import type { LiveRun } from "./use-run.ts";

const ROW_PX = 30;
const ACTIVITIES: Record<Activity, string> = { waiting: "Waiting", starting: "Pod start", working: "Work" };

type Window = [from: number, to: number];

function place([from, to]: Window, start: number, end: number): { left: string; width: string } {
  const percent = (time: number): number => Math.min(Math.max((100 * (time - from)) / (to - from), -1), 101);
  return { left: `${percent(start)}%`, width: `${percent(end) - percent(start)}%` };
}

/** The time axis. Dragging across it zooms in. */
function Axis(props: { window: Window; origin: number; onZoom(window: Window): void }): JSX.Element {
  const [drag, setDrag] = useState<Window>();
  const [from, to] = props.window;
  const timeAt = (event: PointerEvent): number => {
    const { left, width } = (event.currentTarget as Element).getBoundingClientRect();
    return from + (to - from) * Math.min(Math.max((event.clientX - left) / width, 0), 1);
  };
  const [low, high] = [Math.min(...(drag ?? [0])), Math.max(...(drag ?? [0]))];
  return (
    <div
      class="axis"
      title="Drag to zoom"
      onPointerDown={(event) => {
        event.currentTarget.setPointerCapture(event.pointerId);
        setDrag([timeAt(event), timeAt(event)]);
      }}
      onPointerMove={(event) => drag && setDrag([drag[0], timeAt(event)])}
      onPointerUp={() => {
        if (high - low > Math.max(5, (to - from) / 100)) props.onZoom([low, high]);
        setDrag(undefined);
      }}
    >
      {ticksBetween(from - props.origin, to - props.origin, 8).map((offset) => (
        <span key={offset} style={{ left: place(props.window, props.origin + offset, 0).left }}>
          {offset === 0 ? "0" : formatSpan(offset)}
        </span>
      ))}
      {drag && <i style={place(props.window, low, high)} />}
    </div>
  );
}

function Bars({ item, window, now }: { item: Item; window: Window; now: number }): JSX.Element | null {
  if (item.start === undefined) return null;
  const podless = item.children.length > 0 && !item.task?.attempts?.some((attempt) => attempt.pod);
  if (podless) return <i class="bar span" style={place(window, item.start, item.end ?? now)} />;
  return (
    <>
      {segmentsOf(item, now).map(({ activity, from, to, failed }) => (
        <i
          key={from}
          class={`bar ${activity} ${failed ? "failed" : ""}`}
          title={`${ACTIVITIES[activity]}: ${formatSpan(to - from)}`}
          style={place(window, from, to)}
        />
      ))}
    </>
  );
}

export function Timeline(props: { run: LiveRun; outline: Outline; critical: ReadonlySet<string> }): JSX.Element {
  const { run, outline, critical } = props;
  const { start = 0, end } = spanOf(run.summary);
  const now = useNow(end === undefined);
  const [zoom, setZoom] = useState<Window>();
  const window: Window = zoom ?? [start, Math.max(end ?? now, start + 10)];
  const totals = criticalTotals(run.items, critical, now);
  return (
    <>
      <div class="timeline-head">
        <span class="quiet">
          {zoom ? (
            <button type="button" class="link" onClick={() => setZoom(undefined)}>
              Show the whole run
            </button>
          ) : (
            "Drag along the axis to zoom"
          )}
        </span>
        <Axis window={window} origin={start} onZoom={setZoom} />
      </div>
      <OutlineList outline={outline} name="timeline" estimate={() => ROW_PX}>
        {(row) => (
          <>
            <span class="timeline-name" data-critical={critical.has(row.item.id)}>
              <span class="fold-place">
                <FoldButton row={row} outline={outline} />
              </span>
              <ItemStatus item={row.item} />
              <span class="timeline-label" title={row.item.label}>
                {row.item.label} <span class="quiet">{row.item.note}</span>
              </span>
            </span>
            <span class="track" data-critical={critical.has(row.item.id)}>
              <Bars item={row.item} window={window} now={now} />
            </span>
            <span class="elapsed">
              {row.item.start !== undefined && formatSpan((row.item.end ?? now) - row.item.start)}
            </span>
          </>
        )}
      </OutlineList>
      <footer class="legend">
        <span>
          <i class="key critical" /> On the critical path:
        </span>
        {(Object.keys(ACTIVITIES) as Activity[]).map((activity) => (
          <span key={activity}>
            <i class={`key bar ${activity}`} /> {ACTIVITIES[activity]} <b>{formatSpan(totals[activity])}</b>
          </span>
        ))}
      </footer>
    </>
  );
}
