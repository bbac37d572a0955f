// read.ts BROKER TOPIC COUNT SOURCE: prints the first COUNT different events whose source holds SOURCE.
// It is a program of its own so that it can run on the cluster's network.
import { Consumer, stringDeserializers } from "@platformatic/kafka";

const [broker, topic, count, source] = process.argv.slice(2);
const records = new Map();
setTimeout(() => {
  throw new Error(`Only these arrived: ${[...records.keys()].join(" ")}`);
}, 100_000).unref();

const consumer = new Consumer({
  clientId: "test",
  groupId: crypto.randomUUID(),
  bootstrapBrokers: [broker],
  deserializers: stringDeserializers,
  autocreateTopics: true,
  retries: 100,
  retryDelay: 250,
});
const stream = await consumer.consume({ topics: [topic], mode: "earliest", maxWaitTime: 100, autocommit: false });
for await (const { key, value, headers } of stream) {
  const event = JSON.parse(value);
  if (event.source.includes(source)) records.set(event.id, { key, event, contentType: headers.get("content-type") });
  if (records.size === Number(count)) break;
}
await consumer.close(true);
console.log(JSON.stringify([...records.values()]));
