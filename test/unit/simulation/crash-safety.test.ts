import { expect, test, vi } from "vitest";
import { MANNERS } from "./behaviour.ts";
import { FAULTS } from "./faulty-kube.ts";
import { simulate } from "./simulate.ts";

vi.mock("../../../operator/runtime/index.ts", () => import("./no-runtime.ts"));

const replayed = process.env.BATON_SEED;
const seeds = Number(process.env.BATON_SEEDS ?? 1000);

if (replayed) {
  test(`seed ${replayed} breaks no rule`, async () => {
    const { trace, violations } = await simulate(Number(replayed), { traced: true });
    console.log(trace.join("\n"));
    expect(violations).toEqual([]);
  });
} else {
  test(`${seeds} generated workflows survive crashes and faults`, { timeout: seeds * 1000 }, async () => {
    const failures = [];
    const totals = new Map();
    for (let seed = 1; seed <= seeds; seed++) {
      const { violations, tally } = await simulate(seed);
      if (violations.length > 0) failures.push(`BATON_SEED=${seed} ${violations[0]}`);
      for (const [event, count] of tally) totals.set(event, (totals.get(event) ?? 0) + count);
    }
    expect(failures).toEqual([]);

    const endings = ["Succeeded", "Failed", "Cancelled"].map((phase) => `ending ${phase}`);
    const paths = [
      "attach attempt",
      "mount attempt",
      "warm attempt",
      "cache hit",
      ...[...MANNERS, "restarted"].map((manner) => `${manner} parent`),
      "timeout",
      "suspend",
      "cancel",
      "retry",
      "delete",
    ];
    const rare = [...FAULTS, ...endings, ...paths].filter((event) => (totals.get(event) ?? 0) < seeds / 50);
    expect(rare, "what the seeds hardly ever reach").toEqual([]);
  });

  test.for([
    [2117, "a cancel overtakes a retry whose answer was lost"],
    [11_500, "a run is deleted while its Task asks for a semaphore"],
    [21_789, "a Task is cancelled before its pod is seen"],
  ])("seed %i, in which %s, breaks no rule", async ([seed]) => {
    expect((await simulate(seed)).violations).toEqual([]);
  });

  test("a seed replays exactly", async () => {
    for (const seed of [1, 2, 3, 4, 5])
      expect(await simulate(seed, { traced: true })).toEqual(await simulate(seed, { traced: true }));
  });
}
