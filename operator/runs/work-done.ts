import type { Attempt } from "../api/resources.ts";

export interface WorkDone {
  /** From 0 to 1. */
  fraction: number;
  /** As in "1,200/5,000". */
  text: string;
}

const NUMBER = new Intl.NumberFormat("en-US", { maximumFractionDigits: 2 });

/** What a Task's latest attempt gave to `task.progress`. After success it is of no more interest. */
export function workDone({ phase, attempts }: { phase: string; attempts?: Attempt[] }): WorkDone | undefined {
  const progress = phase === "Succeeded" ? undefined : attempts?.at(-1)?.progress;
  if (!progress) return undefined;
  const { done, total } = progress;
  return {
    fraction: total > 0 ? Math.min(done / total, 1) : 0,
    text: `${NUMBER.format(done)}/${NUMBER.format(total)}`,
  };
}
