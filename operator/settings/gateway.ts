import * as z from "zod";
import { duration } from "../api/schema/fields.ts";

export const gatewaySettings = z.strictObject({
  enabled: z.boolean().default(false),
  /** The base of URLs that apps hand out, when a proxy stands in front. */
  publicUrl: z
    .string()
    .regex(/^(https?:\/\/[^\s?#@]+)?$/, "must be an http or https URL without a query")
    .default(""),
  /** For the nodes of one pod together. `sandbox.timeout` holds as well. */
  jobTimeout: duration.default("10s"),
  chainTimeout: duration.default("60s"),
  maxHops: z.int().min(1).default(10),
  maxNodes: z.int().min(1).max(1000).default(1000),
  /** Runs under way for one account, on one replica. */
  maxConcurrent: z.int().min(1).default(16),
  maxBodyBytes: z.int().min(1).max(700_000).default(700_000),
  maxStoredBytes: z.int().min(1).default(50_000_000),
  runTtl: duration.default("10m"),
  /** Finished runs of one account, beyond which the oldest go before their time. */
  maxKeptRuns: z.int().min(1).default(100),
  /** Idle sandbox pods kept for each account that was used lately. */
  warmPods: z.int().min(0).max(50).default(4),
});
