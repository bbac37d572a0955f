import type { Library, Runnable } from "../../api/resources.ts";
import type { PodTemplate } from "../../pods/template.ts";

/** One Chain's or Library's wish for idle pods of one kind. */
export interface Wish {
  pods: number;
  /** The pods are deleted with it. */
  owner: Runnable | Library;
  template: PodTemplate;
}

/** The wishes for every pool. A pool's key is `NAMESPACE/HASH`. */
export class Demand {
  readonly #byPool = new Map<string, Map<string, Wish>>();
  readonly #bySource = new Map<string, ReadonlyMap<string, Wish>>();

  of(pool: string): Wish[] {
    return [...(this.#byPool.get(pool)?.values() ?? [])];
  }

  /** Replaces a source's wishes, and answers with the pools that this touches. */
  set(source: string, wishes: ReadonlyMap<string, Wish>): string[] {
    const before = [...(this.#bySource.get(source)?.keys() ?? [])];
    for (const pool of before) {
      this.#byPool.get(pool)?.delete(source);
      if (this.#byPool.get(pool)?.size === 0) this.#byPool.delete(pool);
    }
    for (const [pool, wish] of wishes) this.#byPool.set(pool, (this.#byPool.get(pool) ?? new Map()).set(source, wish));
    if (wishes.size > 0) this.#bySource.set(source, wishes);
    else this.#bySource.delete(source);
    return [...new Set([...before, ...wishes.keys()])];
  }
}
