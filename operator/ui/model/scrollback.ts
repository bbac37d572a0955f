import { GAP, type LogEntry, LogPosition } from "../../runs/log-position.ts";
import type { LogBatch } from "../../server/runs/wire.ts";
import { Colours, type Span } from "./colours.ts";

const KEPT_LINES = 50_000;
const KEPT_CHARACTERS = 16_000_000;
/** About the memory that a span takes. */
const SPAN_CHARACTERS = 40;

export interface Line {
  number: number;
  text: string;
  /** The same text, if it has colours. */
  spans?: Span[];
  source: Omit<LogBatch, "lines" | "times">;
}

const sizeOf = ({ text, spans = [] }: Line): number => text.length + spans.length * SPAN_CHARACTERS;

/** What has been shown of one attempt. */
class AttemptProgress {
  readonly colours = new Colours();
  readonly #position = new LogPosition();
  /** Lines without times come from the saved tail, which never changes, so they can be counted. */
  #saved = { received: 0, shown: 0 };

  reconnect(): void {
    this.#position.reopen();
    this.#saved.received = 0;
  }

  unseen({ lines, times }: LogBatch): LogEntry[] {
    if (!times && lines.length === 1 && lines[0] === GAP.text) return [GAP];
    if (!times) return this.#unseenOfSavedTail(lines);
    return lines.flatMap((text, at) => {
      const entries = this.#position.advance({ text, time: times[at] });
      for (const entry of entries) if (!entry.gap) this.#position.remember(entry.text);
      return entries;
    });
  }

  #unseenOfSavedTail(lines: string[]): LogEntry[] {
    const { received, shown } = this.#saved;
    // A tail that follows live lines on one connection has been fitted to them by the server.
    const mayRepeat = received === 0 && this.#position.isBehind;
    const entries = mayRepeat ? this.#position.restOf(lines) : lines.map((text) => ({ text }));
    this.#saved = { received: received + entries.length, shown: Math.max(shown, received + entries.length) };
    return entries.slice(Math.max(0, shown - received));
  }
}

/** The latest lines of a log, within bounds. It keeps them when the stream connects again and starts over. */
export class Scrollback {
  lines: Line[] = [];
  seen = 0;
  #characters = 0;
  readonly #attempts = new Map<string, AttemptProgress>();

  reconnect(): void {
    for (const attempt of this.#attempts.values()) attempt.reconnect();
  }

  add(batch: LogBatch): void {
    const { lines: _lines, times: _times, ...source } = batch;
    const key = `${source.task}#${source.attempt}`;
    const attempt = this.#attempts.get(key) ?? new AttemptProgress();
    this.#attempts.set(key, attempt);
    for (const entry of attempt.unseen(batch)) {
      const line = { number: ++this.seen, ...attempt.colours.read(entry.text), source };
      this.lines.push(line);
      this.#characters += sizeOf(line);
    }
    let dropped = 0;
    while (this.lines.length - dropped > KEPT_LINES || this.#characters > KEPT_CHARACTERS)
      this.#characters -= sizeOf(this.lines[dropped++] as Line);
    if (dropped > 0) this.lines.splice(0, dropped);
  }
}
