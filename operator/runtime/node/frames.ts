import { createHash } from "node:crypto";
import { writeFileSync, writeSync } from "node:fs";
import { Reports } from "./reports.ts";

const PART_CHARACTERS = 3000;
const PAYLOAD_BYTES = 22_000_000;
const TERMINATION_MESSAGE_BYTES = 3500;

/** Each line is one write, which a pipe never mixes with another process's. */
export function writeLine(line: string, descriptor = 1): void {
  let rest = Buffer.from(line);
  while (rest.length > 0) {
    try {
      rest = rest.subarray(writeSync(descriptor, rest));
    } catch (error) {
      // A child process can leave the shared pipe non-blocking.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
}

/** Writes the frames of docs/pod-protocol.md. */
export class Frames {
  readonly #prefix: string;
  readonly #latest = new Map<string, string[]>();
  #reports: Reports | undefined;

  constructor(prefix: string) {
    this.#prefix = prefix;
  }

  received(before = ""): void {
    writeLine(`${before}${this.#prefix} received\n`);
  }

  display(html: string): void {
    this.#report("display", html);
  }

  get reports(): Reports {
    this.#reports ??= new Reports((kind, payload) => this.#report(kind, payload));
    return this.#reports;
  }

  result(payload: string): void {
    this.#conclude(this.resultLines(payload));
  }

  /** Writes the reports that are still held back, since nothing after a result counts. */
  resultLines(payload: string): string[] {
    this.#reports?.flush();
    const bytes = Buffer.byteLength(payload);
    return this.#lines("result", bytes > PAYLOAD_BYTES ? `{"tooLarge":${bytes}}` : payload);
  }

  stopped(): void {
    this.#conclude([`${this.#prefix} stopped\n`]);
  }

  #report(kind: string, payload: string): void {
    const lines = kind === "progress" ? [`${this.#prefix} ${kind} ${payload}\n`] : this.#lines(kind, payload);
    this.#latest.set(kind, lines);
    for (const line of [`\n${lines[0]}`, ...lines.slice(1)]) writeLine(line);
  }

  #conclude(lines: string[]): void {
    const message = [...this.#latest.values(), lines].flat().join("");
    const file = process.env.BATON_RESULTS_FILE;
    try {
      if (file && message.length < TERMINATION_MESSAGE_BYTES) writeFileSync(file, message);
    } catch {
      // The log has the same frames.
    }
    for (const line of ["\n", ...lines]) writeLine(line);
  }

  #lines(kind: string, payload: string): string[] {
    const encoded = Buffer.from(payload).toString("base64");
    const lines: string[] = [];
    for (let at = 0; at === 0 || at < encoded.length; at += PART_CHARACTERS) {
      lines.push(`${this.#prefix} ${kind} ${lines.length} ${encoded.slice(at, at + PART_CHARACTERS)}\n`);
    }
    const checksum = createHash("sha256").update(payload).digest("hex");
    return [...lines, `${this.#prefix} ${kind} end ${lines.length} ${checksum}\n`];
  }
}
