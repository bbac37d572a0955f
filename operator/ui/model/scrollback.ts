import { GAP, type LogEntry, LogPosition } from "../../runs/log-position.ts";
import type { LogBatch } from "../../server/runs/wire.ts";

const KEPT_LINES = 50_000;
const KEPT_CHARACTERS = 16_000_000;
// biome-ignore lint/suspicious/noControlCharactersInRegex: terminal escapes are what it removes
const TERMINAL_ESCAPE = /\u001b\[[0-9;?]*[A-Za-z]|\r$/g;

export interface Line {
  number: number;
  text: string;
  source: Omit<LogBatch, "lines" | "times">;
}

/** What has been shown of one attempt. */
class AttemptProgress {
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
      const text = entry.text.replace(TERMINAL_ESCAPE, "");
      this.lines.push({ number: ++this.seen, text, source });
      this.#characters += text.length;
    }
    let dropped = 0;
    while (this.lines.length - dropped > KEPT_LINES || this.#characters > KEPT_CHARACTERS)
      this.#characters -= this.lines[dropped++]?.text.length ?? 0;
    if (dropped > 0) this.lines.splice(0, dropped);
  }
}
