import * as z from "zod";
import { LIMITS } from "../limits.ts";
import {
  count,
  description,
  duration,
  libraryName,
  objectName,
  retry,
  serviceName,
  sha256Text,
  timeToLive,
  valueRef,
  valueRefs,
  values,
} from "./fields.ts";
import { backfill, cronLine, SCHEDULE_LIMITS } from "./schedule.ts";
import { defaults, podLimit, serviceAround } from "./service.ts";
import { approval, decision, step as fullDepthStep, type Step, stepList } from "./step.ts";
import { triggerFields } from "./trigger.ts";

const libraryNames = z.array(libraryName).max(LIMITS.librariesPerRun);

const bundles = z
  .record(sha256Text, z.string().min(1).max(LIMITS.bundleCharacters))
  .optional()
  .describe("The code of scripts that have a `bundle`: each a .tar.gz in base64, under its SHA-256.");

const workspace = z.strictObject({
  claimName: objectName
    .optional()
    .describe(
      "An existing PersistentVolumeClaim to use. Without it, the run gets a new claim, which is deleted with the run.",
    ),
  mountPath: z
    .string()
    .max(512)
    .regex(/^(\/[^/:$]+)+\/?$/, "must be an absolute path other than /, without : or $")
    .optional()
    .describe("Where pods see it. Default /workspace."),
  size: z.string().max(32).optional().describe("The new claim's size. Default 1Gi."),
  storageClassName: z.string().max(253).optional().describe("The new claim's StorageClass."),
  accessModes: z
    .array(z.enum(["ReadWriteOnce", "ReadWriteMany"]))
    .max(2)
    .optional()
    .describe("The new claim's access modes. Default ReadWriteOnce."),
});

const batch = z.strictObject({
  items: z.array(count).min(1).max(LIMITS.batchItems).describe("Their indexes in the `forEach`."),
  goOn: z.boolean().optional().describe("True if the rest are still called after one has failed."),
  failed: z
    .array(
      z.strictObject({
        item: count.describe("Its index."),
        reason: z.string().describe("Why, in one word."),
        message: z.string().describe("The details."),
      }),
    )
    .optional()
    .describe("Those whose arguments could not be computed."),
});

const lineage = z.strictObject({
  root: z
    .strictObject({
      kind: z.enum(["Workflow", "Chain", "Task"]).describe("Its kind."),
      name: z.string().describe("Its name: the run's ID."),
      uid: z.string().describe("Its UID."),
    })
    .describe("The object that the user applied."),
  role: z
    .enum(["main", "finally", "step", "branch", "body", "child", "next"])
    .describe(
      "What this is to its owner. `body` is a composite service's chain, `child` a chain that a script enqueued, and `next` one that it handed over to.",
    ),
  depth: count.describe("How many Tasks are above it."),
  step: count.optional().describe("Under a Chain: the index of its step."),
  stepName: z.string().optional().describe("Under a Chain: that step's `name`."),
  index: count.optional().describe("Its place among the step's items or branches, or among a Task's children."),
  siblings: count.optional().describe("Under a `forEach`: how many Tasks or Chains it needs in all."),
  items: count.optional().describe("With `batch`: how many items those have between them."),
  after: z.array(z.string()).optional().describe("For a step of a `graph`: the steps that it comes after."),
  attempt: count.optional().describe("Under a Task: the latest attempt that asked for it."),
  once: z.string().optional().describe("The key under which the run enqueues it only once."),
  caller: z
    .strictObject({
      service: z.string().describe("Its name."),
      layer: count.describe("Which of its definitions, as in a Task's `layer`."),
    })
    .optional()
    .describe("The service that these steps belong to. `$orig` calls the definition that it replaced."),
  lent: z
    .record(z.string(), z.string())
    .optional()
    .describe("Semaphores held by Tasks above it, with each holder's UID."),
  within: z
    .array(
      z.strictObject({
        service: z.string().describe("Its name."),
        layer: count.describe("Which of its definitions."),
        uid: z.string().describe("Its Task's UID."),
        maxParallel: count.optional().describe("Its `maxParallel`."),
      }),
    )
    .optional()
    .describe("The composite services above it that have `defaults` or `maxParallel`, outermost first."),
  cleanup: z
    .boolean()
    .optional()
    .describe("True if it is part of `finally`, which runs even while the run is suspended."),
});

