import type { IncomingMessage } from "node:http";
import { formatCount } from "../../api/limits.ts";
import { JobError } from "../../jobs/errors.ts";
import { JOB_LIMITS } from "../../jobs/limits.ts";
import { type Sender, shareOf } from "./callers.ts";

/** The totals that a sender's bytes count towards, each with its limit. Anonymous senders share none with the rest. */
const totalsOf = (sender: Sender): [name: string, limit: number][] => [
  [shareOf(sender), JOB_LIMITS.heldBodyBytesPerAccount],
  [shareOf({ ...sender, account: "*" }), JOB_LIMITS.heldBodyBytes],
];

/** Reads requests' bodies, and bounds them both singly and together, since anyone can open any number of uploads. */
export class Bodies {
  readonly #limit: number;
  readonly #held = new Map<IncomingMessage, { sender: Sender; bytes: number }>();
  readonly #totals = new Map<string, number>();

  constructor(limit: number) {
    this.#limit = limit;
  }

  read(message: IncomingMessage, sender: Sender): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      const held = { sender, bytes: 0 };
      const keep = (chunk: Buffer): void => {
        const refusal = this.#refusal(sender, held.bytes + chunk.length, chunk.length);
        if (refusal) {
          message.off("data", keep);
          chunks.length = 0;
          reject(refusal);
          return;
        }
        chunks.push(chunk);
        held.bytes += chunk.length;
        this.#add(sender, chunk.length);
      };
      const cutShort = new JobError("InvalidRequest", "the body was cut short");
      const atOnce = message.destroyed ? cutShort : this.#refusal(sender, Number(message.headers["content-length"]), 0);
      if (atOnce) return reject(atOnce);
      this.#held.set(message, held);
      message.on("data", keep);
      message.on("end", () => resolve(Buffer.concat(chunks.splice(0))));
      message.on("error", () => reject(cutShort));
    });
  }

  /** Call it once the request has its answer. */
  release(message: IncomingMessage): void {
    const held = this.#held.get(message);
    if (held) this.#add(held.sender, -held.bytes);
    this.#held.delete(message);
  }

  #add(sender: Sender, bytes: number): void {
    for (const [name] of totalsOf(sender)) {
      const total = (this.#totals.get(name) ?? 0) + bytes;
      if (total === 0) this.#totals.delete(name);
      else this.#totals.set(name, total);
    }
  }

  #refusal(sender: Sender, length: number, added: number): JobError | undefined {
    if (length > this.#limit) {
      return new JobError("TooLarge", `the body is over the limit of ${formatCount(this.#limit)} bytes`);
    }
    if (totalsOf(sender).every(([name, limit]) => (this.#totals.get(name) ?? 0) + added <= limit)) return undefined;
    return new JobError("TooManyRequests", "the gateway is holding too many bodies at the moment");
  }
}
