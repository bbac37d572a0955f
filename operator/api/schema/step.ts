import * as z from "zod";
import { LIMITS } from "../limits.ts";
import { anyValue, description, duration, retry, SERVICE_NAME_RULE, serviceName, valueName, values } from "./fields.ts";

export const param = z.strictObject({
  type: z
    .enum(["string", "integer", "number", "boolean", "array", "object"])
    .optional()
    .describe("The value's type. None means any."),
  description: description.optional().describe("Shown by `baton info` and in the submit form."),
  default: anyValue.optional().describe('Used when the bag has no such name. "@name" takes another value.'),
  optional: z.boolean().optional().describe("The service runs without this argument."),
});

export const approval = z.strictObject({
  message: description.optional().describe("What the approver is asked."),
  params: z
    .record(valueName, param)
    .optional()
    .describe("Values that the approver supplies; they are the step's results."),
});

export const calledService = z
  .string()
  .max(LIMITS.nameLength)
  .regex(/^([A-Za-z_][A-Za-z0-9_-]{0,62}|\$orig)$/, SERVICE_NAME_RULE);

const stepFields = z.strictObject({
  name: serviceName.optional().describe("A name for the call tree. Default: the service's."),
  service: calledService
    .optional()
    .describe("The service to call. `$orig` is the one that the calling service overrides."),
  approval: approval.optional().describe("Waits, without a pod, until someone approves or rejects."),
  args: values
    .optional()
    .describe('Values that beat the bag and flow on. "@name" takes another value; "@@x" is the text @x.'),
  when: z
    .string()
    .min(1)
    .max(LIMITS.expressionCharacters)
    .optional()
    .describe("A CEL expression over the bag. The step is skipped when it is false."),
  forEach: z
    .strictObject({
      item: valueName.describe("The name that each item is passed under."),
      in: anyValue.describe('A list, or "@name" of one.'),
    })
    .optional()
    .describe("Runs the step once per item. Each result becomes a list in input order."),
  maxParallel: z.int32().min(1).max(LIMITS.maxParallel).optional().describe("Items or branches at a time. Default 50."),
  continueOnFailure: z.boolean().optional().describe("The chain goes on when this step fails."),
  retry: retry.optional().describe("Replaces the service's retry policy."),
  timeout: duration
    .optional()
    .describe("The time allowed for each attempt, branch or approval. Replaces the service's."),
});

export type Param = z.infer<typeof param>;
export type Approval = z.infer<typeof approval>;
export type Step = z.infer<typeof stepFields> & { parallel?: { chain: Step[] }[] };

export const stepList = (step: z.ZodType<Step>): z.ZodArray<z.ZodType<Step>> =>
  z.array(step).min(1).max(LIMITS.stepsPerChain);

/** A step whose branches hold `inner` steps. A CRD cannot recurse, so it nests this a fixed number of times. */
export function stepAround(inner: z.ZodType<Step>): z.ZodType<Step> {
  return stepFields.extend({
    parallel: z
      .array(z.strictObject({ chain: stepList(inner).describe("The branch's steps.") }))
      .min(1)
      .max(LIMITS.branchesPerStep)
      .optional()
      .describe("Branches that start from the same bag; their results merge in written order."),
  });
}

const tooDeep = z.never({ error: `steps may nest at most ${LIMITS.stepNesting} levels deep` });

/** A step checked to the full depth allowed. */
export const step: z.ZodType<Step> = Array.from({ length: LIMITS.stepNesting }).reduce<z.ZodType<Step>>(
  (inner) => stepAround(inner),
  tooDeep,
);