/** Every kind's spec, around a given step schema: the CRDs use a shallow one. */
export function specsAround(step: z.ZodType<Step>, finallyStep = step) {
  const steps = stepList(step);
  const services = z.record(serviceName, serviceAround(step, finallyStep));
  const run = z.strictObject({
    args: values.optional().describe("The run's arguments: the values in the bag before the first step."),
    services: services
      .optional()
      .describe("Services defined for this run, by name. They replace those of the same name in `libraries`."),
    bundles,
    libraries: libraryNames
      .optional()
      .describe(
        "Libraries whose services the run may call: a name in this namespace, or NAMESPACE/NAME in one that the install shares. If two define a service, the later one is used.",
      ),
    plugins: libraryNames
      .optional()
      .describe(
        "Libraries whose services replace all others of the same name. If two define a service, the later one is used.",
      ),
    defaults: defaults
      .optional()
      .describe("Settings for every script and container of the run. Their own settings win."),
    maxParallel: podLimit
      .optional()
      .describe(
        "How many of the run's calls may have a pod at a time. A parent that waits lends its place to its children.",
      ),
    workspace: workspace.optional().describe("A volume that the run's pods share. Sandboxed pods do not get it."),
    warm: z
      .strictObject({
        ahead: z.int32().min(1).max(20).optional().describe("How many pods each chain starts ahead. Default 4."),
      })
      .optional()
      .describe("Starts the pods of coming script steps while earlier ones work."),
    podCleanup: z
      .enum(["OnSuccess", "Always", "Never"])
      .optional()
      .describe("Which finished pods are deleted before the run is. Default: the install's, OnSuccess."),
    ttl: timeToLive
      .optional()
      .describe(
        "How long the run is kept after it ends (5s at least), or `never` to keep it until it is deleted. Default: the install's, 7d.",
      ),
    ttlAfterFailure: timeToLive.optional().describe("Replaces `ttl` for a run that failed or was cancelled."),
    suspend: z.boolean().optional().describe("No new pod starts while this is true."),
    cancel: z.boolean().optional().describe("Set it to true to stop the run. A Workflow's `finally` still runs."),
    retryCount: count
      .optional()
      .describe(
        "Raise it, and unset `cancel`, to make a failed or cancelled run go on from where it stopped. After success, it runs the tolerated failures again.",
      ),
    reload: count
      .optional()
      .describe(
        "Raise it together with `retryCount` for a retry that reads the run's services anew. That update may change `services`, `bundles`, `libraries` and `plugins`.",
      ),
  });
  const ownedFields = {
    lineage: lineage.optional().describe("Set by the operator on what it creates: the object's place in its run."),
    inputs: valueRefs.optional().describe("Set by the operator in place of `args`: where each value lives."),
    failure: z
      .strictObject({ reason: z.string().describe("Why, in one word."), message: z.string().describe("The details.") })
      .optional()
      .describe(
        "Set by the operator on a `forEach` item whose arguments could not be computed. It fails without running.",
      ),
  };
  const workflow = run.extend({
    chain: steps.describe("The steps, in order."),
    timeout: duration.optional().describe("The time allowed for `chain`. Default: the install's, 7d."),
    finally: steps.optional().describe("Steps that run once after `chain`, however it ended. They see `outcome`."),
    finallyTimeout: duration.optional().describe("The time allowed for `finally`. Default 10m."),
  });
  const chain = run.extend({
    ...ownedFields,
    steps: steps.optional().describe("The steps, in order."),
    stepsRef: valueRef.optional().describe("Set by the operator in place of `steps` that the API server would alter."),
    timeout: duration.optional().describe("The time allowed for all steps."),
  });
  const task = run.extend({
    ...ownedFields,
    service: serviceName.optional().describe("The service to call."),
    layer: count
      .optional()
      .describe(
        "If several Libraries or plugins define the service: which definition to call, with 0 for the one that all others replace. Default: the last.",
      ),
    approval: approval
      .optional()
      .describe("Makes the Task an approval, which waits for `decision`. A Task has either this or `service`."),
    decision: decision.optional().describe("Answers an approval."),
    batch: batch.optional().describe("Set by the operator on a Task that has several items of a `forEach`."),
    retry: retry.optional().describe("Replaces the service's retry policy."),
    timeout: duration.optional().describe("The time allowed for each attempt. Replaces the service's."),
  });
  const library = z.strictObject({
    description: description.optional().describe("What the services are for."),
    services: services.describe("Services by name."),
    bundles,
  });
  const schedule = z.strictObject({
    cron: cronLine
      .optional()
      .describe("As in a CronJob: five fields, a name such as @daily, or @every 90m. Six fields start with seconds."),
    crons: z
      .array(cronLine)
      .min(1)
      .max(SCHEDULE_LIMITS.cronLines)
      .optional()
      .describe("Several lines, in place of `cron`. A time that two of them name starts one run."),
    timeZone: z.string().max(64).optional().describe("An IANA name. Default UTC."),
    overlap: z
      .enum(["Allow", "Forbid", "Replace"])
      .optional()
      .describe("What to do while an earlier run is under way. Default Forbid."),
    startingDeadline: duration.optional().describe("How late a missed run may still start. Default 5m."),
    suspend: z.boolean().optional().describe("While this is true, only runs that someone asks for start."),
    backfill: backfill
      .optional()
      .describe("Starts a run for each past time in a range that has had none. Remove it to start no more."),
    successfulHistory: count.max(1000).optional().describe("How many succeeded runs to keep. Default 3."),
    failedHistory: count.max(1000).optional().describe("How many failed or cancelled runs to keep. Default 3."),
    metadata: z
      .strictObject({
        labels: z.record(z.string(), z.string()).optional().describe("Labels for each run."),
        annotations: z.record(z.string(), z.string()).optional().describe("Annotations for each run."),
      })
      .optional()
      .describe("Labels and annotations for each run. The Schedule's own are not passed on."),
    workflow: workflow.describe("The spec of each run."),
  });
  const trigger = triggerFields.extend({
    metadata: schedule.shape.metadata.describe(
      "Labels and annotations for each run. The Trigger's own are not passed on.",
    ),
    workflow: schedule.shape.workflow,
  });
  return { Workflow: workflow, Chain: chain, Task: task, Library: library, Schedule: schedule, Trigger: trigger };
}

export const SPECS = specsAround(fullDepthStep);

export type WorkflowSpec = z.infer<typeof SPECS.Workflow>;
export type ChainSpec = z.infer<typeof SPECS.Chain>;
export type TaskSpec = z.infer<typeof SPECS.Task>;
export type LibrarySpec = z.infer<typeof SPECS.Library>;
export type ScheduleSpec = z.infer<typeof SPECS.Schedule>;
export type TriggerSpec = z.infer<typeof SPECS.Trigger>;
export type Lineage = z.infer<typeof lineage>;
export type Decision = z.infer<typeof decision>;
