import { Cron } from "croner";
import type { ScheduleSpec } from "./resources.ts";

// A line means what it means in a CronJob. The library adds seconds, years, `L`, `W` and `#`.

export interface Instants {
  /** The latest at or before the given time. */
  latest: number | undefined;
  next: number | undefined;
}

interface Field {
  min: number;
  max: number;
  names?: string[];
  /** When both day fields are restricted, either may match. So it matters whether one counts as `*`. */
  isDay?: boolean;
}

/** From seconds to the day of the week. */
const FIELDS: Field[] = [
  { min: 0, max: 59 },
  { min: 0, max: 59 },
  { min: 0, max: 23 },
  { min: 1, max: 31, isDay: true },
  { min: 1, max: 12, names: "jan feb mar apr may jun jul aug sep oct nov dec".split(" ") },
  { min: 0, max: 6, names: "sun mon tue wed thu fri sat".split(" "), isDay: true },
];

/** Spells `5/15`, and a step wider than its field, as the library wants them. */
function libraryRange(range: string, { min, max, names = [] }: Field): string {
  const [, low, high, step] = /^([*?]|\w+)(?:-(\w+))?\/(\d+)$/.exec(range) ?? [];
  if (low === undefined) return range;
  const isAll = low === "*" || low === "?";
  if (Number(step) > max - min + 1) return isAll ? String(min) : low;
  if (isAll || high !== undefined) return range;
  const named = names.indexOf(low.toLowerCase());
  return `${named < 0 ? low : named + min}-${max}/${step}`;
}

function libraryField(text: string, field: Field | undefined): string {
  const ranges = text.split(",").filter(Boolean);
  if (!field || ranges.length === 0) return text;
  const spelt = ranges.map((range) => libraryRange(range, field));
  const isAll = field.isDay && ranges.some((range) => /^[*?](\/0*1)?$/.test(range));
  return (isAll ? ["*", ...spelt] : spelt).join(",");
}

function libraryLine(cron: string): string {
  const texts = cron.split(/\s+/);
  if (texts.length < 5) return cron;
  return texts.map((text, at) => libraryField(text, FIELDS[texts.length === 5 ? at + 1 : at])).join(" ");
}

const UNIT_SECONDS: Record<string, number> = { ns: 1e-9, us: 1e-6, µs: 1e-6, ms: 1e-3, s: 1, m: 60, h: 3600 };
const GO_DURATION_PART = /(\d+\.?\d*|\.\d+)(ns|us|µs|ms|s|m|h)/g;
/** Go's durations end here. */
const LONGEST_SECONDS = 2 ** 63 / 1e9;

/** The period of `@every 1h30m`: whole seconds, and at least one. */
function periodMs(duration: string): number {
  let seconds = 0;
  const rest = duration.replace(GO_DURATION_PART, (_, amount: string, unit: string) => {
    seconds += Number(amount) * (UNIT_SECONDS[unit] ?? 0);
    return "";
  });
  if (duration === "" || rest !== "" || seconds > LONGEST_SECONDS) {
    throw new Error("@every takes hours, minutes and seconds, as in 90s, 1h30m or 24h");
  }
  return Math.max(1, Math.floor(seconds + 1e-9)) * 1000;
}

function everyPeriod(period: number, now: number, since: number): Instants {
  const start = Math.floor(since / 1000) * 1000;
  const passed = Math.max(0, Math.floor((now - start) / period));
  return { latest: passed > 0 ? start + passed * period : undefined, next: start + (passed + 1) * period };
}

function onTheClock(cron: string, timeZone: string, now: number): Instants {
  if (/^(CRON_)?TZ=/.test(cron)) throw new Error("put the time zone in timeZone");
  // The library would take a date for a one-off schedule.
  if (cron.includes(":")) throw new Error("a date is not a cron line");
  // The library looks a named zone up at every step of its search, which is slow.
  const zone = timeZone === "UTC" ? { utcOffset: 0 } : { timezone: timeZone };
  const pattern = new Cron(libraryLine(cron), { ...zone, paused: true });
  const next = pattern.nextRun(new Date(now))?.getTime();
  if (next === undefined) throw new Error("it never comes round");
  const [latest] = pattern
    .previousRuns(2, new Date(Math.floor(now / 1000) * 1000 + 1000))
    .filter((at) => at.getTime() <= now);
  return { latest: latest?.getTime(), next };
}

/** The instants of a Schedule on either side of a time. `@every` counts from `since`. */
export function instantsAround(
  { cron, timeZone = "UTC" }: Pick<ScheduleSpec, "cron" | "timeZone">,
  now: number,
  since = 0,
): Instants | { field: "cron" | "timeZone"; error: string } {
  try {
    new Intl.DateTimeFormat("en", { timeZone });
  } catch {
    return { field: "timeZone", error: `"${timeZone}" is not an IANA time zone, such as Europe/Paris` };
  }
  try {
    const line = cron.trim();
    const duration = /^@every\b\s*(.*)$/s.exec(line)?.[1];
    return duration === undefined ? onTheClock(line, timeZone, now) : everyPeriod(periodMs(duration), now, since);
  } catch (error) {
    return {
      field: "cron",
      error: `"${cron}" is not a usable cron line: ${(error as Error).message.replace(/^CronPattern: /, "")}`,
    };
  }
}
