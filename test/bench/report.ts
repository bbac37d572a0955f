export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export const spread = (values: readonly number[], digits = 2): string =>
  `${median(values).toFixed(digits)} (${Math.min(...values).toFixed(digits)} to ${Math.max(...values).toFixed(digits)})`;

/** Prints one figure. A missed target is said so, but only wrong results make the benchmark fail. */
export function report(what: string, figure: string, target?: { text: string; met: boolean }): void {
  const verdict = target ? `  [target ${target.text}: ${target.met ? "met" : "MISSED"}]` : "";
  console.log(`${what.padEnd(50)} ${figure}${verdict}`);
}

export function reportRatio(
  what: string,
  ours: number[],
  baseline: number[],
  atMost: number,
  unit: string,
  against = "bare pods",
): void {
  const ratio = median(ours) / median(baseline);
  report(what, `${spread(ours)} ${unit}, ${ratio.toFixed(2)} x ${against}`, {
    text: `at most ${atMost}`,
    met: ratio <= atMost,
  });
}

/** Takes each measurement in turn, round after round, so that a slow spell falls on all alike. */
export async function inTurn<K extends string>(
  rounds: number,
  measurements: Record<K, () => Promise<number>>,
): Promise<Record<K, number[]>> {
  const entries = Object.entries(measurements) as [K, () => Promise<number>][];
  const taken = Object.fromEntries(entries.map(([name]) => [name, []])) as Record<K, number[]>;
  for (let round = 1; round <= rounds; round++) {
    for (const [name, measure] of entries) {
      taken[name].push(await measure());
      console.error(`  round ${round}, ${name}: ${taken[name].at(-1).toFixed(3)}`);
    }
  }
  return taken;
}
