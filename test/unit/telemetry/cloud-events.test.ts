import { expect, test } from "vitest";
import { parseJson } from "../../../operator/api/json.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { until } from "../../support/until.ts";
import { receiver, replica } from "./stand-in.ts";

const checkpointOf = async ({ kube }) =>
  Date.parse((await kube.get("Lease", "system", "baton-telemetry"))?.metadata.annotations["baton.dev/http-sent-until"]);

async function exporting(sink, { telemetry = {}, ...options } = {}) {
  const operator = replica({
    ...options,
    telemetry: { http: { url: sink.url }, kubernetesEvents: false, ...telemetry },
  });
  await until(() => checkpointOf(operator.context));
  return operator;
}

const headlines = ({ events }) => events.map(({ subject, type }) => `${subject} ${type.split(".").at(-1)}`).sort();
const ofType = ({ events }, type: string) => events.find((event) => event.type === `dev.baton.${type}`);

test("an event carries the run, timings, arguments and results, without loss", async () => {
  const sink = await receiver();
  const env = { BATON_TELEMETRY_HTTP_AUTHORIZATION: "Bearer t" };
  const { shared, context, startRun, startTask, end } = await exporting(sink, { env });
  await context.kube.create("ConfigMap", { metadata: { namespace: "team", name: "r" }, data: { out: '"$(HOME)"' } });
  const inputs = parseJson('{"__proto__": {"json": "9007199254740993"}}');
  const task = startTask(startRun("run"), "greet", { inputs });
  shared.clock.time += 1500;
  end(task, "Succeeded", { resultsRefs: ["r"] });
  expect(await until(() => ofType(sink, "task.succeeded"))).toEqual({
    specversion: "1.0",
    id: "uid-greet.task.succeeded.1893456001500",
    type: "dev.baton.task.succeeded",
    source: "/apis/baton.dev/v1alpha1/namespaces/team/workflows/run",
    subject: "greet",
    time: "2030-01-01T00:00:01.500Z",
    partitionkey: "uid-run",
    datacontenttype: "application/json",
    data: {
      namespace: "team",
      run: { id: "run", uid: "uid-run", kind: "Workflow" },
      task: { name: "greet", uid: "uid-greet", service: "greet" },
      phase: "Succeeded",
      reason: "Succeeded",
      startedAt: "2030-01-01T00:00:00.000Z",
      finishedAt: "2030-01-01T00:00:01.500Z",
      durationSeconds: 1.5,
      arguments: expect.any(Object),
      results: { out: "$(HOME)" },
    },
  });
  expect(sink.bodies.join()).toContain('"arguments":{"__proto__":9007199254740993}');
  expect(sink.headers[0]).toMatchObject({
    authorization: "Bearer t",
    "content-type": "application/cloudevents+json; charset=utf-8",
  });
});

test("with values switched off, no argument, result or error message leaves", async () => {
  const sink = await receiver();
  const { startRun, startTask, end, now } = await exporting(sink, { telemetry: { includeValues: false } });
  const run = startRun("run", { args: { key: "SECRET" } });
  end(startTask(run, "a", { inputs: { key: { json: '"SECRET"' } } }), "Succeeded", { results: { key: "SECRET" } });
  const attempts = [1, 2].map((number) => ({ number, createdAt: now(), message: "SECRET" }));
  end(startTask(run, "b"), "Failed", { message: "SECRET", attempts });
  end(run, "Failed", { message: "SECRET", cause: { task: "b", service: "b", reason: "Error", message: "SECRET" } });
  await until(() => sink.events.length === 7);
  expect(sink.bodies.join()).not.toContain("SECRET");
});

test("values that are too large or gone are left out, and the event says so", async () => {
  const sink = await receiver();
  const { startRun, end } = await exporting(sink);
  end(startRun("run", { args: { text: "x".repeat(400_000) } }), "Succeeded", { resultsRefs: ["gone"] });
  const { data } = await until(() => ofType(sink, "run.succeeded"));
  expect(data.omitted).toEqual({ arguments: "TooLarge", results: "Unreadable" });
});

test.each([
  ["count", { bufferSize: 5 }, 0, 5],
  ["bytes", { bufferBytes: 1_000_000 }, 300_000, 3],
])(
  "while a sink is down the buffer is bounded in %s, and what fits arrives later",
  async (_by, telemetry, size, kept) => {
    const sink = await receiver();
    sink.answer = () => 503;
    const { startRun, scrape } = await exporting(sink, { telemetry });
    for (let n = 0; n < 20; n++) startRun(`run-${n}`, { args: { text: "x".repeat(size) } });
    await until(async () => (await scrape())['telemetry_errors_total{sink="http"}'] > 1);
    expect(await scrape()).toMatchObject({
      'telemetry_buffered_events{sink="http"}': kept,
      'telemetry_dropped_total{sink="http",reason="BufferFull"}': 20 - kept,
    });
    sink.answer = () => 202;
    await until(async () => (await scrape())['telemetry_buffered_bytes{sink="http"}'] === 0);
    expect(new Set(headlines(sink))).toEqual(new Set(Array.from({ length: kept }, (_, n) => `run-${n} started`)));
  },
);

test("an event that the sink refuses is counted, and does not block the rest", async () => {
  const sink = await receiver();
  sink.answer = ({ subject }) => (subject === "bad" ? 400 : 202);
  const { startRun, scrape } = await exporting(sink);
  for (const name of ["bad", "good"]) startRun(name);
  await until(async () => (await scrape())['telemetry_sent_total{sink="http"}'] === 1);
  expect(await scrape()).toMatchObject({ 'telemetry_dropped_total{sink="http",reason="Refused"}': 1 });
});

test("the next leader sends what a crashed one owed, with the same content, and nothing from long before", async () => {
  const sink = await receiver();
  const first = await exporting(sink);
  const { shared } = first;
  first.end(first.startRun("old"), "Succeeded");
  const oldAt = shared.clock.time;
  shared.clock.time += 600_000;
  await until(async () => (await checkpointOf(shared)) > oldAt);
  expect(headlines(sink)).toEqual(["old started", "old succeeded"]);

  const unanswered = [];
  sink.answer = (event) => void unanswered.push(event);
  const run = first.startRun("owed", { args: { n: 1 } });
  await until(() => unanswered.length > 0);
  for (let n = 0; n < 30; n++) first.end(first.startTask(run, `task-${n}`), "Succeeded");
  first.end(run, "Succeeded", { results: { n: 2 } });
  shared.clock.time += 3_600_000;
  await first.monitoring.stop();

  Object.assign(sink, { events: [], answer: () => 202 });
  const second = await exporting(sink, { shared, leader: false, telemetry: { bufferSize: 1 } });
  await second.scrape();
  expect(sink.events).toEqual([]);
  second.state.leader = true;
  await until(async () => (await checkpointOf(shared)) > oldAt + 600_000);
  expect(new Set(sink.events.map(({ id }) => id)).size).toBe(62);
  expect(sink.events).toContainEqual(unanswered[0]);
  expect(headlines(sink).join()).not.toContain("old");
});

test.each([
  [{ http: { url: "https://user:secret@sink.test/" } }, "without a user"],
  [{ kafka: { brokers: ["broker"] } }, "HOST:PORT"],
])("%j is refused", (telemetry, cause) => {
  expect(() => settingsSchema.parse({ telemetry })).toThrow(cause);
});
