import * as z from "zod";

export const triggerSettings = z.strictObject({
  enabled: z.boolean().default(false),
  /** Where senders reach the triggers' Service. It only goes into each Trigger's `status.url`. */
  publicUrl: z
    .string()
    .regex(/^(https?:\/\/[^\s?#@]+)?$/, "must be an http or https URL without a query")
    .default(""),
  /** GitHub and GitLab send at most 25 MiB. */
  maxBodyBytes: z.int().min(1).max(26_214_400).default(1_000_000),
  /** Authenticated deliveries to one Trigger on one replica, whether or not they start a run. */
  deliveriesPerMinute: z.int().min(1).max(60_000).default(600),
});
