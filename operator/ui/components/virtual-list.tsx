import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";

const OVERSCAN_PX = 300;

interface Props<T> {
  rows: readonly T[];
  keyOf(row: T): string;
  /** A row's height until it has been measured. */
  estimate(row: T): number;
  children(row: T): ComponentChildren;
  /** The key of a row to bring into view, once. */
  reveal?: string;
  /** Stays at the end as rows arrive, unless the user has scrolled away from it. */
  tail?: boolean;
  attributes: Record<string, string | number | undefined>;
}

/** The last row that starts at or above a height. */
function rowAt(tops: Float64Array, height: number): number {
  let [low, high] = [0, tops.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if ((tops[middle] ?? 0) <= height) low = middle;
    else high = middle;
  }
  return low;
}

/** A scrolling list that renders only the rows in view. Rows may differ in height, and change it. */
export function VirtualList<T>({ rows, keyOf, estimate, children, reveal, tail, attributes }: Props<T>): JSX.Element {
  const scroller = useRef<HTMLDivElement>(null);
  const slice = useRef<HTMLDivElement>(null);
  const known = useRef({ heights: new Map<string, number>(), atEnd: true, revealed: "" }).current;
  const [top, setTop] = useState(0);
  const [measurements, setMeasurements] = useState(0);

  const tops = useMemo(() => {
    const sums = new Float64Array(rows.length + 1);
    rows.forEach((row, at) => {
      sums[at + 1] = (sums[at] ?? 0) + (known.heights.get(keyOf(row)) ?? estimate(row));
    });
    return sums;
  }, [rows, measurements]);
  const total = tops[rows.length] ?? 0;
  const from = tail && known.atEnd ? total - innerHeight : Math.min(top, total - (scroller.current?.clientHeight ?? 0));
  const first = rowAt(tops, from - OVERSCAN_PX);
  const shown = rows.slice(first, rowAt(tops, from + innerHeight + OVERSCAN_PX) + 1);

  /** Answers whether any height was news. */
  const measure = (box: HTMLElement): boolean => {
    let [changed, shift] = [false, 0];
    for (const [at, row] of shown.entries()) {
      const height = slice.current?.children[at]?.getBoundingClientRect().height ?? 0;
      const assumed = known.heights.get(keyOf(row)) ?? estimate(row);
      if (Math.abs(height - assumed) < 0.5) continue;
      known.heights.set(keyOf(row), height);
      changed = true;
      if ((tops[first + at + 1] ?? 0) <= box.scrollTop) shift += height - assumed;
    }
    if (shift !== 0) box.scrollTop += shift;
    if (changed) setMeasurements((count) => count + 1);
    return changed;
  };

  const bringIntoView = (box: HTMLElement, key: string): void => {
    const at = rows.findIndex((row) => keyOf(row) === key);
    if (at < 0) return;
    const [rowTop = 0, rowBottom = 0] = tops.subarray(at, at + 2);
    const [above, below] = [box.scrollTop - rowTop, rowBottom + 32 - box.scrollTop - box.clientHeight];
    if (Math.max(above, below) > 120) box.scrollTop = rowTop - box.clientHeight / 3;
    else if (above > 0 || below > 0) box.scrollTop += above > 0 ? -above : below;
    known.revealed = key;
    setTop(box.scrollTop);
  };

  const settle = useRef(() => {});
  settle.current = (): void => {
    const box = scroller.current;
    if (!box || measure(box)) return;
    if (tail && known.atEnd) box.scrollTop = box.scrollHeight;
    if (reveal && reveal !== known.revealed) bringIntoView(box, reveal);
  };
  useLayoutEffect(() => settle.current());
  useLayoutEffect(() => {
    const observer = new ResizeObserver(() => requestAnimationFrame(() => settle.current()));
    if (slice.current) observer.observe(slice.current);
    return () => observer.disconnect();
  }, []);

  const onScroll = ({ currentTarget: box }: { currentTarget: HTMLElement }): void => {
    const nearEnd = box.scrollHeight - box.scrollTop - box.clientHeight < 24;
    known.atEnd = nearEnd || (known.atEnd && box.scrollTop >= top);
    setTop(box.scrollTop);
  };
  return (
    <div {...attributes} class={`virtual ${attributes.class}`} ref={scroller} onScroll={onScroll}>
      <div class="virtual-whole" style={{ height: `${total}px` }}>
        <div class="virtual-slice" ref={slice} style={{ transform: `translateY(${tops[first]}px)` }}>
          {shown.map((row) => (
            <div key={keyOf(row)}>{children(row)}</div>
          ))}
        </div>
      </div>
    </div>
  );
}
