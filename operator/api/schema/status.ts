import * as z from "zod";
import { count, time, valueRefs, values } from "./fields.ts";
import { peopleStatus } from "./people.ts";
import { backfillStatus, scheduleRecord } from "./schedule.ts";
import { decision } from "./step.ts";

export const PHASES = ["Pending", "Running", "Succeeded", "Failed", "Cancelled"] as const;

const text = (about: string): z.ZodOptional<z.ZodString> => z.string().optional().describe(about);
const names = z.array(z.string());

const condition = z.strictObject({
  type: z.string().describe("`Complete` or `Succeeded`."),
  status: z.enum(["True", "False", "Unknown"]).describe("Whether it holds."),
  reason: z.string().describe("Why, in one word."),
  message: text("Why, in a sentence."),
  lastTransitionTime: time.describe("When `status` last changed."),
  observedGeneration: z.int().optional().describe("The generation that it describes."),
});

const counts = z.strictObject({
  total: count.describe("How many have been created so far."),
  pending: count.describe("How many are waiting."),
  running: count.describe("How many are running."),
  succeeded: count.describe("How many succeeded."),
  failed: count.describe("How many failed."),
  cancelled: count.describe("How many were cancelled."),
  upcoming: count.optional().describe("While a run is under way: how many more it is known to need."),
});

export const cause = z.strictObject({
  task: z.string().describe("The Task where the failure began."),
  service: z.string().describe("Its service."),
  reason: z.string().describe("Its reason."),
  message: z.string().describe("Its own error message."),
});

