import type { JSX } from "preact";

const PATHS = {
  alert: "M8 2.2 14.3 13.3H1.7ZM8 6.5v3M8 11.4v.1",
  check: "m3.5 8.5 3 3 6-7",
  chevron: "m6 3.5 4.5 4.5L6 12.5",
  close: "m4 4 8 8M12 4l-8 8",
  copy: "M5.5 5.5h8v8h-8ZM10.5 3V2.5h-8v8H3",
  download: "M8 2.5v8M4.5 7 8 10.5 11.5 7M3 13.5h10",
  file: "M3.5 2H9l3.5 3.5V14h-9ZM9 2v3.5h3.5",
  folder: "M2 4h4l1.5 1.5H14V13H2Z",
  keyboard: "M1.5 4h13v8h-13ZM4.5 6.7h.1M8 6.7h.1M11.5 6.7h.1M5.5 9.5h5",
  leave: "M6.5 2.5H3v11h3.5M10.5 5l3 3-3 3M13.5 8h-7",
  lock: "M3.5 7h9v6.5h-9ZM5.5 7V5a2.5 2.5 0 0 1 5 0v2",
  logs: "M2.5 4h11M2.5 8h7M2.5 12h9",
  pause: "M5.5 3.5v9M10.5 3.5v9",
  person: "M8 8a2.7 2.7 0 1 0 0-5.4A2.7 2.7 0 0 0 8 8ZM3 13.5c.5-2 2.5-3.2 5-3.2s4.5 1.2 5 3.2",
  play: "M4.5 3v10l8-5Z",
  plus: "M8 3v10M3 8h10",
  retry: "M13 8a5 5 0 1 1-1.7-3.75M12 1.8v3h-3",
  search: "M7 11.5a4.5 4.5 0 1 0 0-9 4.5 4.5 0 0 0 0 9ZM10.3 10.3l3.2 3.2",
  stop: "M4 4h8v8H4Z",
  theme: "M13.5 9.5a5.7 5.7 0 0 1-7-7 5.7 5.7 0 1 0 7 7Z",
  graph: "M1.5 6.5h3v3h-3zM11.5 2h3v3h-3zM11.5 11h3v3h-3zM4.5 8H8m3.5-4.5H8v9h3.5",
  timeline: "M2.5 4h5M5.5 8h6M9.5 12h4",
  tree: "M2.5 3h6M4.5 3v10h3M4.5 8h3M10 8h3.5M10 13h3.5",
} as const;

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
