import * as z from "zod";
import { duration } from "../api/schema/fields.ts";

export const sandboxSettings = z.strictObject({
  image: z.string().default("baton-sandbox:0.1.0"),
  runtimeClassName: z.string().default(""),
  memoryMiB: z.int().min(32).default(256),
  cpuMillicores: z.int().min(10).default(1000),
  scratchMiB: z.int().min(1).default(64),
  processes: z.int().min(16).default(64),
  timeout: duration.default("30s"),
  outputBytes: z.int().min(1024).default(1_000_000),
});
