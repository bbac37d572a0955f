import { Cron } from "croner";
import type { ScheduleSpec } from "./resources.ts";

export interface Instants {
  /** The latest at or before the given time. */
  latest: number | undefined;
  next: number | undefined;
}

/** The instants of a Schedule on either side of a time. */
export function instantsAround(
  { cron, timeZone = "UTC" }: Pick<ScheduleSpec, "cron" | "timeZone">,
  now: number,
): Instants | { field: "cron" | "timeZone"; error: string } {
  try {
    new Intl.DateTimeFormat("en", { timeZone });
  } catch {
    return { field: "timeZone", error: `"${timeZone}" is not an IANA time zone, such as Europe/Paris` };
  }
  try {
    // The library would take a date for a one-off schedule.
    if (cron.includes(":")) throw new Error("a date is not a cron line");
    const pattern = new Cron(cron, { timezone: timeZone, paused: true });
    const next = pattern.nextRun(new Date(now))?.getTime();
    if (next === undefined) throw new Error("it never comes round");
    const [latest] = pattern
      .previousRuns(2, new Date(Math.floor(now / 1000) * 1000 + 1000))
      .filter((at) => at.getTime() <= now);
    return { latest: latest?.getTime(), next };
  } catch (error) {
    return {
      field: "cron",
      error: `"${cron}" is not a usable cron line: ${(error as Error).message.replace(/^CronPattern: /, "")}`,
    };
  }
}
