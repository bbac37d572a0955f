import { afterAll, beforeAll, expect, test } from "vitest";
import { runApi } from "../../operator/server/runs/server.ts";
import { runApiClient } from "../support/run-api.ts";
import { applySchedule, WAITS } from "../support/schedules.ts";
import { useTarget } from "../support/target.ts";

const target = useTarget();
const { kube, namespace, until } = target;
const server = runApi({ kubeFor: () => kube });
let api: ReturnType<typeof runApiClient>;
beforeAll(async () => {
  api = runApiClient(await server.listen({ host: "127.0.0.1", port: 0 }), namespace, "token");
  await applySchedule(target, "idle", { cron: "* * * * * *", timeZone: "UTC", suspend: true });
});
afterAll(() => server.close());

const backfillOf = async (name) => (await api.get(`schedules/${name}`)).body.backfill;

test.for([
  [{ from: "last week" }, 422, 'from: "last week" is not a date'],
  [{ from: "2025-01-01", to: "2025-02-30" }, 422, 'to: "2025-02-30" is not a date'],
  [{ from: "2025-01-02", to: "2025-01-01" }, 422, "is before 2025-01-02"],
  [{ from: "2999-01-01" }, 422, "has yet to come"],
  [{ from: "2025-01-01" }, 422, "at most 5,000 scheduled times; end this one at 2025-01-01T01:23:19Z"],
  [{ from: "2025-01-01", parallel: 51 }, 400, "body.parallel"],
])("the backfill %j is refused, and changes nothing", async ([query, status, message]) => {
  expect(await api.post("schedules/idle/backfill", query)).toMatchObject({
    status,
    body: { message: expect.stringContaining(message) },
  });
  expect((await kube.get("Schedule", namespace, "idle")).spec.backfill).toBeUndefined();
});

test("a mistyped name gets a hint, and a malformed Schedule is listed but starts nothing", async () => {
  expect(await api.get("schedules/idel")).toMatchObject({ status: 404, text: expect.stringMatching(/mean .*idle/) });
  await applySchedule(target, "broken", { timeZone: "Mars/Olympus" });
  const listed = (await api.get("schedules")).body.find(({ name }) => name === "broken");
  expect(listed).toMatchObject({ reason: "InvalidSpec", next: [], timeZone: "UTC" });
  expect((await api.post("schedules/broken/run")).status).toBe(422);
  expect((await api.post("schedules/broken/backfill", { from: "2025-01-01" })).status).toBe(422);
});

test("of backfills asked for at once, the same one joins and another is refused", async () => {
  await applySchedule(target, "slow", { workflow: WAITS });
  const ask = (to) => api.post("schedules/slow/backfill", { from: "2025-01-01", to, parallel: 1 });
  const answers = await Promise.all([ask("2025-01-03"), ask("2025-01-03 18:00")]);
  expect(answers.map(({ body }) => body.joined).sort()).toEqual([true, undefined]);
  expect(answers[0].body.request).toBe(answers[1].body.request);
  expect(await ask("2025-01-04")).toMatchObject({ status: 409, text: expect.stringContaining("to 2025-01-03 12:00") });

  await until(async () => (await backfillOf("slow")).running.length === 1);
  expect((await api.post("schedules/slow/stop-backfill")).body.backfill.phase).toBe("Stopped");
  expect((await api.post("schedules/slow/stop-backfill")).status).toBe(409);
  const states = (await ask("2025-01-04")).body.times.map(({ state }) => state);
  expect(states).toEqual(["Running", "Missing", "Missing", "Missing"]);
});

test("a range that reaches into the future ends now, and a repeat asks for nothing", async () => {
  await applySchedule(target, "quick", {});
  const ask = async () => (await api.post("schedules/quick/backfill", { from: "2025-01-30", to: "2999-12-31" })).body;
  expect((await ask()).times.map(({ time }) => time)).toEqual(["2025-01-30T11:00:00Z", "2025-01-31T11:00:00Z"]);
  await until(async () => (await backfillOf("quick")).phase === "Finished");
  const again = await ask();
  expect([again.request, ...again.times.map(({ state }) => state)]).toEqual([undefined, "Succeeded", "Succeeded"]);
});
