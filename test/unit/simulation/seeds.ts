import { expect, test } from "vitest";
import type { Report, WorldOptions } from "./world.ts";

export type Simulation = (seed: number, options?: WorldOptions) => Promise<Report>;

/**
 * Tests that no seed up to `usualSeeds` breaks a rule, and that together they come to each of `events` often.
 * BATON_SEEDS gives another number of seeds, and BATON_SEED replays one.
 */
export function testSeeds(what: string, simulate: Simulation, usualSeeds: number, events: readonly string[]): void {
  const replayed = process.env.BATON_SEED;
  if (replayed) {
    test(`seed ${replayed} breaks no rule`, async () => {
      const { trace, violations } = await simulate(Number(replayed), { traced: true });
      console.log(trace.join("\n"));
      expect(violations).toEqual([]);
    });
    return;
  }

  const seeds = Number(process.env.BATON_SEEDS ?? usualSeeds);
  test(`${seeds} generated ${what} survive crashes and faults`, { timeout: seeds * 5000 }, async () => {
    const failures: string[] = [];
    const totals = new Map<string, number>();
    for (let seed = 1; seed <= seeds; seed++) {
      const { violations, tally } = await simulate(seed);
      if (violations.length > 0) failures.push(`BATON_SEED=${seed} ${violations[0]}`);
      for (const [event, count] of tally) totals.set(event, (totals.get(event) ?? 0) + count);
    }
    expect(failures).toEqual([]);
    const rare = events.filter((event) => (totals.get(event) ?? 0) < seeds / 100);
    expect(rare, "what the seeds hardly ever reach").toEqual([]);
  });

  test("a seed replays exactly", async () => {
    for (const seed of [1, 2, 3])
      expect(await simulate(seed, { traced: true })).toEqual(await simulate(seed, { traced: true }));
  });
}
