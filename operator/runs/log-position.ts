import { LOG_GAP } from "../pods/log-gap.ts";

/** One line of an attempt's log. A very long line comes as several, which have the same time. */
export interface LogEntry {
  /** As the script printed it, control characters included, without the newline. */
  text: string;
  /** When the node received it, in RFC 3339. Lines of a saved tail have none. */
  time?: string;
  /** Set on the line with which Baton marks a gap. */
  gap?: true;
}

export const GAP = { text: LOG_GAP, gap: true } as const;

/** Standard output and standard error are stamped apart, so a log is not quite in the order of time. */
const DISORDER_MS = 2000;
const REMEMBERED_LINES = 3;

function nanoseconds(time: string): bigint {
  const fraction = /\.(\d+)/.exec(time)?.[1] ?? "";
  return BigInt(Math.floor(Date.parse(time) / 1000)) * 1_000_000_000n + BigInt(fraction.padEnd(9, "0").slice(0, 9));
}

/**
 * How far one attempt's log has been read, so that it can be opened again without losing or repeating a line.
 * Counting lines would not do, since the kubelet serves only the newest file of a log that it has rotated.
 * The position is the newest time seen, and how much text has come since the first line with that time.
 */
export class LogPosition {
  #newest = 0n;
  #length = 0;
  /** Set while a stream that was opened again has yet to reach the position. */
  #behind: { length: number; foundNewest: boolean } | undefined;
  #lastLines: string[] = [];

  get hasRead(): boolean {
    return this.#length > 0;
  }

  get hasShown(): boolean {
    return this.#lastLines.length > 0;
  }

  get isBehind(): boolean {
    return this.#behind !== undefined;
  }

  /** From when to ask for the log, so that the answer includes the position. */
  get sinceTime(): string | undefined {
    return this.#newest > 0n ? new Date(Number(this.#newest / 1_000_000n) - DISORDER_MS).toISOString() : undefined;
  }

  /** Call it before each stream. */
  reopen(): void {
    if (this.hasRead) this.#behind = { length: this.#length, foundNewest: false };
  }

  /** What is new in the stream's next line: all of it, its end, or nothing. A gap's mark may come first. */
  advance(entry: LogEntry): LogEntry[] {
    const time = entry.time ? nanoseconds(entry.time) : 0n;
    const length = entry.text.length || 1;
    const behind = this.#behind;
    if (behind && time <= this.#newest) {
      behind.foundNewest ||= time === this.#newest;
      if (behind.foundNewest) behind.length -= length;
      if (behind.length <= 0) this.#behind = undefined;
      return behind.length < 0 ? this.advance({ ...entry, text: entry.text.slice(behind.length) }) : [];
    }
    const isGap = behind !== undefined && this.#newest > 0n;
    this.#behind = undefined;
    if (time > this.#newest) [this.#newest, this.#length] = [time, 0];
    this.#length += length;
    return isGap ? [GAP, entry] : [entry];
  }

  /** Notes a line that the reader was shown, for `restOf`. */
  remember(text: string): void {
    if (this.#lastLines.push(text) > REMEMBERED_LINES) this.#lastLines.shift();
  }

  /** What is new in the tail that the operator saved. It has no times, so the last lines shown are looked up in it. */
  restOf(saved: string[]): LogEntry[] {
    const entries = saved.map((text) => ({ text }));
    const last = this.#lastLines;
    if (last.length === 0) return entries;
    const starts = [...saved.keys()].filter((start) => last.every((text, at) => saved[start + at] === text));
    const rest = entries.slice((starts.at(-1) ?? -last.length) + last.length);
    return starts.length === 1 ? rest : [GAP, ...rest];
  }
}
