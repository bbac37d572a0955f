import * as z from "zod";

const URL_WITHOUT_USER = /^(https?:\/\/[^\s@/]+(\/\S*)?)?$/;

/** Credentials are not settings: they come from the environment (docs/telemetry.md). */
export const telemetrySettings = z.strictObject({
  kubernetesEvents: z.boolean().default(true),
  includeValues: z.boolean().default(true),
  /** What each sink may have waiting, in events and in bytes. */
  bufferSize: z.int().min(1).default(10_000),
  bufferBytes: z.int().min(1_000_000).default(32_000_000),
  http: z
    .strictObject({
      url: z
        .string()
        .regex(URL_WITHOUT_USER, "must be an http or https URL without a user or password")
        .refine((url) => url === "" || URL.canParse(url), "must be an http or https URL")
        .default(""),
    })
    .prefault({}),
  kafka: z
    .strictObject({
      brokers: z.array(z.string().regex(/^\S+:\d{1,5}$/, "must be HOST:PORT")).default([]),
      topic: z
        .string()
        .regex(/^[\w.-]{1,249}$/, "must be a Kafka topic's name")
        .default("baton-events"),
      tls: z.boolean().default(false),
      saslMechanism: z.enum(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]).default("SCRAM-SHA-512"),
    })
    .prefault({}),
});
