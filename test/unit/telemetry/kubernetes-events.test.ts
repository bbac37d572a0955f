import { expect, test, vi } from "vitest";
import { until } from "../../support/until.ts";
import { replica } from "./stand-in.ts";

async function eventsOf({ context, scrape }, count: number) {
  await until(async () => (await scrape())['kubernetes_events_total{outcome="written"}'] >= count);
  const { items } = await context.kube.list("Event");
  return items.map(
    ({ involvedObject, type, reason, message }) => `${involvedObject.name} ${type} ${reason}: ${message}`,
  );
}

test("starts, waits, retries and failures are marked once each", async () => {
  const operator = replica();
  const { startRun, startTask, write, end, now } = operator;
  const run = startRun("run");
  const waiting = write(startTask(run, "task"), { reason: "QuotaExceeded", message: "full", waitingSince: now() });
  const attempts = [1, 2].map((number) => ({ number, createdAt: now(), reason: "Evicted", message: "drained" }));
  const retried = write(write(waiting, { message: "still full" }), { attempts, waitingSince: undefined });
  end(retried, "Failed", { reason: "Error", message: "boom" });
  end(startTask(run, "fine"), "Succeeded");
  end(run, "Failed", { reason: "Error", message: "Task task failed" });
  expect((await eventsOf(operator, 5)).sort()).toEqual([
    "run Normal Started: The run started",
    "run Warning Failed: Error: Task task failed",
    "task Normal Waiting: QuotaExceeded: full",
    "task Warning Failed: Error: boom",
    "task Warning Retrying: Attempt 1 ended with Evicted: drained",
  ]);
});

test("a fan-out of 10,000 failures crowds out neither its run's end nor another run", async () => {
  const operator = replica();
  const { shared, startRun, startTask, end, scrape } = operator;
  const wide = startRun("wide");
  for (let item = 0; item < 10_000; item++) end(startTask(wide, `item-${item}`), "Failed");
  shared.clock.time += 30_000;
  for (const name of ["late", "later"]) end(startTask(wide, name), "Failed");
  end(wide, "Failed");
  end(startTask(startRun("other"), "its-task"), "Failed");
  const events = await eventsOf(operator, 25);
  expect(events).toHaveLength(25);
  for (const name of ["wide", "late", "its-task"]) expect(events).toContain(`${name} Warning Failed: Failed`);
  expect(await scrape()).toMatchObject({ 'kubernetes_events_total{outcome="suppressed"}': 9981 });
});

test("an API server that refuses or hangs stops neither a status nor a shutdown", async () => {
  const { context, startRun, monitoring, scrape } = replica();
  vi.spyOn(context.kube, "create")
    .mockRejectedValueOnce(new Error("no"))
    .mockReturnValue(new Promise(() => {}));
  for (const name of ["a", "b", "c"]) startRun(name);
  await monitoring.stop();
  expect(await scrape()).toMatchObject({ runs_started_total: 3, 'kubernetes_events_total{outcome="failed"}': 1 });
});

test("they can be switched off", async () => {
  const { context, startRun, monitoring } = replica({ telemetry: { kubernetesEvents: false } });
  startRun("run");
  await monitoring.stop();
  expect((await context.kube.list("Event")).items).toEqual([]);
});
