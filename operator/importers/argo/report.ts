import { type Finding, formatPlace, MARKER, type Place } from "../../manifests/findings.ts";

const markerOf = ({ file, line, message }: Finding): string => `${formatPlace({ file, line })}: ${message}`;

/** Adds a marker to a service or a spec. */
export function mark(part: object, finding: Finding): void {
  const marked = part as { [MARKER]?: string[] };
  marked[MARKER] = [...new Set([...(marked[MARKER] ?? []), markerOf(finding)])];
}

/** What one pass over the input has read, and has to say. A finding with `warning` is a note; any other needs a person. */
export class Report {
  /** `opened` fields have parts that must each be read too. */
  readonly read = new Map<object, "opened" | "whole">();
  readonly #findings = new Map<string, Finding>();
  #markers = new Set<string>();

  reset(): void {
    this.read.clear();
    this.#findings.clear();
  }

  add(place: Place, message: string, warning = false): void {
    const line = markerOf({ ...place, message });
    this.#findings.set(line, { file: place.file, line: place.line, message, warning });
    if (!warning) this.#markers.add(line);
  }

  /** Puts a marker on what `build` gives, for each place that it leaves open. */
  marking<T extends object>(build: () => T): T {
    const outer = this.#markers;
    const markers = new Set<string>();
    this.#markers = markers;
    const built = build();
    this.#markers = outer;
    return markers.size > 0 ? { [MARKER]: [...markers], ...built } : built;
  }

  get findings(): Finding[] {
    return [...this.#findings.values()].sort((a, b) => a.file.localeCompare(b.file) || (a.line ?? 0) - (b.line ?? 0));
  }
}
