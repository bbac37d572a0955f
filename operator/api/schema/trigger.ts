import * as z from "zod";
import { expression, objectName, time, valueName } from "./fields.ts";

export const TRIGGER_LIMITS = {
  /** A run's name adds a dash and 16 hex digits. */
  nameLength: 46,
  args: 64,
  /** Processor time for all the expressions of one delivery. */
  expressionMilliseconds: 500,
} as const;

export const DEFAULT_SECRET_KEY = "token";
export const DEFAULT_RUNS_PER_MINUTE = 60;

const secretKey = z
  .string()
  .max(253)
  .regex(/^[-._a-zA-Z0-9]+$/, "must be a Secret's key: letters, digits, dashes, underscores and dots");

/** A Trigger's spec, less the template of its runs. */
export const triggerFields = z.strictObject({
  auth: z
    .enum(["GitHub", "GitLab", "Bearer"])
    .describe("How a sender proves that it knows the secret. CloudEvents come with `Bearer`."),
  secret: z
    .strictObject({
      name: objectName.describe("The Secret's name."),
      key: secretKey.optional().describe("The key that holds the secret. Default `token`."),
      previousKey: secretKey
        .optional()
        .describe("A second key, whose secret is accepted too for as long as the Secret has it."),
    })
    .describe("A Secret in this namespace. The operator needs a Role to read it."),
  when: expression
    .optional()
    .describe("A CEL expression over `body`, `event`, `headers` and `query`. A run starts only if it is true."),
  args: z
    .record(valueName, expression)
    .optional()
    .describe("Arguments for each run, as CEL expressions like `when`. They replace those of `workflow.args`."),
  deduplicateBy: expression
    .optional()
    .describe("A CEL expression like `when`. Deliveries with the same value start one run. Default: by `auth`."),
  runsPerMinute: z
    .int32()
    .min(1)
    .max(6000)
    .optional()
    .describe("How many runs each replica of the operator may start in a minute. Default 60."),
  suspend: z.boolean().optional().describe("Deliveries are refused while this is true."),
});

const text = (description: string) => z.string().optional().describe(description);

export const triggerStatus = z.strictObject({
  path: text("Where it takes deliveries, on the triggers' Service."),
  url: text("The same under the install's `triggers.publicUrl`, if it has one."),
  reason: text("Why it is not ready, if so."),
  message: text("The details of `reason`, and what to do."),
  conditions: z
    .array(
      z.strictObject({
        type: z.string().describe("`Ready`."),
        status: z.enum(["True", "False"]).describe("Whether it holds."),
        reason: z.string().describe("Why, in one word."),
        message: text("Why, in a sentence."),
        lastTransitionTime: time.describe("When `status` last changed."),
        observedGeneration: z.int().optional().describe("The generation that it describes."),
      }),
    )
    .meta({ "x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["type"] })
    .optional()
    .describe("For `kubectl wait`. `Ready` is true when the operator knows of nothing in a delivery's way."),
  observedGeneration: z.int().optional().describe("The generation that this status describes."),
  lastWorkflow: text("The name of the latest run."),
  lastStartedAt: time.optional().describe("When that run was created."),
});

export type TriggerStatus = z.infer<typeof triggerStatus>;
