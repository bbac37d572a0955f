import type { FileHandle } from "../../api/files.ts";
import { formatCount, LIMITS } from "../../api/limits.ts";
import { isFrameLine } from "../../pods/frames.ts";
import { LOG_GAP } from "../../pods/log-gap.ts";
import type { Output } from "../../pods/output.ts";
import type { FileStore } from "../../store/file-store.ts";

/** This much of each followed log is held in memory. */
const PIECE_BYTES = 1_000_000;
const HEAD_CHARACTERS = 4096;

/** Copies one reading of a pod's log to the store as it comes, a piece at a time. A short log costs nothing. */
export class LogCopy {
  /** It holds the pod's acknowledgement, so nothing before it had been rotated away. */
  hasStart = false;
  readonly #pieces: FileHandle[] = [];
  readonly #put: (text: string) => Promise<FileHandle>;
  readonly #acknowledgement: string;
  #lines: string[] = [];
  #held = 0;
  #bytes = 0;
  #head = "";
  #lastLine = "";

  constructor(store: FileStore, namespace: string, run: string, framePrefix: string) {
    this.#put = (text) => store.put(namespace, text, { name: "log", run });
    this.#acknowledgement = `${framePrefix} received`;
  }

  /** Without frames. */
  get bytes(): number {
    return this.#bytes;
  }

  /** Each reading starts at the top of the log's newest file, so this one may have all that an earlier one had. */
  covers(earlier: LogCopy): boolean {
    return this.hasStart || (this.#bytes >= earlier.#bytes && this.#head.startsWith(earlier.#head));
  }

  endsLike(output: Output): boolean {
    return output.lastLine().endsWith(this.#lastLine);
  }

  add(line: string): void {
    if (this.#bytes > LIMITS.storedLogBytes) return;
    if (line.includes("::baton:") && isFrameLine(line)) {
      this.hasStart ||= line.includes(this.#acknowledgement);
      // A frame starts with a newline of its own, unless the script left its last line open.
      if (this.#lines.at(-1) === "") this.#lines.pop();
      const before = line.slice(0, line.lastIndexOf("::baton:"));
      if (before) this.add(before);
      return;
    }
    const size = Buffer.byteLength(line) + 1;
    this.#bytes += size;
    this.#held += size;
    if (this.#head.length < HEAD_CHARACTERS) this.#head += `${line}\n`;
    if (line.trim() !== "") this.#lastLine = line;
    const isOver = this.#bytes > LIMITS.storedLogBytes;
    this.#lines.push(
      isOver ? `[only the first ${formatCount(LIMITS.storedLogBytes)} bytes of this log were kept]` : line,
    );
  }

  /** While the store is down, lines are dropped with a mark, so that memory stays bounded. */
  async drain(): Promise<void> {
    if (this.#held < PIECE_BYTES) return;
    try {
      await this.#flush();
    } catch {
      [this.#lines, this.#held] = [[LOG_GAP], 0];
    }
  }

  /** Stores the rest. It may be called again if it throws. */
  async pieces(): Promise<FileHandle[]> {
    if (this.#lines.length > 0) await this.#flush();
    return this.#pieces;
  }

  async #flush(): Promise<void> {
    const count = this.#lines.length;
    this.#pieces.push(await this.#put(`${this.#lines.join("\n")}\n`));
    [this.#lines, this.#held] = [this.#lines.slice(count), 0];
  }
}
