import type { Step } from "./resources.ts";
import { stepLabel } from "./steps.ts";

/** The edges of a `graph`. A step goes by its index, and a name that is unknown makes no edge. */
export class Graph {
  /** The steps that each comes directly after. */
  readonly after: readonly (readonly number[])[];

  constructor(steps: readonly Step[]) {
    const indexes = new Map(steps.map((step, index) => [stepLabel(step), index]));
    this.after = steps.map(({ after = [] }) => after.flatMap((name) => indexes.get(name) ?? []));
  }

  /** All that a step comes after, directly or not, in written order. */
  ancestors(index: number): number[] {
    const found = new Set(this.after[index]);
    for (const ancestor of found) for (const earlier of this.after[ancestor] ?? []) found.add(earlier);
    return [...found].sort((a, b) => a - b);
  }

  /** Each step after those that it waits for, or else a circle of steps that wait for each other. */
  sort(): { order: number[] } | { cycle: number[] } {
    const order = new Set<number>();
    const visit = (index: number, path: number[]): number[] | undefined => {
      if (order.has(index)) return undefined;
      if (path.includes(index)) return [...path.slice(path.indexOf(index)), index];
      for (const earlier of this.after[index] ?? []) {
        const cycle = visit(earlier, [...path, index]);
        if (cycle) return cycle;
      }
      order.add(index);
      return undefined;
    };
    for (const index of this.after.keys()) {
      const cycle = visit(index, []);
      if (cycle) return { cycle };
    }
    return { order: [...order] };
  }
}
