import type { Outcome } from "./child.ts";
import { type Client, pause } from "./client.ts";

/** A poll names every awaited child, so a wide fan-out polls less often. */
const CHILDREN_PER_MILLISECOND = 10;

interface PoolRequest {
  outcome: Promise<Outcome>;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
}

function newWish(): PoolRequest {
  const wish = {} as PoolRequest;
  wish.outcome = new Promise((resolve, reject) => Object.assign(wish, { resolve, reject }));
  return wish;
}

/** Follows any number of children over one long poll. */
export class Watcher {
  readonly #client: Client;
  readonly #wishes = new Map<string, PoolRequest>();
  #poll: AbortController | undefined;

  constructor(client: Client) {
    this.#client = client;
  }

  outcomeOf(id: string): Promise<Outcome> {
    const known = this.#wishes.get(id);
    if (known) return known.outcome;
    const wish = newWish();
    this.#wishes.set(id, wish);
    if (this.#poll) this.#poll.abort();
    else void this.#follow();
    return wish.outcome;
  }

  async #follow(): Promise<void> {
    while (this.#wishes.size > 0) {
      this.#poll = new AbortController();
      await pause(this.#wishes.size / CHILDREN_PER_MILLISECOND);
      this.#poll = new AbortController();
      await this.#ask([...this.#wishes.keys()], this.#poll.signal);
    }
    this.#poll = undefined;
  }

  async #ask(ids: string[], signal: AbortSignal): Promise<void> {
    try {
      const { finished } = await this.#client.post<{ finished: Outcome[] }>("wait", JSON.stringify({ ids }), signal);
      for (const outcome of finished) this.#take(outcome.id)?.resolve(outcome);
    } catch (error) {
      if (!signal.aborted) for (const id of ids) this.#take(id)?.reject(error);
    }
  }

  #take(id: string): PoolRequest | undefined {
    const wish = this.#wishes.get(id);
    this.#wishes.delete(id);
    return wish;
  }
}
