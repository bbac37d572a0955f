import * as z from "zod";
import { count, time } from "./fields.ts";

export const SCHEDULE_LIMITS = {
  cronLines: 20,
  backfillParallel: 50,
  /** For the command line and the run API, which list the times before they ask. */
  backfillTimes: 5000,
  /** In each list of `status.record`. */
  recordSeries: 1000,
} as const;

export const DEFAULT_BACKFILL_PARALLEL = 3;

export const cronLine = z.string().min(1).max(128);

/** What a scheduled time that has had its turn may have come to. */
export const RERUNS = ["Failed", "Succeeded", "Unknown"] as const;
export const TIME_STATES = ["Missing", "Running", ...RERUNS] as const;
export const STARTED_BY = ["clock", "hand", "backfill"] as const;

export const backfill = z.strictObject({
  from: time.describe("The start of the range, which is part of it."),
  to: time.describe("The end of the range, which is part of it. Times that have yet to come are left out."),
  parallel: z
    .int32()
    .min(1)
    .max(SCHEDULE_LIMITS.backfillParallel)
    .optional()
    .describe(`How many backfilled runs may be under way at a time. Default ${DEFAULT_BACKFILL_PARALLEL}.`),
  rerun: z
    .array(z.enum(RERUNS))
    .max(RERUNS.length)
    .optional()
    .describe("Also starts the times that had these outcomes. The new run replaces the old one."),
  id: z.string().max(64).optional().describe("Any text. Change it to ask for the same range again."),
  scheduleUid: z
    .string()
    .max(64)
    .optional()
    .describe("If set, a Schedule with another UID ignores the request: a copy, or one restored from a backup."),
});

export const backfillStatus = z.strictObject({
  request: z.string().describe("A hash of the `spec.backfill` that this describes. Its runs have it as a label."),
  phase: z.enum(["Running", "Finished", "Stopped"]).describe("`Stopped` if the request was removed before its end."),
  message: z.string().optional().describe("Why no run can start just now, if so."),
  from: time.describe("The start of the range."),
  to: time.describe("The end of the range, or when the backfill began if that is earlier."),
  reached: time.optional().describe("The latest scheduled time that it has started or skipped."),
  running: z.array(time).describe("The scheduled times whose runs are under way."),
  succeeded: count.describe("How many of its runs succeeded."),
  failed: count.describe("How many failed, were cancelled, or were deleted before their end was seen."),
  skipped: count.describe("How many times it passed over, because they had been started before or may have been."),
});

export const scheduleRecord = z.strictObject({
  format: z.int32().describe("The version of this layout: 1."),
  started: z.string().describe("The times that got a run, as series of `FIRST+STEPxCOUNT` in Unix seconds."),
  succeeded: z.string().describe("Those whose run succeeded, in the same form."),
  unknown: z
    .strictObject({ from: time.describe("Its start."), to: time.describe("Its end.") })
    .optional()
    .describe("A period in which a time may have had a run, although it is not listed."),
});

export type TimeState = (typeof TIME_STATES)[number];
export type StartedBy = (typeof STARTED_BY)[number];
export type Backfill = z.infer<typeof backfill>;
export type BackfillStatus = z.infer<typeof backfillStatus>;
export type StoredRecord = z.infer<typeof scheduleRecord>;
