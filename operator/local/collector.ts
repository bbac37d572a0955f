import type { Clock } from "../kube/clock.ts";
import type { Change, Entry } from "./storage.ts";

/** Deletes, in the background and from the top down, objects whose owners are all gone. */
export class GarbageCollector {
  readonly #clock: Clock;
  readonly #delete: (entry: Entry) => void;
  readonly #living = new Map<string, Entry>();
  readonly #dependents = new Map<string, Set<string>>();
  readonly #suspects = new Set<string>();

  constructor(clock: Clock, deleteEntry: (entry: Entry) => void) {
    this.#clock = clock;
    this.#delete = deleteEntry;
  }

  notice({ before, after }: Change): void {
    if (before) this.#unlink(before);
    if (after) this.#link(after);
    else for (const uid of this.#dependents.get(before?.metadata.uid ?? "") ?? []) this.#suspect(uid);
  }

  #link(entry: Entry): void {
    const { uid, ownerReferences = [] } = entry.metadata;
    this.#living.set(uid, entry);
    for (const owner of ownerReferences)
      this.#dependents.set(owner.uid, (this.#dependents.get(owner.uid) ?? new Set<string>()).add(uid));
    if (this.#isOrphan(entry)) this.#suspect(uid);
  }

  #unlink({ metadata: { uid, ownerReferences = [] } }: Entry): void {
    this.#living.delete(uid);
    for (const owner of ownerReferences) {
      const siblings = this.#dependents.get(owner.uid);
      siblings?.delete(uid);
      if (siblings?.size === 0) this.#dependents.delete(owner.uid);
    }
  }

  #isOrphan({ metadata: { ownerReferences = [], deletionTimestamp } }: Entry): boolean {
    return (
      !deletionTimestamp && ownerReferences.length > 0 && !ownerReferences.some(({ uid }) => this.#living.has(uid))
    );
  }

  #suspect(uid: string): void {
    if (this.#suspects.size === 0) this.#clock.after(1, () => this.#sweep());
    this.#suspects.add(uid);
  }

  #sweep(): void {
    const suspects = [...this.#suspects];
    this.#suspects.clear();
    for (const uid of suspects) {
      const entry = this.#living.get(uid);
      if (entry && this.#isOrphan(entry)) this.#delete(entry);
    }
  }
}
