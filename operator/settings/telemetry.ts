import { z } from "zod";

export const telemetrySettings = z.strictObject({
  includeValues: z.boolean().default(true),
  bufferSize: z.int().min(1).default(10_000),
  http: z.strictObject({ url: z.string().default("") }).prefault({}),
  kafka: z
    .strictObject({
      brokers: z.array(z.string()).default([]),
      topic: z.string().default("baton-events"),
      tls: z.boolean().default(false),
    })
    .prefault({}),
});
