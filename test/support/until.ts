import { setTimeout as pause } from "node:timers/promises";

export interface UntilOptions {
  timeoutMs?: number;
  intervalMs?: number;
  /** What to print if the time runs out. */
  explain?: () => string | Promise<string>;
}

type Truthy<T> = Exclude<T, false | 0 | "" | null | undefined>;

/** Polls until the check answers with something truthy, and returns that. An error in the check ends the wait. */
export async function until<T>(check: () => T | Promise<T>, options: UntilOptions = {}): Promise<Truthy<T>> {
  const { timeoutMs = 50_000, intervalMs = 20, explain = () => String(check) } = options;
  const deadline = Date.now() + timeoutMs;
  while (true) {
    const answer = await check();
    if (answer) return answer as Truthy<T>;
    if (Date.now() > deadline) throw new Error(`Gave up after ${timeoutMs / 1000} s: ${await explain()}`);
    await pause(intervalMs);
  }
}
