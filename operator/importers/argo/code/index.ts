import { rewriteJavaScript } from "./javascript.ts";
import { edited, type Open, type Place } from "./place.ts";
import { rewritePython } from "./python.ts";
import { rewriteShell } from "./shell.ts";

export type { Place } from "./place.ts";

const REWRITERS = { sh: rewriteShell, python: rewritePython, javascript: rewriteJavaScript };

export type Language = keyof typeof REWRITERS;

/** Has code read environment variables where Argo pastes values into it. A place that is open stays as it was written. */
export function passAsVariables<P extends Place>(
  language: Language,
  code: string,
  places: readonly P[],
): { code: string; open: Open<P>[] } {
  if (places.length === 0) return { code, open: [] };
  const { edits, open } = REWRITERS[language](
    code,
    places.toSorted((a, b) => a.start - b.start),
  );
  return { code: edited(code, edits), open: (open as Open<P>[]).toSorted((a, b) => a.place.start - b.place.start) };
}
