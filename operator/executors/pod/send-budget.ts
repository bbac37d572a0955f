/** How much may be on its way to pods at once. A small call counts only as a call, so large ones cannot hold it up. */
export const SENDING = { calls: 32, bytes: 16_000_000, smallCallBytes: 256_000 };

/** Keeps the calls that are being sent within `SENDING`. */
export class SendBudget {
  readonly #waiting = new Set<{ bytes: number; admit(): void }>();
  #calls = 0;
  #bytes = 0;

  /** Waits for room, and keeps it until the signal aborts. */
  take(size: number, signal: AbortSignal): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    if (signal.aborted) return Promise.resolve();
    const bytes = size <= SENDING.smallCallBytes ? 0 : Math.min(size, SENDING.bytes);
    const call = { bytes, admit: resolve };
    signal.addEventListener("abort", () => {
      if (this.#waiting.delete(call)) return resolve();
      this.#calls--;
      this.#bytes -= bytes;
      this.#admit();
    });
    this.#waiting.add(call);
    this.#admit();
    return promise;
  }

  #admit(): void {
    for (const call of this.#waiting) {
      if (this.#calls >= SENDING.calls) return;
      if (this.#bytes + call.bytes > SENDING.bytes) continue;
      this.#waiting.delete(call);
      this.#calls++;
      this.#bytes += call.bytes;
      call.admit();
    }
  }
}
