import type { Chain } from "../../api/resources.ts";
import { sleep } from "../../kube/clock.ts";
import { keyOf } from "../../kube/store.ts";
import type { Context } from "../../state/context.ts";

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
  async until(
    chains: readonly Chain[],
    holds: (chain: Chain) => boolean,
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
}
