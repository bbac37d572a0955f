import { readFile, writeFile } from "node:fs/promises";
import { deserialize, serialize } from "node:v8";
import type { LogOptions } from "../kube/port.ts";

export type StreamName = "stdout" | "stderr";

/** Whole lines that arrived together. Only a very long line, or the last, lacks its newline. */
interface Block {
  time: number;
  data: Buffer;
}

export const KEPT_LOG_BYTES = 10 * 1024 * 1024;
const LONGEST_LINE = 16 * 1024;
const SPILL_BYTES = 16 * 1024;
const NEWLINE = 10;
const EMPTY = Buffer.alloc(0);

function linesIn(data: Buffer): Buffer[] {
  const lines: Buffer[] = [];
  for (let start = 0; start < data.length; ) {
    const end = data.indexOf(NEWLINE, start) + 1 || data.length;
    lines.push(data.subarray(start, end));
    start = end;
  }
  return lines;
}

function lastLines(blocks: readonly Block[], count: number): Block[] {
  const kept: Block[] = [];
  let wanted = count;
  for (const { time, data } of blocks.toReversed()) {
    if (wanted <= 0) break;
    const lines = linesIn(data).slice(-wanted);
    kept.push({ time, data: Buffer.concat(lines) });
    wanted -= lines.length;
  }
  return kept.reverse();
}

function stamped({ time, data }: Block, continuesLine: boolean): Buffer {
  const nanoseconds = String(Math.floor((time % 1) * 1e6)).padStart(6, "0");
  const stamp = Buffer.from(`${new Date(time).toISOString().slice(0, -1)}${nanoseconds}Z `);
  return Buffer.concat(linesIn(data).flatMap((line, at) => (at === 0 && continuesLine ? [line] : [stamp, line])));
}

/** A container's log: its two streams merged line by line, with the oldest dropped past 10 MiB. */
export class PodLog {
  readonly #unfinished: Record<StreamName, Buffer> = { stdout: EMPTY, stderr: EMPTY };
  readonly #followers = new Set<() => void>();
  #blocks: Block[] = [];
  #dropped = 0;
  #bytes = 0;
  #ended = false;
  #spillFile: string | undefined;
  #endsLine = true;
  readonly #copy: ((stamped: Buffer) => void) | undefined;

  /** `copy` gets the log as it grows, with timestamps, and with a newline at its end. */
  constructor(copy?: (stamped: Buffer) => void) {
    this.#copy = copy;
  }

  write(stream: StreamName, chunk: Buffer): void {
    const data = Buffer.concat([this.#unfinished[stream], chunk]);
    const wholeLines = data.lastIndexOf(NEWLINE) + 1;
    const cut = data.length - wholeLines >= LONGEST_LINE ? data.length : wholeLines;
    this.#unfinished[stream] = data.subarray(cut);
    this.#append(data.subarray(0, cut));
  }

  end(): void {
    for (const rest of Object.values(this.#unfinished)) this.#append(rest);
    if (!this.#endsLine) this.#copy?.(Buffer.of(NEWLINE));
    this.#ended = true;
    for (const wake of this.#followers) wake();
  }

  /** Moves a finished log out of memory, unless it is small. */
  async spill(file: string): Promise<void> {
    if (this.#bytes < SPILL_BYTES) return;
    await writeFile(file, serialize(this.#blocks));
    this.#spillFile = file;
    this.#blocks = [];
  }

  async *read({ follow, timestamps, tailLines, sinceTime, signal }: LogOptions = {}): AsyncGenerator<Buffer> {
    let next = this.#dropped + this.#blocks.length;
    let following = follow && !this.#ended;
    let blocks = await this.#from(0);
    if (tailLines !== undefined) blocks = lastLines(blocks, tailLines);
    const since = sinceTime ? Math.floor(Date.parse(sinceTime) / 1000) * 1000 : -Infinity;
    let continuesLine = false;
    while (!signal?.aborted) {
      for (const block of blocks) {
        if (block.time >= since) yield timestamps ? stamped(block, continuesLine) : Buffer.from(block.data);
        continuesLine = block.data.at(-1) !== NEWLINE;
      }
      if (!following) return;
      if (!this.#ended && next === this.#dropped + this.#blocks.length) await this.#change(signal);
      // A follower that has fallen behind the oldest block must come back, and so learns of the gap.
      if (next < this.#dropped) return;
      const unread = next;
      next = this.#dropped + this.#blocks.length;
      following = !this.#ended;
      blocks = await this.#from(unread);
    }
  }

  async #from(index: number): Promise<Block[]> {
    const blocks: Block[] = this.#spillFile ? deserialize(await readFile(this.#spillFile)) : this.#blocks;
    return blocks.slice(Math.max(0, index - this.#dropped));
  }

  #change(signal: AbortSignal | undefined): Promise<void> {
    if (signal?.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const wake = (): void => {
        this.#followers.delete(wake);
        signal?.removeEventListener("abort", wake);
        resolve();
      };
      this.#followers.add(wake);
      signal?.addEventListener("abort", wake);
    });
  }

  #append(data: Buffer): void {
    if (data.length === 0) return;
    // No two blocks share a time, so that a reader can tell whether the one that it stopped at is still there.
    const time = Math.max(Date.now(), (this.#blocks.at(-1)?.time ?? 0) + 1 / 1024);
    this.#blocks.push({ time, data });
    this.#copy?.(stamped({ time, data }, !this.#endsLine));
    this.#endsLine = data.at(-1) === NEWLINE;
    this.#bytes += data.length;
    while (this.#bytes > KEPT_LOG_BYTES) {
      this.#bytes -= this.#blocks.shift()?.data.length ?? 0;
      this.#dropped++;
    }
    for (const wake of this.#followers) wake();
  }
}
