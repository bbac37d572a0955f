import type { Producer } from "@platformatic/kafka";
import type { Settings } from "../settings/settings.ts";
import { CONTENT_TYPE, type Envelope } from "./cloud-event.ts";
import { isFailure, SEND_TIMEOUT_MS, type SendResult, type Sink } from "./sink.ts";

const ALL_REPLICAS = -1;
const TOO_LARGE = ["MESSAGE_TOO_LARGE", "RECORD_LIST_TOO_LARGE"];
const HEADERS = new Map([[Buffer.from("content-type"), Buffer.from(CONTENT_TYPE)]]);

function isTooLarge(error: unknown): boolean {
  const { apiId, errors = [], cause } = (error ?? {}) as { apiId?: string; errors?: unknown[]; cause?: unknown };
  return TOO_LARGE.includes(apiId ?? "") || errors.some(isTooLarge) || (cause !== undefined && isTooLarge(cause));
}

/** Sends one run's events. A batch that is too large is halved until the event at fault stands alone. */
async function sendInOrder(producer: Producer, topic: string, events: Envelope[]): Promise<SendResult[]> {
  const messages = events.map(({ key, body }) => ({ topic, key: Buffer.from(key), value: body, headers: HEADERS }));
  try {
    await producer.send({ messages });
    return events.map(() => "sent");
  } catch (error) {
    if (!isTooLarge(error)) return events.map(() => ({ error }));
  }
  if (events.length === 1) return ["refused"];
  const [front, back] = [events.slice(0, events.length >> 1), events.slice(events.length >> 1)];
  const results = await sendInOrder(producer, topic, front);
  const failure = results.find(isFailure);
  return [...results, ...(failure ? back.map(() => failure) : await sendInOrder(producer, topic, back))];
}

/** Keyed by run, so that a run's events share a partition. */
export function kafkaSink(settings: Settings["telemetry"]["kafka"], env: NodeJS.ProcessEnv): Sink {
  const { brokers, topic, tls, saslMechanism: mechanism } = settings;
  const { BATON_KAFKA_USERNAME: username, BATON_KAFKA_PASSWORD: password, BATON_KAFKA_CA: ca } = env;
  if (!username !== !password) throw new Error("set both BATON_KAFKA_USERNAME and BATON_KAFKA_PASSWORD, or neither");
  let producer: Producer | undefined;
  let closed = false;

  async function open(): Promise<Producer> {
    // The client is large, and most installs never use it.
    const kafka = await import("@platformatic/kafka");
    if (closed) throw new Error("the sink is closed");
    return new kafka.Producer({
      clientId: "baton",
      bootstrapBrokers: brokers,
      autocreateTopics: true,
      acks: ALL_REPLICAS,
      retries: 1,
      timeout: SEND_TIMEOUT_MS,
      ...(tls && { tls: { ca: ca || undefined } }),
      ...(username && { sasl: { mechanism, username, password } }),
    });
  }

  async function disconnect(): Promise<void> {
    const old = producer;
    producer = undefined;
    await old?.close(true).catch(() => {});
  }

  async function send(batch: Envelope[]): Promise<SendResult[]> {
    producer ??= await open();
    const client = producer;
    // A request for several partitions can fail in part without saying where, so each run gets its own.
    const results = new Map<Envelope, SendResult | undefined>();
    await Promise.all(
      [...Map.groupBy(batch, ({ key }) => key).values()].map(async (events) => {
        const ofRun = await sendInOrder(client, topic, events);
        for (const [at, event] of events.entries()) results.set(event, ofRun[at]);
      }),
    );
    const inOrder = batch.map((event) => results.get(event) as SendResult);
    // A new client looks the brokers up afresh.
    if (inOrder.some(isFailure)) await disconnect();
    return inOrder;
  }

  return {
    name: "kafka",
    batchSize: 200,
    keepsOrder: true,
    send,
    close() {
      closed = true;
      return disconnect();
    },
  };
}
