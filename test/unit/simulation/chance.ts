import { hash } from "node:crypto";

/** Seeded choices. Each purpose has a stream of its own, so that a change to the operator leaves the workflows alone. */
export class Chance {
  readonly #name: string;
  #words = Buffer.alloc(0);
  #at = 0;
  #blocks = 0;

  constructor(seed: number, purpose: string) {
    this.#name = `${seed}/${purpose}`;
  }

  /** From `low` to `high`, both included. */
  between(low: number, high: number): number {
    return low + Math.floor(this.#fraction() * (high - low + 1));
  }

  odds(probability: number): boolean {
    return this.#fraction() < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)] as T;
  }

  /** Each with the given probability. */
  some<T>(choices: Iterable<T>, probability: number): T[] {
    return [...choices].filter(() => this.odds(probability));
  }

  #fraction(): number {
    if (this.#at === this.#words.length) {
      this.#words = hash("sha512", `${this.#name}/${this.#blocks++}`, "buffer");
      this.#at = 0;
    }
    this.#at += 4;
    return this.#words.readUInt32LE(this.#at - 4) / 2 ** 32;
  }
}
