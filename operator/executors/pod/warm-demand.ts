import type { Library, Runnable } from "../../api/resources.ts";
import type { PodTemplate } from "../../pods/template.ts";

/** One Chain's or Library's request for idle pods of one kind. */
export interface PoolRequest {
  pods: number;
  /** The pods are deleted with it. */
  owner: Runnable | Library;
  template: PodTemplate;
}

/** The requests for every pool. A pool's key is `NAMESPACE/HASH`. */
export class Demand {
  readonly #byPool = new Map<string, Map<string, PoolRequest>>();
  readonly #bySource = new Map<string, ReadonlyMap<string, PoolRequest>>();

  of(pool: string): PoolRequest[] {
    return [...(this.#byPool.get(pool)?.values() ?? [])];
  }

  /** Replaces a source's requests, and returns the pools that this touches. */
  set(source: string, requests: ReadonlyMap<string, PoolRequest>): string[] {
    const before = [...(this.#bySource.get(source)?.keys() ?? [])];
    for (const pool of before) {
      this.#byPool.get(pool)?.delete(source);
      if (this.#byPool.get(pool)?.size === 0) this.#byPool.delete(pool);
    }
    for (const [pool, request] of requests)
      this.#byPool.set(pool, (this.#byPool.get(pool) ?? new Map()).set(source, request));
    if (requests.size > 0) this.#bySource.set(source, requests);
    else this.#bySource.delete(source);
    return [...new Set([...before, ...requests.keys()])];
  }
}
