const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export const DURATION_PATTERN = /^([0-9]{1,6}(ms|s|m|h|d)){1,5}$/;

/** A `ttl` that keeps a run until someone deletes it. */
export const NEVER = "never";
export const TTL_PATTERN = new RegExp(`^${NEVER}$|${DURATION_PATTERN.source}`);

/** Milliseconds in a duration that matches DURATION_PATTERN. */
export function durationMs(text: string): number {
  let total = 0;
  for (const [, amount, unit = ""] of text.matchAll(/(\d+)(ms|s|m|h|d)/g))
    total += Number(amount) * (UNIT_MS[unit] ?? 0);
  return total;
}

export const timestamp = (ms: number): string => new Date(ms).toISOString();
