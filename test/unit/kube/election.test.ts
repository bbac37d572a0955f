import * as fc from "fast-check";
import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { systemClock } from "../../../operator/kube/clock.ts";
import { startElection } from "../../../operator/kube/election.ts";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";

const LEASE_MS = 15_000;
const pass = (ms) => vi.advanceTimersByTimeAsync(ms);

beforeEach(() => vi.useFakeTimers({ now: Date.UTC(2030, 0, 1) }));
afterEach(() => vi.clearAllTimers().useRealTimers());

/** `network` is how its requests fare: they work, fail, hang, or take effect and lose their answer. */
function replica(server, identity, skewMs = 0) {
  const state = { network: "fine", elected: false, lost: false, errors: [] };
  const through =
    (verb) =>
    async (...args) => {
      if (state.network === "down") throw new Error("down");
      if (state.network === "hangs") await new Promise(() => {});
      const answer = await server[verb](...args);
      if (state.network === "loses answers" && verb !== "get") throw new Error("lost answer");
      return answer;
    };
  const election = startElection({
    kube: { get: through("get"), create: through("create"), update: through("update") },
    clock: { ...systemClock, now: () => Date.now() + skewMs },
    namespace: "ops",
    name: "baton",
    identity,
    leaseMs: LEASE_MS,
    onError: (error) => state.errors.push(error),
  });
  void election.elected.then(() => Object.assign(state, { elected: true }));
  void election.lost.then(() => Object.assign(state, { lost: true }));
  return Object.assign(state, { holds: election.holds, release: election.release });
}

async function pair() {
  const server = new MemoryKube();
  const [leader, standby] = [replica(server, "a"), replica(server, "b", 3_600_000)];
  await pass(0);
  return { server, leader, standby, lease: () => server.get("Lease", "ops", "baton") };
}

it("elects one of two for as long as it renews, whatever their clocks say", async () => {
  const { leader, standby, lease } = await pair();
  await pass(4 * LEASE_MS);
  expect([leader.holds(), standby.holds(), standby.elected]).toEqual([true, false, false]);
  expect([...leader.errors, ...standby.errors]).toEqual([]);
  expect((await lease()).spec).toEqual({
    holderIdentity: "a",
    leaseDurationSeconds: 15,
    leaseTransitions: 0,
    acquireTime: "2030-01-01T00:00:00.000000Z",
    renewTime: "2030-01-01T00:01:00.000000Z",
  });
});

it("hands over within a second of a release", async () => {
  const { leader, standby, lease } = await pair();
  const released = leader.release();
  expect(leader.holds()).toBe(false);
  await released;
  await pass(1000);
  expect([standby.holds(), leader.lost]).toEqual([true, false]);
  expect((await lease()).spec).toMatchObject({ holderIdentity: "b", leaseTransitions: 1 });
});

it("leaves the leader's Lease alone when a standby releases", async () => {
  const { standby, lease } = await pair();
  await standby.release();
  expect((await lease()).spec.holderIdentity).toBe("a");
});

it.each(["down", "hangs"])("steps down well before the takeover when its network %s", async (network) => {
  const { leader, standby } = await pair();
  leader.network = network;
  await pass(10_000);
  expect([leader.lost, leader.holds(), standby.holds()]).toEqual([true, false, false]);
  leader.network = "fine";
  await pass(7000);
  expect([leader.holds(), standby.holds()]).toEqual([false, true]);
});

it("knows that its term is over after a freeze, before any timer has run", async () => {
  const { leader } = await pair();
  vi.setSystemTime(Date.now() + 10_000);
  expect(leader.holds()).toBe(false);
  await pass(LEASE_MS);
  expect([leader.holds(), leader.lost]).toEqual([false, true]);
});

it.each(["down", "hangs", "loses answers"])("stays leader when its network %s for one renewal", async (network) => {
  const { leader } = await pair();
  leader.network = network;
  await pass(3000);
  leader.network = "fine";
  await pass(2 * LEASE_MS);
  expect([leader.holds(), leader.errors.length]).toEqual([true, 1]);
});

it("steps down at its next renewal when the Lease is given to another", async () => {
  const { server, leader } = await pair();
  await server.patch("Lease", "ops", "baton", { spec: { holderIdentity: "other" } });
  await pass(2600);
  expect([leader.lost, leader.holds()]).toEqual([true, false]);
});

it("takes its own Lease back at once after a restart", async () => {
  const { server, leader } = await pair();
  leader.network = "down";
  const restarted = replica(server, "a");
  await pass(0);
  expect(restarted.holds()).toBe(true);
});

it("never has two leaders, through any faults and a deletion of the Lease", async () => {
  const step = fc.record({
    who: fc.nat(2),
    what: fc.constantFrom("fine", "down", "hangs", "loses answers", "release", "delete"),
    seconds: fc.nat(12),
  });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 12 }), async (steps) => {
    const server = new MemoryKube();
    const replicas = [replica(server, "a"), replica(server, "b", 90_000), replica(server, "c", -90_000)];
    // A second deletion could erase every trace of a term that a cut-off standby never saw.
    fc.pre(steps.filter(({ what }) => what === "delete").length <= 1);
    await pass(2000);
    for (const { who, what, seconds } of steps) {
      if (what === "release") void replicas[who].release();
      else if (what === "delete") await server.delete("Lease", "ops", "baton");
      else replicas[who].network = what;
      for (let tick = 0; tick < seconds * 2; tick++) {
        await pass(500);
        expect(replicas.filter(({ holds }) => holds()).length).toBeLessThanOrEqual(1);
      }
    }
    vi.clearAllTimers();
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});
