/** A queue with one reader, who waits while it is empty. It needs no timer, so it runs the same on virtual time. */
export class Channel<T> implements AsyncIterable<T> {
  #items: T[] = [];
  #ended = false;
  #wake: (() => void) | undefined;

  push(item: T): void {
    if (this.#ended) return;
    this.#items.push(item);
    this.#wake?.();
  }

  /** The reader still gets what was pushed before. */
  end(): void {
    this.#ended = true;
    this.#wake?.();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T> {
    try {
      while (this.#items.length > 0 || !this.#ended) {
        if (this.#items.length === 0) {
          await new Promise<void>((resolve) => {
            this.#wake = resolve;
          });
        }
        for (const item of this.#items.splice(0)) yield item;
      }
    } finally {
      this.#ended = true;
      this.#items = [];
    }
  }
}
