import type { JsonObject } from "../../api/json.ts";
import { durationOf } from "./durations.ts";
import type { Field } from "./field.ts";
import { wholeNumberOf } from "./value.ts";
import { unknownVariable } from "./variables.ts";

/** A CronWorkflow's spec as those of Schedules, without their workflow: one for each time zone that its lines name. */
export function schedulesOf(spec: Field): JsonObject[] {
  const lines = [spec.get("schedule"), ...spec.get("schedules").list()].flatMap((line) => line.text()?.trim() || []);
  const timeZone = spec.get("timezone").text() || undefined;
  const overlap = spec.get("concurrencyPolicy").text() || "Allow";
  if (lines.length === 0) spec.report.add(spec.place, "a CronWorkflow needs a schedule");
  const zoned = (lines.length > 0 ? lines : [""]).map((line) => {
    const [, zone = timeZone, cron = ""] = /^(?:(?:CRON_)?TZ=(\S+)\s+)?(.*)$/s.exec(line) ?? [];
    return { zone, cron };
  });
  const byZone = Map.groupBy(zoned, ({ zone }) => zone);
  if (byZone.size > 1 && overlap !== "Allow")
    spec
      .get("schedules")
      .refuse(`each time zone becomes a Schedule, and ${overlap} holds only within one; give their runs a semaphore`);
  else if (byZone.size > 1)
    spec.get("schedules").note("each time zone becomes a Schedule; where two give the same time, two runs start");
  if (spec.get("when").text())
    spec.get("when").refuse("a Schedule has no condition; put it in the cron line, or in the first step's when");
  if (spec.get("stopStrategy").present)
    spec.get("stopStrategy").refuse("a Schedule does not stop itself; have a step of finally suspend it");
  if (!timeZone)
    spec.note("the schedule is read in UTC; Argo reads it in its controller's time zone, which is usually that");
  const deadline = durationOf(spec.get("startingDeadlineSeconds"), unknownVariable);
  const shared = {
    overlap,
    // With none, Argo starts no run for a time that it missed.
    startingDeadline: deadline === undefined || deadline === "0s" ? "1m" : deadline,
    suspend: spec.get("suspend").flag() || undefined,
    successfulHistory: wholeNumberOf(spec.get("successfulJobsHistoryLimit"), unknownVariable),
    failedHistory: wholeNumberOf(spec.get("failedJobsHistoryLimit"), unknownVariable) ?? 1,
  };
  return [...byZone].map(([zone, group]) => {
    const crons = group.map(({ cron }) => cron);
    return { ...(crons.length === 1 ? { cron: crons[0] } : { crons }), timeZone: zone, ...shared } as JsonObject;
  });
}
