import { expect, onTestFinished, test } from "vitest";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { httpSink } from "../../../operator/telemetry/http-sink.ts";
import { httpProxy } from "../../support/proxy.ts";
import { until } from "../../support/until.ts";
import { monitor, realRuns } from "./real-runs.ts";
import { receiver } from "./stand-in.ts";

// How events are delivered. What they hold is tested in test/local/cloud-events.test.ts.

const SENT = 'telemetry_sent_total{sink="http"}';
const ERRORS = 'telemetry_errors_total{sink="http"}';

const checkpointOf = async ({ kube }) =>
  Date.parse((await kube.get("Lease", "system", "baton-telemetry"))?.metadata.annotations["baton.dev/http-sent-until"]);

async function exporting(runs, sink, { telemetry = {}, ...options } = {}) {
  const monitoring = monitor(runs.operator, { ...options, telemetry: { http: { url: sink.url }, ...telemetry } });
  await until(() => checkpointOf(runs));
  return monitoring;
}

const subjects = ({ events }) => events.map(({ subject }) => subject).sort();
const names = (count: number, word = "run") => Array.from({ length: count }, (_, n) => `${word}-${n}`);
const twice = (runs: string[]) => [...runs, ...runs].sort();

test.each([
  ["count", { bufferSize: 6 }, 0, 6],
  ["bytes", { bufferBytes: 1_000_000 }, 240_000, 4],
])(
  "while a sink is down the buffer is bounded in %s, and what fits arrives later",
  async (_by, telemetry, size, kept) => {
    const [runs, sink] = [await realRuns(), await receiver()];
    sink.answer = () => 503;
    const { scrape, reaches } = await exporting(runs, sink, { telemetry });
    for (const name of names(8)) await runs.emptyRun(name, { text: "x".repeat(size) });
    await reaches(ERRORS, 2);
    await reaches('telemetry_dropped_total{sink="http",reason="BufferFull"}', 16 - kept);
    expect(await scrape()).toMatchObject({
      'telemetry_buffered_events{sink="http"}': kept,
      'telemetry_dropped_total{sink="http",reason="BufferFull"}': 16 - kept,
    });
    sink.answer = () => 202;
    await until(async () => (await scrape())['telemetry_buffered_bytes{sink="http"}'] === 0);
    expect(subjects(sink)).toEqual(twice(names(kept / 2)));
  },
);

test("a receiver that takes five events at a time gets each of 40 once, and is left alone for as long as it asks", async () => {
  const [runs, sink] = [await realRuns(), await receiver()];
  await Promise.all(names(20).map((name) => runs.emptyRun(name)));
  sink.answerHeaders = { "retry-after": "7" };
  const { pauses, reaches } = monitor(runs.operator, { telemetry: { http: { url: sink.url } } });
  const waits = () => pauses.filter((ms) => ms === 7000).length;
  sink.answer = () => (sink.events.length < 5 * (waits() + 1) ? 202 : 429);
  await reaches(SENT, 40);
  expect(subjects(sink)).toEqual(twice(names(20)));
  expect(waits()).toBe(7);
});

test.each([
  [429, { "retry-after": "Tue, 01 Jan 2030 00:01:00 GMT", date: "Tue, 01 Jan 2030 00:00:00 GMT" }, 60_000],
  [413, { "retry-after": "3" }, 3000],
  [503, { "retry-after": "999999999999" }, 600_000],
  [503, { "retry-after": "soon" }, 100],
])("a %d with %j is followed by a pause of %d ms", async (code, headers, ms) => {
  const [runs, sink] = [await realRuns(), await receiver()];
  Object.assign(sink, { answer: () => code, answerHeaders: headers });
  const { pauses, reaches } = await exporting(runs, sink);
  await runs.emptyRun("run");
  await reaches(ERRORS, 1);
  expect(pauses).toContain(ms);
});

