import * as z from "zod";
import { DURATION_PATTERN, TTL_PATTERN } from "../duration.ts";
import { type FileHandle, isFileHandle, SHA256 } from "../files.ts";
import type { Json, JsonObject } from "../json.ts";
import { LIMITS } from "../limits.ts";

export const VALUE_NAME = /^[A-Za-z_][A-Za-z0-9_]{0,62}$/;
export const VALUE_NAME_OR_REST = /^([A-Za-z_][A-Za-z0-9_]{0,62}|\*)$/;
export const SERVICE_NAME = /^[A-Za-z_][A-Za-z0-9_-]{0,62}$/;

const VALUE_NAME_RULE = "must be 1 to 63 letters, digits or underscores, and not start with a digit";
export const SERVICE_NAME_RULE =
  "must be 1 to 63 letters, digits, underscores or dashes, and start with a letter or underscore";

export const valueName = z.string().max(LIMITS.nameLength).regex(VALUE_NAME, VALUE_NAME_RULE);
export const valueNameOrRest = z
  .string()
  .max(LIMITS.nameLength)
  .regex(VALUE_NAME_OR_REST, `${VALUE_NAME_RULE}, or be "*"`);
export const serviceName = z.string().max(LIMITS.nameLength).regex(SERVICE_NAME, SERVICE_NAME_RULE);
export const objectName = z
  .string()
  .max(253)
  .regex(/^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$/, "must be a Kubernetes name: lowercase letters, digits, dashes and dots");
export const duration = z.string().max(40).regex(DURATION_PATTERN, "must be a duration such as 30s, 5m or 1h30m");
export const timeToLive = z.string().max(40).regex(TTL_PATTERN, "must be a duration such as 12h or 7d, or never");
export const expression = z.string().min(1).max(LIMITS.expressionCharacters);
export const libraryName = z
  .string()
  .max(317)
  .regex(
    /^([a-z0-9]([-a-z0-9]*[a-z0-9])?\/)?[a-z0-9]([-.a-z0-9]*[a-z0-9])?$/,
    "must be a Library's name, or NAMESPACE/NAME",
  );
export const sha256Text = z.string().max(64).regex(SHA256, "must be a SHA-256 hash: 64 of 0-9 and a-f");
export const time = z.string().meta({ format: "date-time" });
export const count = z.int32().min(0);
export const description = z.string().max(4096);

/** Schemas under this key become bare `x-kubernetes-preserve-unknown-fields` in the CRDs, so nulls are not pruned. */
export const OPAQUE = { "x-kubernetes-preserve-unknown-fields": true } as const;

export const anyValue = (z.unknown() as z.ZodType<Json>).meta({ ...OPAQUE, nullable: true });

/** Names to JSON values. */
export const values = z.record(valueName, z.unknown() as z.ZodType<Json>).meta(OPAQUE);

/** A piece of Kubernetes' own schema, which the API server checks strictly when the pod is created. */
export const kubernetesObject = (z.record(z.string(), z.unknown()) as z.ZodType<JsonObject>).meta(OPAQUE);

export const fileHandle = (kubernetesObject as z.ZodType as z.ZodType<FileHandle>)
  .refine(isFileHandle, "must be a file's handle")
  .meta(OPAQUE);

export const valueRef = z.strictObject({
  json: z.string().optional().describe("The value itself as JSON text, when it is small."),
  configMap: z.string().optional().describe("The immutable ConfigMap that holds the value."),
  key: z.string().optional().describe("The value's key in that ConfigMap."),
  file: z.boolean().optional().describe("True if the value was declared a file, or a list of files."),
  each: z.boolean().optional().describe("For an input of a batch: true if it is a list with a value for each item."),
  index: count.optional().describe("Set when the value is one item of the list stored there."),
  origin: z
    .enum(["args", "step", "default", "result", "item", "inject", "outcome"])
    .optional()
    .describe("Where the value came from: the run's args, a step's args, a default, a result, and so on."),
  from: z.string().optional().describe("The Task, or for a fan-out the step, that returned the value."),
  via: z.string().optional().describe("The name that a reference took the value from."),
});
export const valueRefs = z.record(z.string(), valueRef);

export const retry = z.strictObject({
  limit: count.max(LIMITS.retryLimit).optional().describe("How many times a failed attempt is retried. Default 0."),
  backoff: duration.optional().describe("The wait before the first retry; it doubles each time. Default 1s."),
  maxBackoff: duration.optional().describe("The longest wait between attempts. Default 5m."),
  when: expression
    .optional()
    .describe(
      "A CEL expression over the failed attempt's `exitCode`, `reason` and `message`. It is retried only if this is true.",
    ),
  maxDuration: duration.optional().describe("The time allowed for all attempts and the waits between them."),
  infrastructure: count
    .max(LIMITS.retryLimit)
    .optional()
    .describe(
      "How many times a lost pod (evicted, deleted, or on a dead node) is replaced. These do not count towards `limit`. Default 3.",
    ),
});

/** Where a value lives. */
export type ValueRef = z.infer<typeof valueRef>;
export type ValueRefs = Record<string, ValueRef>;
export type Retry = z.infer<typeof retry>;
