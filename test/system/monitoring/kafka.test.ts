import { Admin, Consumer } from "@platformatic/kafka";
import { afterAll, beforeAll, expect, test } from "vitest";
import { kafkaBroker } from "../../kafka/broker.ts";
import { monitor, realRuns } from "../../unit/telemetry/real-runs.ts";

const broker = await kafkaBroker();
beforeAll(() => broker.up());
afterAll(() => broker.remove());

const SENT = 'telemetry_sent_total{sink="kafka"}';
const ERRORS = 'telemetry_errors_total{sink="kafka"}';
const REFUSED = 'telemetry_dropped_total{sink="kafka",reason="Refused"}';

test("TLS and a password from the environment get events in, and a wrong password does not", async () => {
  const { operator, approvedRun } = await realRuns();
  const telemetry = { kafka: { brokers: [broker.secureAddress], topic: "secure", tls: true } };
  const { metadata } = await approvedRun("run", { answer: 42 });
  const wrong = monitor(operator, { telemetry, env: { ...broker.credentials(), BATON_KAFKA_PASSWORD: "wrong" } });
  await wrong.reaches(ERRORS, 1);
  await wrong.stop();

  await monitor(operator, { telemetry, env: broker.credentials() }).reaches(SENT, 4);
  const records = await broker.read("secure", 4);
  expect(records[0].event.type).toBe("dev.baton.run.started");
  expect(records.find(({ event }) => event.type === "dev.baton.run.succeeded")).toMatchObject({
    key: metadata.uid,
    contentType: "application/cloudevents+json; charset=utf-8",
    event: { data: { results: { answer: 42 } } },
  });
  expect((await wrong.scrape())[SENT]).toBe(0);
});

test("an event too large for the topic is counted, and its neighbours in all partitions arrive once", async () => {
  const configs = [{ name: "max.message.bytes", value: "20000" }];
  const admin = new Admin({ clientId: "test", bootstrapBrokers: [broker.address] });
  await admin.createTopics({ topics: ["small"], partitions: 4, replicas: 1, configs }).finally(() => admin.close());
  const { operator, emptyRun, approvedRun } = await realRuns();
  for (let n = 0; n < 6; n++) await emptyRun(`small-${n}`);
  await approvedRun("large", { text: "x".repeat(30_000) });
  // They are replayed, so all are in one batch.
  const { reaches, scrape } = monitor(operator, {
    telemetry: { kafka: { brokers: [broker.address], topic: "small" } },
  });
  await reaches(REFUSED, 2);
  await reaches(SENT, 14);
  expect(await scrape()).toMatchObject({ [SENT]: 14, [REFUSED]: 2 });
  expect(await broker.read("small", 14)).toHaveLength(14);
  const consumer = new Consumer({ clientId: "test", groupId: "test", bootstrapBrokers: [broker.address] });
  const ends = await consumer.listOffsets({ topics: ["small"] }).finally(() => consumer.close());
  expect(ends.get("small").reduce((sum, end) => sum + end)).toBe(14n);
});

test("events wait while the broker is down, and all arrive once it is back", async () => {
  const { operator, emptyRun, approvedRun } = await realRuns();
  const { reaches, scrape } = monitor(operator, {
    telemetry: { kafka: { brokers: [broker.address], topic: "outage" } },
  });
  await emptyRun("first");
  await reaches(SENT, 2);
  await broker.down();
  const errors = (await scrape())[ERRORS];
  await Promise.all(Array.from({ length: 100 }, (_, n) => approvedRun(`run-${n}`)));
  await reaches(ERRORS, errors + 1);
  await broker.up();
  await reaches(SENT, 402);
  expect(await broker.read("outage", 402)).toHaveLength(402);
});
