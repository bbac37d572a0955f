import { appendFileSync, renameSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { LogOptions } from "../../kube/port.ts";
import { KEPT_LOG_BYTES } from "../pod-log.ts";

// A kept log is what a kubelet serves with timestamps. A full file becomes PATH.old, in the place of the one before.

const NEWLINE = 10;

export class LogFile {
  readonly #path: string;
  #bytes = 0;
  #endsLine = true;

  constructor(path: string) {
    this.#path = path;
  }

  append(stamped: Buffer): void {
    // A line that never ends must not fill the disk either.
    if (this.#bytes > KEPT_LOG_BYTES * (this.#endsLine ? 1 : 2)) {
      renameSync(this.#path, `${this.#path}.old`);
      this.#bytes = 0;
    }
    appendFileSync(this.#path, stamped);
    this.#bytes += stamped.length;
    this.#endsLine = stamped.at(-1) === NEWLINE;
  }
}

const contentOf = (path: string): Promise<Buffer> =>
  readFile(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error;
    return Buffer.alloc(0);
  });

/** The whole lines so far, with their times. A follower comes back for more, and skips what it has seen. */
export async function* readLogFile(path: string, { signal }: LogOptions): AsyncGenerator<Buffer> {
  const [old, current] = [await contentOf(`${path}.old`), await contentOf(path)];
  const all = Buffer.concat([old, current]);
  if (!signal?.aborted) yield all.subarray(0, all.lastIndexOf(NEWLINE) + 1);
}
