import { formatCount, LIMITS } from "../api/limits.ts";
import { plainText } from "../api/plain-text.ts";
import { FrameReader } from "./frames.ts";

const RESULTS_MARKER = "::baton-results::";
const LAST_WORDS = 5;

/** Sorts a container's output, line by line, into its frames and a bounded tail of its log. */
export class Output {
  readonly frames: FrameReader;
  /** What followed the latest results marker. Only container services use it. */
  markedResults: string | undefined;
  /** All the log's bytes so far, kept or not. */
  logBytes = 0;
  #lines: string[] = [];
  #keptBytes = 0;
  #trimmed = false;
  /** Runtimes start a frame with a newline, which is no part of the log. */
  #blankPending = false;

  constructor(framePrefix: string) {
    this.frames = new FrameReader(framePrefix);
  }

  read(line: string): void {
    const isFrame = this.frames.read(line);
    if (this.#blankPending && !isFrame) this.#keep("");
    this.#blankPending = line === "";
    if (isFrame || line === "") return;
    if (line.startsWith(RESULTS_MARKER)) this.markedResults = line.slice(RESULTS_MARKER.length);
    this.#keep(line);
  }

  /** The end of the log, which says so when it is not the whole. */
  tail(): string {
    this.#trim();
    const note = this.#trimmed
      ? [`[only the last ${formatCount(LIMITS.logTailBytes)} bytes of this log were kept]`]
      : [];
    return [...note, ...this.#lines].map((line) => `${line}\n`).join("");
  }

  /** The last line that is not blank. */
  lastLine(): string {
    return this.#lines.findLast((line) => line.trim() !== "") ?? "";
  }

  /** What a program that failed without a report said last, as plain text. */
  lastWords(): string[] {
    return this.#lines
      .map(plainText)
      .filter((line) => line.trim() !== "")
      .slice(-LAST_WORDS);
  }

  #keep(line: string): void {
    const size = Buffer.byteLength(line) + 1;
    this.logBytes += size;
    this.#keptBytes += size;
    this.#lines.push(line);
    if (this.#keptBytes > 2 * LIMITS.logTailBytes) this.#trim();
  }

  #trim(): void {
    if (this.#keptBytes <= LIMITS.logTailBytes) return;
    const kept = Buffer.from(this.#lines.join("\n")).subarray(1 - LIMITS.logTailBytes);
    // The cut may fall inside a character.
    this.#lines = kept
      .toString()
      .replace(/^\uFFFD+/, "")
      .split("\n");
    this.#keptBytes = LIMITS.logTailBytes;
    this.#trimmed = true;
  }
}