const commonStatus = z.strictObject({
  phase: z
    .enum(PHASES)
    .optional()
    .describe("How far it has come. Succeeded, Failed and Cancelled are final, unless it is retried."),
  reason: text("Why it waits or how it ended, in one word."),
  message: text("The details of `reason`, in a sentence."),
  startedAt: time.optional().describe("When the operator first saw it."),
  finishedAt: time.optional().describe("When it reached a final phase."),
  retriedAt: time.optional().describe("When it was last retried by hand; timeouts count from here."),
  reloaded: count.optional().describe("The latest `spec.reload` that the operator has acted on."),
  retryCount: count.optional().describe("The latest `spec.retryCount` that the operator has acted on."),
  observedGeneration: z.int().optional().describe("The generation that this status describes."),
  conditions: z
    .array(condition)
    .meta({ "x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["type"] })
    .optional()
    .describe("For `kubectl wait`. `Complete` is true in every final phase, and `Succeeded` only after success."),
  results: values.optional().describe("The results that are small enough to show here. `resultsRefs` has them all."),
  resultsRefs: names
    .optional()
    .describe(
      "The ConfigMaps that hold all the results, each as JSON under its name. If a name repeats, the later ConfigMap has its value.",
    ),
  counts: counts
    .optional()
    .describe("The run's Tasks, counted by phase. A Chain within a run counts only its own children."),
  progress: text("How many have finished out of `counts.total` and `counts.upcoming`, as text for `kubectl get`."),
  toleratedFailures: count
    .optional()
    .describe("After success: how many failures `continueOnFailure` passed. A retry runs those again."),
  redo: z
    .strictObject({
      round: count.describe("The `retryCount` that its children get. Those with a lower one are from before."),
      step: count.optional().describe("For a Chain: the first step that runs again."),
    })
    .optional()
    .describe("The latest retry that came after success, for the failures that were tolerated."),
  cause: cause.optional().describe("The root cause of a failure."),
  catalog: names
    .optional()
    .describe(
      "On the object that the user applied: the ConfigMaps with the copy of its services that the run made as it started.",
    ),
  inputs: valueRefs.optional().describe("On the object that the user applied: where its `args` are stored."),
  ...peopleStatus,
});

export const workflowStatus = commonStatus.extend({
  finallyDueAt: time
    .optional()
    .describe("While the API server refuses a write that `finally` waits for: when the run ends without `finally`."),
});

export const chainStatus = commonStatus.extend({
  step: count.optional().describe("The index of the first step that has not been passed."),
  skipped: z.array(count).optional().describe("The indexes of steps whose `when` was false."),
  tolerated: z
    .array(
      z.strictObject({
        step: count.describe("The step's index."),
        reason: z.string().describe("Why it failed, in one word."),
        message: z.string().describe("The details."),
      }),
    )
    .optional()
    .describe("Steps that `continueOnFailure` passed, and whose failure no Task shows, such as a missing argument."),
  firstToleratedStep: count.optional().describe("With `toleratedFailures`: the first step that has one."),
  bag: valueRefs.optional().describe("Where each value in the bag lives, before `step`."),
  outputs: valueRefs.optional().describe("Where each result so far lives."),
});

const attempt = z.strictObject({
  number: count.describe("The attempt's number, from 1."),
  pod: text("Its pod. A composite service has none."),
  delivery: z.enum(["attach", "mount"]).optional().describe("How the call reaches the pod."),
  warm: z.boolean().optional().describe("The pod was started ahead of need."),
  worker: z.boolean().optional().describe("The pod serves other calls too."),
  tokenHash: text("For a worker: the SHA-256 of this attempt's token for the task API."),
  code: text("A hash of the definition that it ran. It changes when a retry brings mended code."),
  node: text("The pod's node."),
  createdAt: time.describe("When the pod was requested."),
  startedAt: time.optional().describe("When the work began."),
  finishedAt: time.optional().describe("When it ended."),
  reason: text("How it ended."),
  message: text("Its error."),
  interrupted: z
    .boolean()
    .optional()
    .describe("True if the attempt ended while its pod was still running, so that the operator had to stop the pod."),
  exitCode: z.int32().optional().describe("The container's exit code."),
  progress: z
    .strictObject({
      done: z.number().min(0).describe("How much of its work is done."),
      total: z.number().min(0).describe("How much there is."),
      at: time.describe("When the operator recorded it."),
    })
    .optional()
    .describe("What it last gave to `task.progress`."),
});

const ending = z.strictObject({
  phase: z.enum(["Succeeded", "Failed", "Cancelled"]).describe("The final phase."),
  reason: z.string().describe("The final reason."),
  message: text("The final message."),
  cause: cause.optional().describe("The root cause."),
});

const batch = z.strictObject({
  done: z.array(count).optional().describe("The indexes of the items that have succeeded. A retry keeps them."),
  outputs: valueRefs.optional().describe("Where their results are: for each name, a list with a place for each item."),
  failed: z
    .array(
      z.strictObject({
        item: count.describe("Its index."),
        reason: z.string().describe("Why its last call failed, in one word."),
        message: z.string().describe("The details."),
        failures: count.optional().describe("Its calls counted against `retry.limit`."),
        losses: count.optional().describe("Its calls counted against `retry.infrastructure`."),
        final: z.boolean().optional().describe("True if it will not be called again."),
      }),
    )
    .optional()
    .describe("The items that have failed."),
  ending: ending.optional().describe("The outcome of the first item that failed for good."),
  retriedAt: time.optional().describe("The retry by hand that these failures came after."),
});

export const taskStatus = commonStatus.extend({
  plugin: text("The plugin that supplied the service."),
  decision: decision.optional().describe("For an approval: the answer that was acted on."),
  resultNames: names.optional().describe("The keys of the result ConfigMap."),
  fetched: valueRefs.optional().describe("The files that its `s3://` and `https://` arguments were fetched as."),
  resultFiles: names.optional().describe("Those of them that are files, or lists of files."),
  batch: batch.optional().describe("For a Task with `spec.batch`, until it succeeds: how each item stands."),
  attempts: z.array(attempt).optional().describe("The latest attempts, oldest first."),
  failures: count.optional().describe("Attempts counted against `retry.limit`."),
  firstAttemptAt: time.optional().describe("With `retry.maxDuration`: when its time began."),
  losses: count.optional().describe("Attempts counted against `retry.infrastructure`."),
  round: count.optional().describe("Rises with each retry that should run failed children again."),
  waitingSince: time.optional().describe("When the present wait began."),
  ending: ending.optional().describe("The outcome, decided while pods and children are still stopping."),
  error: z
    .strictObject({ type: text("The exception's class."), traceback: text("Its stack.") })
    .optional()
    .describe("Details of the script's latest error."),
  display: text("HTML set by `task.display`. It is not sanitised here."),
  semaphore: z
    .strictObject({
      key: z.string().describe("The semaphore."),
      limit: count.describe("How many Tasks may hold it at a time."),
      held: z.boolean().describe("False while the Task is in the queue."),
      since: time.describe("When the Task joined the queue, which decides its turn."),
    })
    .optional()
    .describe("The Task's claim on a semaphore."),
});

export const scheduleStatus = z.strictObject({
  reason: text("Why it is not starting runs, if so."),
  message: text("The details of `reason`, in a sentence."),
  observedGeneration: z.int().optional().describe("The generation that this status describes."),
  observedCron: z
    .strictObject({
      cron: z.string().describe("The line, or the lines with `; ` between them."),
      timeZone: z.string().describe("Its time zone."),
      since: time.describe("When the operator first saw them. No earlier scheduled time starts a run."),
    })
    .optional()
    .describe("The cron line in force."),
  lastScheduledAt: time.optional().describe("The latest scheduled time for which a run was started or skipped."),
  nextScheduledAt: time.optional().describe("The next scheduled time."),
  lastWorkflow: text("The name of the latest run."),
  active: count.optional().describe("How many of its runs are under way."),
  backfill: backfillStatus.optional().describe("How far the latest backfill has come."),
  record: scheduleRecord.optional().describe("Which scheduled times have had a run. It outlasts the runs."),
});

export type Phase = (typeof PHASES)[number];
export type Condition = z.infer<typeof condition>;
export type Counts = z.infer<typeof counts>;
export type Cause = z.infer<typeof cause>;
export type Attempt = z.infer<typeof attempt>;
export type Ending = z.infer<typeof ending>;
export type CommonStatus = z.infer<typeof commonStatus>;
export type WorkflowStatus = z.infer<typeof workflowStatus>;
export type ChainStatus = z.infer<typeof chainStatus>;
export type TaskStatus = z.infer<typeof taskStatus>;
export type ScheduleStatus = z.infer<typeof scheduleStatus>;
