import type { Producer } from "@platformatic/kafka";
import type { Settings } from "../settings/settings.ts";
import { CONTENT_TYPE, type Envelope } from "./cloud-event.ts";
import { SEND_TIMEOUT_MS, type Sink } from "./sink.ts";

const ALL_REPLICAS = -1;
const HEADERS = new Map([[Buffer.from("content-type"), Buffer.from(CONTENT_TYPE)]]);

function isTooLarge(error: unknown): boolean {
  const { apiId, errors = [], cause } = (error ?? {}) as { apiId?: string; errors?: unknown[]; cause?: unknown };
  return apiId === "MESSAGE_TOO_LARGE" || errors.some(isTooLarge) || (cause !== undefined && isTooLarge(cause));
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

  async function send(batch: Envelope[]): Promise<number> {
    producer ??= await open();
    const messages = batch.map(({ key, body }) => ({ topic, key: Buffer.from(key), value: body, headers: HEADERS }));
    try {
      await producer.send({ messages });
      return 0;
    } catch (error) {
      if (!isTooLarge(error)) {
        // A new client looks the brokers up afresh.
        await disconnect();
        throw error;
      }
    }
    if (batch.length === 1) return 1;
    const half = batch.length >> 1;
    return (await send(batch.slice(0, half))) + (await send(batch.slice(half)));
  }

  return {
    name: "kafka",
    batchSize: 200,
    send,
    close() {
      closed = true;
      return disconnect();
    },
  };
}
