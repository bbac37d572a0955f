import { expect, onTestFinished, test } from "vitest";
import { createMonitoring } from "../../operator/server/monitoring.ts";
import { useTarget } from "../support/target.ts";
import { samples } from "../unit/telemetry/stand-in.ts";
import { EVENTFUL } from "./eventful-run.ts";

const { kube, local, submit, run, control, finished, tasks, until } = useTarget();

test("the reconcilers' own statuses give the right metrics and Events", async () => {
  const monitoring = createMonitoring({});
  const server = monitoring.start(local().operator);
  onTestFinished(() => monitoring.stop());
  const scrape = async () => samples((await server.inject("/metrics")).body);
  const waiting = await submit({ chain: [{ approval: {} }] });
  const failed = await run(EVENTFUL);
  await until(async () => (await scrape())['runs_finished_total{phase="Failed",reason="Error"}'] === 1);
  const figures = await scrape();
  expect(figures).toMatchObject({
    runs_started_total: 2,
    tasks_started_total: 5,
    'tasks_finished_total{phase="Succeeded",reason="Succeeded"}': 3,
    'tasks_waiting{reason="AwaitingApproval"}': 1,
    cache_hits_total: 1,
    task_retries_total: 1,
    'pod_start_delay_seconds_count{warm="false"}': 4,
  });
  expect(figures.step_overhead_seconds_count).toBeGreaterThan(0);

  await finished(await control(waiting, { cancel: true }));
  const reasonsOf = async ({ metadata }) =>
    (await kube.list("Event")).items
      .filter(({ involvedObject }) => involvedObject.uid === metadata.uid)
      .map(({ reason }) => reason);
  await until(async () => (await reasonsOf(waiting)).includes("Cancelled"));
  expect(await reasonsOf(waiting)).toEqual(expect.arrayContaining(["Started", "Waiting"]));
  expect(await reasonsOf(failed)).toEqual(expect.arrayContaining(["Started", "Failed"]));
  expect((await reasonsOf((await tasks(failed)).at(-1))).sort()).toEqual(["Failed", "Retrying", "Waiting"]);
  expect(Object.keys(await scrape())).toEqual(Object.keys(figures));
});
