import { expect, test } from "vitest";
import { RELAY_ROLE } from "../../../operator/runs/files/relay-task.ts";
import { replica } from "./stand-in.ts";

test("readiness follows the operator, and health does not", async () => {
  const { server, state } = replica();
  const codes = () => Promise.all(["/healthz", "/readyz"].map(async (path) => (await server.inject(path)).statusCode));
  expect(await codes()).toEqual([200, 200]);
  state.ready = false;
  expect(await codes()).toEqual([200, 503]);
});

test("each thing that happens to a run counts once", async () => {
  const { shared, startRun, startTask, write, end, now, scrape } = replica();
  const run = startRun("run");
  const first = { number: 1, pod: "p1", createdAt: now() };
  let task = write(startTask(run, "flaky"), { attempts: [first] });
  shared.clock.time += 2000;
  const failed = { ...first, startedAt: now(), finishedAt: now(), reason: "Error" };
  task = write(task, { attempts: [failed], reason: "RetryBackoff", waitingSince: now(), phase: "Pending" });
  expect(await scrape()).toMatchObject({ 'tasks_waiting{reason="RetryBackoff"}': 1, 'runs{phase="Running"}': 1 });
  task = write(task, { attempts: [failed, { number: 2, pod: "p2", warm: true, createdAt: now(), startedAt: now() }] });
  shared.clock.time += 3000;
  write(end(task, "Failed", { reason: "OOMKilled" }), { observedGeneration: 2 });
  write(end(startTask(run, "known"), "Succeeded", { reason: "Cached" }), { retryCount: 1 });
  const ended = end(run, "Failed", { reason: "OOMKilled" });
  shared.clock.time += 60_000;
  const again = write(ended, { phase: "Running", retriedAt: now(), finishedAt: undefined });
  shared.clock.time += 1000;
  end(again, "Succeeded");

  expect(await scrape()).toMatchObject({
    runs_started_total: 2,
    'runs_finished_total{phase="Failed",reason="OOMKilled"}': 1,
    'runs_finished_total{phase="Succeeded",reason="Succeeded"}': 1,
    'run_duration_seconds_sum{phase="Failed"}': 5,
    'run_duration_seconds_sum{phase="Succeeded"}': 1,
    tasks_started_total: 2,
    'tasks_finished_total{phase="Failed",reason="OOMKilled"}': 1,
    'tasks_finished_total{phase="Succeeded",reason="Succeeded"}': 1,
    task_retries_total: 1,
    cache_hits_total: 1,
    'pod_start_delay_seconds_sum{warm="false"}': 2,
    'pod_start_delay_seconds_count{warm="false"}': 1,
    'pod_start_delay_seconds_count{warm="true"}': 1,
    'tasks_waiting{reason="RetryBackoff"}': 0,
    'runs{phase="Running"}': 0,
    'runs{phase="Succeeded"}': 1,
  });
});

test("another replica counts nothing again, and reports what exists only once it leads", async () => {
  const first = replica();
  const run = first.end(first.startRun("run"), "Succeeded");
  const { state, context, scrape } = replica({ shared: first.shared, leader: false });
  expect(await scrape()).toMatchObject({ leader: 0, 'runs{phase="Succeeded"}': 0 });
  state.leader = true;
  expect(await scrape()).toMatchObject({
    leader: 1,
    'runs{phase="Succeeded"}': 1,
    runs_started_total: 0,
    'runs_finished_total{phase="Succeeded",reason="Succeeded"}': 0,
  });
  context.cache.Workflow.observe(undefined, "DELETED", run);
  expect(await scrape()).toMatchObject({ 'runs{phase="Succeeded"}': 0 });
});

test("the series are the same after 10 and after 10,000 runs, whatever names, reasons and codes they choose", async () => {
  const { monitoring, startRun, startTask, write, end, now, scrape } = replica();
  function churn(from: number, to: number) {
    for (let n = from; n < to; n++) {
      const run = startRun(`run-${n}`);
      const waiting = write(startTask(run, `service_${n}`), { reason: `Wait${n}`, waitingSince: now() });
      if (n % 2) end(waiting, "Failed", { reason: `Reason${n}` });
      end(run, n % 2 ? "Failed" : "Succeeded", { reason: `Reason${n}` });
      monitoring.onGatewayRequest(n % 1000, 0.1);
      monitoring.onRequest({ verb: "get", kind: "Pod", code: n % 1000, seconds: 0.1 });
    }
  }
  churn(0, 10);
  const few = await scrape();
  churn(10, 10_000);
  const many = await scrape();
  expect(Object.keys(many)).toEqual(Object.keys(few));
  expect(many).toMatchObject({
    'runs_finished_total{phase="Failed",reason="Other"}': 5000,
    'tasks_waiting{reason="Other"}': 5000,
    'gateway_requests_total{code="429"}': 10,
    'api_requests_total{verb="get",code="none"}': 10,
  });
});

test("a client's relay is counted neither as a run nor as a Task", async () => {
  const { write, end, now, scrape } = replica();
  const metadata = { name: "relay", namespace: "team", uid: "uid", labels: { "baton.dev/role": RELAY_ROLE } };
  end(write({ kind: "Task", metadata, spec: {} }, { phase: "Running", startedAt: now() }), "Succeeded");
  const counted = Object.entries(await scrape()).filter(
    ([name, value]) => /^(runs|tasks)\b|^(runs|tasks)_/.test(name) && value > 0,
  );
  expect(counted).toEqual([]);
});
