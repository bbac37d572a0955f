/** Places for working pods, given out first come first served. */
export class Permits {
  readonly #size: number;
  readonly #holders = new Set<object>();
  readonly #waiting = new Map<object, () => void>();

  constructor(size: number) {
    this.#size = size;
  }

  get isFull(): boolean {
    return this.#holders.size >= this.#size;
  }

  /** Resolves when the holder has a place, or has given up. */
  take(holder: object): Promise<void> {
    const taken = new Promise<void>((resolve) => this.#waiting.set(holder, resolve));
    this.#grant();
    return taken;
  }

  /** Frees the holder's place, or its place in the queue. */
  release(holder: object): void {
    this.#waiting.get(holder)?.();
    this.#waiting.delete(holder);
    this.#holders.delete(holder);
    this.#grant();
  }

  #grant(): void {
    for (const [holder, wake] of this.#waiting) {
      if (this.isFull) return;
      this.#waiting.delete(holder);
      this.#holders.add(holder);
      wake();
    }
  }
}
