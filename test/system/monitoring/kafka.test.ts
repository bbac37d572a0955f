import { Admin } from "@platformatic/kafka";
import { afterAll, beforeAll, expect, test } from "vitest";
import { kafkaBroker } from "../../kafka/broker.ts";
import { until } from "../../support/until.ts";
import { replica } from "../../unit/telemetry/stand-in.ts";

const broker = await kafkaBroker();
beforeAll(() => broker.up());
afterAll(() => broker.remove());

const SENT = 'telemetry_sent_total{sink="kafka"}';
const ERRORS = 'telemetry_errors_total{sink="kafka"}';
const reaches = ({ scrape }, series: string, count: number) =>
  until(async () => (await scrape())[series] >= count, { timeoutMs: 110_000 });

test("TLS and a password from the environment get events in, and a wrong password does not", async () => {
  const telemetry = { kafka: { brokers: [broker.secureAddress], topic: "secure", tls: true } };
  const wrong = replica({ telemetry, env: { ...broker.credentials(), BATON_KAFKA_PASSWORD: "wrong" } });
  wrong.startRun("refused");
  await reaches(wrong, ERRORS, 1);
  await wrong.monitoring.stop();

  const right = replica({ telemetry, env: broker.credentials() });
  right.end(right.startRun("run"), "Succeeded", { results: { answer: 42 } });
  await reaches(right, SENT, 2);
  const common = { key: "uid-run", contentType: "application/cloudevents+json; charset=utf-8" };
  expect(await broker.read("secure", 2)).toMatchObject([
    { ...common, event: { type: "dev.baton.run.started" } },
    { ...common, event: { type: "dev.baton.run.succeeded", data: { results: { answer: 42 } } } },
  ]);
  expect((await wrong.scrape())[SENT]).toBe(0);
});

test("an event too large for the topic is counted, and its neighbours arrive", async () => {
  const admin = new Admin({ clientId: "test", bootstrapBrokers: [broker.address] });
  const configs = [{ name: "max.message.bytes", value: "5000" }];
  await admin.createTopics({ topics: ["small"], partitions: 1, replicas: 1, configs }).finally(() => admin.close());
  const operator = replica({ telemetry: { kafka: { brokers: [broker.address], topic: "small" } } });
  for (const size of [1, 6000, 2]) operator.startRun(`size-${size}`, { args: { text: "x".repeat(size) } });
  await reaches(operator, SENT, 2);
  expect((await broker.read("small", 2)).map(({ event }) => event.subject)).toEqual(["size-1", "size-2"]);
  expect(await operator.scrape()).toMatchObject({ 'telemetry_dropped_total{sink="kafka",reason="Refused"}': 1 });
});

test("events wait while the broker is down, and all arrive once it is back", async () => {
  const operator = replica({ telemetry: { kafka: { brokers: [broker.address], topic: "outage" } } });
  const run = operator.startRun("run");
  await reaches(operator, SENT, 1);
  await broker.down();
  const errors = (await operator.scrape())[ERRORS];
  for (let n = 0; n < 500; n++) operator.end(operator.startTask(run, `task-${n}`), "Succeeded");
  await reaches(operator, ERRORS, errors + 1);
  await broker.up();
  await reaches(operator, SENT, 1001);
  expect(await broker.read("outage", 1001)).toHaveLength(1001);
});
