import { guardOf } from "../api/people.ts";
import { type Chain, type Counts, isFinal, ownerOf, type Phase, phaseOf, type Task } from "../api/resources.ts";
import { isWithdrawn } from "../engine/status.ts";

export type Child = Chain | Task;

export const noCounts = (): Counts => ({ total: 0, pending: 0, running: 0, succeeded: 0, failed: 0, cancelled: 0 });

export function addToCounts(counts: Counts, phase: Phase, amount: 1 | -1): void {
  counts.total += amount;
  counts[phase.toLowerCase() as Lowercase<Phase>] += amount;
}

/** The children of one step, kept sorted by state so that a wide fan-out costs nothing per finished item. */
class StepChildren {
  readonly byIndex = new Map<number, Child>();
  readonly active = new Set<Child>();
  readonly unsuccessful = new Set<Child>();
  readonly withdrawn = new Set<Child>();
  readonly tolerant = new Set<Child>();
  /** No index below this is missing. */
  #presentBelow = 0;

  firstMissing(skipped: ReadonlySet<number>): number {
    while (this.byIndex.has(this.#presentBelow) || skipped.has(this.#presentBelow)) this.#presentBelow++;
    return this.#presentBelow;
  }

  add(index: number, child: Child): void {
    this.byIndex.set(index, child);
    const phase = phaseOf(child);
    if (!isFinal(phase)) this.active.add(child);
    else if (phase !== "Succeeded") this.unsuccessful.add(child);
    else if (child.status?.toleratedFailures) this.tolerant.add(child);
    if (isWithdrawn(child)) this.withdrawn.add(child);
  }

  remove(index: number, child: Child, forGood: boolean): void {
    this.byIndex.delete(index);
    this.active.delete(child);
    this.unsuccessful.delete(child);
    this.withdrawn.delete(child);
    this.tolerant.delete(child);
    if (forGood) this.#presentBelow = Math.min(this.#presentBelow, index);
  }
}

/** The Tasks and Chains that one object owns. */
export class Children {
  readonly counts = noCounts();
  readonly members = new Map<string, Child>();
  readonly active = new Set<Child>();
  /** A composite service's Chain. */
  body?: Chain;
  /** The Chains that a script handed over to with `task.next`: at most one for each attempt. */
  readonly handOvers = new Set<Chain>();
  readonly #steps = new Map<number, StepChildren>();
  /** The active children that have not been told to stop, by the attempt that asked for them. `finally` never is. */
  readonly #uncancelled = new Map<number | undefined, Set<Child>>();

  /** The children that are left to cancel, but for those that the attempt `spared` asked for. */
  toCancel(spared?: number): Child[] {
    return [...this.#uncancelled].flatMap(([attempt, some]) => (attempt === (spared ?? -1) ? [] : [...some]));
  }

  step(index: number): StepChildren {
    const children = this.#steps.get(index) ?? new StepChildren();
    this.#steps.set(index, children);
    return children;
  }

  /** The indexes of the steps that have a child which is active or did not succeed. */
  unsettledSteps(): number[] {
    return [...this.#steps].flatMap(([index, { active, unsuccessful }]) =>
      active.size + unsuccessful.size > 0 ? [index] : [],
    );
  }

  change(before: Child | undefined, after: Child | undefined): void {
    if (before) {
      const { step, index = 0 } = before.spec.lineage ?? {};
      addToCounts(this.counts, phaseOf(before), -1);
      this.active.delete(before);
      if (this.body === before) this.body = undefined;
      this.handOvers.delete(before as Chain);
      this.#uncancelled.get(before.spec.lineage?.attempt)?.delete(before);
      if (!after) this.members.delete(before.metadata.uid);
      if (step !== undefined) this.step(step).remove(index, before, !after);
    }
    if (after) {
      const { step, index = 0, role, attempt } = after.spec.lineage ?? {};
      addToCounts(this.counts, phaseOf(after), 1);
      this.members.set(after.metadata.uid, after);
      if (!isFinal(phaseOf(after))) this.active.add(after);
      if (after.kind === "Chain" && role === "next") this.handOvers.add(after);
      if (after.kind === "Chain" && role === "body") this.body = after;
      if (this.active.has(after) && !after.spec.cancel && role !== "finally")
        this.#uncancelled.set(attempt, (this.#uncancelled.get(attempt) ?? new Set<Child>()).add(after));
      if (step !== undefined) this.step(step).add(index, after);
    }
  }
}

/** Indexes are keyed by namespace as well, so that a forged UID reaches nothing in another one. */
export const scopedUid = (namespace: string, uid: string): string => `${namespace}/${uid}`;

// Before the UID, since an owner reference may hold any text.
const guardPrefix = (guard = ""): string => `${guard}/`;

export class ChildIndex {
  readonly #byOwner = new Map<string, Children>();

  /** An owner in a guarded run has only the children that the operator made for it. */
  of(namespace: string, ownerUid: string, guard?: string): Children {
    return this.#byOwner.get(scopedUid(namespace, guardPrefix(guard) + ownerUid)) ?? new Children();
  }

  change(before: Child | undefined, after: Child | undefined): void {
    const [from, to] = [ownerKey(before), ownerKey(after)];
    if (from === to) this.#apply(from, before, after);
    else {
      this.#apply(from, before, undefined);
      this.#apply(to, undefined, after);
    }
  }

  #apply(key: string | undefined, before: Child | undefined, after: Child | undefined): void {
    if (key === undefined) return;
    const children = this.#byOwner.get(key) ?? new Children();
    children.change(before, after);
    if (children.members.size === 0) this.#byOwner.delete(key);
    else this.#byOwner.set(key, children);
  }
}

function ownerKey(child: Child | undefined): string | undefined {
  const owner = child?.spec.lineage && ownerOf(child);
  return owner && scopedUid(child.metadata.namespace, guardPrefix(guardOf(child)) + owner.uid);
}
