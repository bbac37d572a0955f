import { z } from "zod";
import { duration } from "../api/schema/fields.ts";

export const gatewaySettings = z.strictObject({
  enabled: z.boolean().default(false),
  /** The base of URLs that apps hand out, when a proxy stands in front. */
  publicUrl: z.string().default(""),
  jobTimeout: duration.default("10s"),
  chainTimeout: duration.default("60s"),
  maxHops: z.int().min(1).default(10),
  maxNodes: z.int().min(1).default(50),
  maxConcurrent: z.int().min(1).default(16),
  maxBodyBytes: z.int().min(1).default(700_000),
  maxStoredBytes: z.int().min(1).default(50_000_000),
  runTtl: duration.default("10m"),
  /** Idle sandbox pods kept for each account that was used lately. */
  warmPods: z.int().min(0).max(50).default(4),
});
