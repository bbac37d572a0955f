import type { IncomingMessage } from "node:http";
import { formatCount } from "../../api/limits.ts";
import { JobError } from "../../jobs/errors.ts";
import { JOB_LIMITS } from "../../jobs/limits.ts";

/** Reads requests' bodies, and bounds them both singly and together: strangers can open any number of uploads. */
export class Bodies {
  readonly #limit: number;
  readonly #held = new Map<IncomingMessage, number>();
  #total = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  read(message: IncomingMessage): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      const keep = (chunk: Buffer): void => {
        const length = (this.#held.get(message) ?? 0) + chunk.length;
        const refusal = this.#refusal(length, chunk.length);
        if (refusal) {
          message.off("data", keep);
          chunks.length = 0;
          reject(refusal);
          return;
        }
        chunks.push(chunk);
        this.#held.set(message, length);
        this.#total += chunk.length;
      };
      const cutShort = new JobError("InvalidRequest", "the body was cut short");
      const atOnce = message.destroyed ? cutShort : this.#refusal(Number(message.headers["content-length"]), 0);
      if (atOnce) return reject(atOnce);
      message.on("data", keep);
      message.on("end", () => resolve(Buffer.concat(chunks.splice(0))));
      message.on("error", () => reject(cutShort));
    });
  }

  /** Call it once the request has its answer. */
  release(message: IncomingMessage): void {
    this.#total -= this.#held.get(message) ?? 0;
    this.#held.delete(message);
  }

  #refusal(length: number, added: number): JobError | undefined {
    if (length > this.#limit) {
      return new JobError("TooLarge", `the body is over the limit of ${formatCount(this.#limit)} bytes`);
    }
    if (this.#total + added <= JOB_LIMITS.heldBodyBytes) return undefined;
    return new JobError("TooManyRequests", "the gateway is holding too many bodies at the moment");
  }
}
