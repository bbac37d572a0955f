import * as z from "zod";
import { LIMITS } from "../limits.ts";
import { anyValue, description, duration, retry, SERVICE_NAME_RULE, serviceName, valueName, values } from "./fields.ts";

const valueType = z.enum(["string", "integer", "number", "boolean", "array", "object", "file"]);

export const param = z.strictObject({
  type: valueType
    .optional()
    .describe("The type that the value must have. A `file` is a file or a folder. Default: any type."),
  enum: z.array(anyValue).min(1).max(256).optional().describe("The only values that it may have."),
  pattern: z
    .string()
    .min(1)
    .max(1024)
    .optional()
    .describe("An RE2 pattern that its text must contain a match of. Use ^ and $ to match all of it."),
  items: valueType.optional().describe("For an array: the type that each item must have."),
  description: description.optional().describe("Shown by `baton info` and in the submit form."),
  default: anyValue
    .optional()
    .describe(
      'The value to use when the bag has none. "@name" stands for the value of that name, and "@" before anything else for a CEL expression.',
    ),
  optional: z.boolean().optional().describe("If true, the service can be called without this argument."),
});

const MAX_APPROVERS = 64;
const subjects = z.array(z.string().min(1).max(512)).max(MAX_APPROVERS).optional();

export const approval = z.strictObject({
  message: description.optional().describe("What the approver is asked."),
  params: z
    .record(valueName, param)
    .optional()
    .describe("Values that the approver supplies. They become the step's results."),
  approvers: z
    .strictObject({
      users: subjects.describe("User names, as `kubectl auth whoami` shows them."),
      groups: subjects.describe("Groups whose members may decide."),
    })
    .optional()
    .describe("Who may approve or reject. Default: anyone who may edit the Task."),
  excludeSubmitter: z.boolean().optional().describe("If true, whoever submitted the run may not decide."),
});

export const decision = z.strictObject({
  approved: z.boolean().describe("True approves, and false rejects."),
  values: values.optional().describe("Values for the approval's params."),
  comment: description.optional().describe("A note from the approver, shown in the status."),
});

export const calledService = z
  .string()
  .max(LIMITS.nameLength)
  .regex(/^([A-Za-z_][A-Za-z0-9_-]{0,62}|\$orig)$/, SERVICE_NAME_RULE);

const stepFields = z.strictObject({
  name: serviceName.optional().describe("The step's name in the call tree. Default: the service's name."),
  service: calledService
    .optional()
    .describe("The service to call. In a service that replaces another, `$orig` calls the one that it replaced."),
  approval: approval.optional().describe("Waits, without a pod, until someone approves or rejects."),
  args: values
    .optional()
    .describe(
      'Values to put in the bag, for this step and later ones. "@name" stands for the value of that name, "@" before anything else for a CEL expression, and "@@x" for the text @x. A step may have `args` alone.',
    ),
  with: values
    .optional()
    .describe("Arguments for this call only, written like `args`. Each must be a param of the service."),
  as: z.record(valueName, valueName).optional().describe("Renames results as they enter the bag: `{old: new}`."),
  after: z
    .array(serviceName)
    .max(LIMITS.stepsPerChain)
    .optional()
    .describe("In a `graph`: the names of the steps that must have passed before this one starts."),
  when: z
    .string()
    .min(1)
    .max(LIMITS.expressionCharacters)
    .optional()
    .describe(
      "A CEL expression over the bag. The step is skipped when it is false. If it names the `forEach` item, it is judged for each.",
    ),
  forEach: z
    .strictObject({
      item: valueName.describe("The name that each item is passed under."),
      in: anyValue.describe('The items: a list, or "@" and a name or expression that gives one.'),
      batch: z
        .int32()
        .min(1)
        .max(LIMITS.batchItems)
        .optional()
        .describe("How many items each Task gets. Its function is still called once for each, one after another."),
    })
    .optional()
    .describe("Runs the step once per item. Each result becomes a list in input order."),
  maxParallel: z
    .int32()
    .min(1)
    .max(LIMITS.maxParallel)
    .optional()
    .describe("How many items, branches or steps of a graph run at a time. Default 50."),
  failFast: z
    .boolean()
    .optional()
    .describe(
      "If false, the other items, branches or steps of a graph still run after one fails, and the step fails once they have. Default true.",
    ),
  continueOnFailure: z
    .boolean()
    .optional()
    .describe("If true, the chain goes on when this step fails. A failed item leaves null in each result's list."),
  retry: retry.optional().describe("Replaces the service's retry policy."),
  timeout: duration
    .optional()
    .describe("The time allowed for each attempt, branch or approval. Replaces the service's."),
});

export type Param = z.infer<typeof param>;
export type Approval = z.infer<typeof approval>;
export type Step = z.infer<typeof stepFields> & { parallel?: { chain: Step[] }[]; graph?: Step[] };

export const stepList = (step: z.ZodType<Step>): z.ZodArray<z.ZodType<Step>> =>
  z.array(step).min(1).max(LIMITS.stepsPerChain);

/** A step whose branches and graph hold `inner` steps. A CRD cannot recurse, so it nests this a fixed number of times. */
export function stepAround(inner: z.ZodType<Step>): z.ZodType<Step> {
  return stepFields.extend({
    parallel: z
      .array(z.strictObject({ chain: stepList(inner).describe("The branch's steps.") }))
      .min(1)
      .max(LIMITS.branchesPerStep)
      .optional()
      .describe(
        "Chains that run at the same time. Each starts from the same bag. If two return the same name, the one written later wins.",
      ),
    graph: stepList(inner)
      .optional()
      .describe(
        "Steps that each start once those in their `after` have passed. Each sees the results of its ancestors.",
      ),
  });
}

const tooDeep = z.never({ error: `steps may nest at most ${LIMITS.stepNesting} levels deep` });

/** A step checked to the full depth allowed. */
export const step: z.ZodType<Step> = Array.from({ length: LIMITS.stepNesting }).reduce<z.ZodType<Step>>(
  (inner) => stepAround(inner),
  tooDeep,
);
