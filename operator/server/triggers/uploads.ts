import type { IncomingMessage } from "node:http";
import { formatCount } from "../../api/limits.ts";
import { Refused } from "./outcomes.ts";

/** For all the bodies that are arriving at one time. */
export const ARRIVING_BYTES = 64_000_000;

interface Upload {
  bytes: number;
  fail(error: Error): void;
}

/**
 * Reads bodies, which anyone may send, since a signature can be checked only afterwards. When they take too much
 * memory together, the oldest gives way: if the newest did, stalled uploads could shut real deliveries out.
 */
export class Uploads {
  readonly #limits: { each: number; together: number };
  readonly #arriving = new Set<Upload>();
  #total = 0;

  constructor(each: number, together = ARRIVING_BYTES) {
    this.#limits = { each, together };
  }

  read(message: IncomingMessage): Promise<Buffer> {
    const { each, together } = this.#limits;
    const { promise, resolve, reject } = Promise.withResolvers<Buffer>();
    const chunks: Buffer[] = [];
    const tooLarge = (): Error => new Refused("TooLarge", `the body is over the limit of ${formatCount(each)} bytes`);
    const release = (): Buffer[] => {
      message.off("data", keep);
      if (this.#arriving.delete(upload)) this.#total -= upload.bytes;
      return chunks.splice(0);
    };
    const upload: Upload = {
      bytes: 0,
      fail(error) {
        release();
        reject(error);
      },
    };
    const keep = (chunk: Buffer): void => {
      chunks.push(chunk);
      upload.bytes += chunk.length;
      this.#total += chunk.length;
      if (upload.bytes > each) upload.fail(tooLarge());
      for (const oldest of this.#arriving) {
        if (this.#total <= together) break;
        oldest.fail(new Refused("Unavailable", "too many bodies are arriving at once, and this one was the slowest"));
      }
    };
    const cutShort = (): void => upload.fail(new Refused("Malformed", "the body was cut short"));
    this.#arriving.add(upload);
    message.on("data", keep).on("error", cutShort);
    message.on("end", () => resolve(Buffer.concat(release())));
    if (message.destroyed) cutShort();
    if (Number(message.headers["content-length"]) > each) upload.fail(tooLarge());
    return promise;
  }
}
