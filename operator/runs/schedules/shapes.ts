import * as z from "zod";
import { backfill, backfillStatus, STARTED_BY, TIME_STATES } from "../../api/schema/schedule.ts";
import { PHASES } from "../../api/schema/status.ts";

// What the command line prints and the run API answers: the source of the OpenAPI document and of the web UI's types.

const scheduledRun = z.object({
  id: z.string(),
  phase: z.enum(PHASES),
  scheduledAt: z.string().describe("Its `run.scheduledAt`."),
  startedBy: z.enum(STARTED_BY),
  createdAt: z.string(),
  message: z.string().optional().describe("Why it failed, or what it waits for. A list of Schedules leaves it out."),
});

export const scheduleSummary = z.object({
  name: z.string(),
  namespace: z.string(),
  crons: z.array(z.string()),
  timeZone: z.string(),
  overlap: z.string(),
  suspended: z.boolean(),
  reason: z.string().optional().describe("Why its latest time started no run, or why none can."),
  message: z.string().optional(),
  next: z.array(z.string()).describe("Its next five times. None while it is suspended or malformed."),
  active: z.int().describe("How many of its runs are under way."),
  runs: z.array(scheduledRun).describe("The newest ten of those that are kept."),
  backfill: backfillStatus.optional().describe("The latest backfill."),
  createdAt: z.string(),
});

const rangeEnd = z.string().max(64);

export const backfillQuery = z.strictObject({
  from: rangeEnd.describe("A date, or a date and time. With no offset it is in the Schedule's time zone. Included."),
  to: rangeEnd.optional().describe("The same. A date alone includes that whole day. Default: now."),
  ...backfill.pick({ parallel: true, rerun: true }).shape,
  dryRun: z.boolean().optional().describe("Answers with the plan, and starts nothing."),
});

export const backfillPlan = z.object({
  schedule: z.string(),
  timeZone: z.string(),
  times: z
    .array(
      z.object({
        time: z.string(),
        id: z.string().describe("The ID that its run has, had or will have."),
        state: z.enum(TIME_STATES),
        starts: z.boolean().describe("Whether the backfill starts a run for it."),
      }),
    )
    .describe("The range's scheduled times that have passed, oldest first."),
  request: z.string().optional().describe("The `request` of the backfill that works on them, if one does."),
  joined: z.boolean().optional().describe("True if that backfill was under way already."),
});

export type ScheduledRun = z.infer<typeof scheduledRun>;
export type ScheduleSummary = z.infer<typeof scheduleSummary>;
export type BackfillQuery = z.infer<typeof backfillQuery>;
export type BackfillPlan = z.infer<typeof backfillPlan>;
