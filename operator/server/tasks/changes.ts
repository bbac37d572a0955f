import type { Runnable } from "../../api/resources.ts";
import type { Context } from "../../controllers/context.ts";
import { sleep } from "../../kube/clock.ts";
import { keyOf } from "../../kube/store.ts";
import { Refusal } from "./refusal.ts";

const CATCH_UP_MS = 20_000;

/** Lets requests wait on the cache. One listener serves them all, so a change costs nothing per waiting parent. */
export class Changes {
  readonly close: () => void;
  readonly #context: Context;
  readonly #waiting = new Map<string, Set<() => void>>();

  constructor(context: Context) {
    this.#context = context;
    this.close = context.cache.Chain.onChange((before, after) => {
      const chain = after ?? before;
      for (const wake of (chain && this.#waiting.get(keyOf(chain))) ?? []) wake();
    });
  }

  /** Resolves once a change makes `holds` true of one of the Chains, when the time is up, or on abort. */
  async until<T extends Runnable>(
    chains: readonly T[],
    holds: (chain: T) => boolean,
    { ms, signal }: { ms: number; signal: AbortSignal },
  ): Promise<void> {
    if (chains.some(holds)) return;
    const satisfied = new AbortController();
    const wakers = chains.map((chain) => [keyOf(chain), () => holds(chain) && satisfied.abort()] as const);
    for (const [key, wake] of wakers) this.#waiting.set(key, (this.#waiting.get(key) ?? new Set()).add(wake));
    await sleep(this.#context.clock, ms, AbortSignal.any([signal, satisfied.signal]));
    for (const [key, wake] of wakers) {
      this.#waiting.get(key)?.delete(wake);
      if (this.#waiting.get(key)?.size === 0) this.#waiting.delete(key);
    }
  }

  /**
   * Waits until the leader has written this version's status. Otherwise a parent that returns at once could be
   * ended by a leader which has not yet heard of its child.
   */
  async acknowledged(chain: Runnable, signal: AbortSignal): Promise<void> {
    const seen = (): boolean => {
      const cached = this.#context.cache.Chain.byKey(keyOf(chain)) ?? chain;
      return (cached.status?.observedGeneration ?? 0) >= (chain.metadata.generation ?? 1);
    };
    await this.until([chain], seen, { ms: CATCH_UP_MS, signal });
    if (!seen()) throw new Refusal(503, "NoLeader", `no operator has taken up Chain ${chain.metadata.name} yet`);
  }
}