test("events that the receiver refuses or always fails on hold up no others", async () => {
  const [runs, sink] = [await realRuns(), await receiver()];
  sink.answer = ({ subject }) => ({ bad: 400, stuck: 500, good: 202 })[subject.split("-")[0]];
  await Promise.all(names(5, "stuck").map((name) => runs.emptyRun(name)));
  const { scrape, reaches } = await exporting(runs, sink);
  for (const name of ["bad", "good"]) await runs.emptyRun(name);
  await reaches(SENT, 2);
  await reaches('telemetry_dropped_total{sink="http",reason="Refused"}', 2);
  expect([subjects(sink), (await scrape())[SENT]]).toEqual([twice(["good"]), 2]);
});

test("events go through the proxy that the environment names", async () => {
  const asked = [];
  const [sink, proxy] = [await receiver(), await httpProxy(asked)];
  onTestFinished(proxy.close);
  // The label is too long for DNS, so a sink that skips the proxy fails without asking anyone.
  const domain = `${"x".repeat(64)}.test`;
  const host = `events.${domain}:${new URL(sink.url).port}`;
  async function send(scheme: string, env) {
    const sender = httpSink(`${scheme}://${host}/events`, env);
    return (await sender.send([{ key: "", body: Buffer.from("{}") }]).finally(sender.close))[0];
  }
  const address = `127.0.0.1:${proxy.port}`;
  expect(await send("http", { http_proxy: address })).toBe("sent");
  expect((await send("https", { HTTPS_PROXY: `stranger:x@${address}` })).error.message).toContain("answered 407");
  expect(await send("http", { HTTP_PROXY: address, NO_PROXY: domain })).toHaveProperty("error");
  expect(asked).toEqual([`POST ${host}`, `CONNECT ${host} stranger:x`]);
});

test.for([
  ["in memory", "1d", 6],
  ["labelled finished", "0s", 0],
])("the next leader sends what a crashed one owed of runs %s, and nothing older", async ([, historyDelay, held]) => {
  const [runs, sink] = [await realRuns({ runs: { historyDelay } }), await receiver()];
  const first = await exporting(runs, sink);
  await runs.approvedRun("old");
  const oldAt = runs.clock.now();
  runs.clock.ahead += 600_000;
  await until(async () => (await checkpointOf(runs)) > oldAt);
  expect(new Set(sink.events.map(({ id }) => id)).size).toBe(4);

  const unanswered = [];
  sink.answer = (event) => void unanswered.push(event);
  await Promise.all(names(5, "owed").map((name) => runs.approvedRun(name, { n: 2 })));
  await until(() => unanswered.length > 0 && runs.operator.context.cache.Workflow.size === held);
  runs.clock.ahead += 3_600_000;
  await first.stop();

  Object.assign(sink, { events: [], answer: () => 202 });
  const second = await exporting(runs, sink, { leader: false, telemetry: { bufferSize: 1 } });
  await second.scrape();
  expect(sink.events).toEqual([]);
  second.state.leader = true;
  await until(async () => (await checkpointOf(runs)) > oldAt + 3_600_000);
  expect(new Set(sink.events.map(({ id }) => id)).size).toBe(20);
  expect(sink.events).toContainEqual(unanswered[0]);
  expect(subjects(sink).join()).not.toContain("old");
});

test("a labelled run that is edited comes back without its events being sent again", async () => {
  const [runs, sink] = [await realRuns({ runs: { historyDelay: "0s" } }), await receiver()];
  await exporting(runs, sink);
  await runs.emptyRun("edited");
  await until(() => runs.operator.context.cache.Workflow.size === 0);
  await runs.kube.patch("Workflow", "team", "edited", { spec: { ttl: "1d" } });
  await until(async () => (await runs.kube.get("Workflow", "team", "edited")).status.observedGeneration === 2);
  await runs.emptyRun("later");
  await until(() => sink.events.filter(({ subject }) => subject === "later").length === 2);
  expect(sink.events).toHaveLength(4);
});

test.each([
  [{ http: { url: "https://user:secret@sink.test/" } }, "without a user"],
  [{ http: { url: "https://sink.test:port/" } }, "must be an http or https URL"],
  [{ kafka: { brokers: ["broker"] } }, "HOST:PORT"],
])("%j is refused", (telemetry, cause) => {
  expect(() => settingsSchema.parse({ telemetry })).toThrow(cause);
});
