import { Cron } from "croner";
import type { Path } from "./problems.ts";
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

/** One line's instants. */
interface Line {
  latest(now: number): number | undefined;
  next(after: number): number | undefined;
}

function everyPeriod(period: number, since: number): Line {
  const start = Math.floor(since / 1000) * 1000;
  const passed = (now: number): number => Math.max(0, Math.floor((now - start) / period));
  return {
    latest: (now) => (passed(now) > 0 ? start + passed(now) * period : undefined),
    next: (after) => start + (passed(after) + 1) * period,
  };
}

function onTheClock(cron: string, timeZone: string): Line {
  if (/^(CRON_)?TZ=/.test(cron)) throw new Error("put the time zone in timeZone");
  // The library would take a date for a one-off schedule.
  if (cron.includes(":")) throw new Error("a date is not a cron line");
  // The library looks a named zone up at every step of its search, which is slow.
  const zone = timeZone === "UTC" ? { utcOffset: 0 } : { timezone: timeZone };
  const pattern = new Cron(libraryLine(cron), { ...zone, paused: true });
  return {
    latest: (now) =>
      pattern
        .previousRuns(2, new Date(Math.floor(now / 1000) * 1000 + 1000))
        .find((at) => at.getTime() <= now)
        ?.getTime(),
    next: (after) => pattern.nextRun(new Date(after))?.getTime(),
  };
}

function lineOf(cron: string, timeZone: string, since: number): Line {
  const duration = /^@every\b\s*(.*)$/s.exec(cron.trim())?.[1];
  return duration === undefined ? onTheClock(cron.trim(), timeZone) : everyPeriod(periodMs(duration), since);
}

export type Timetable = Pick<ScheduleSpec, "cron" | "crons" | "timeZone">;

export const cronLines = ({ cron, crons }: Timetable): string[] => crons ?? (cron === undefined ? [] : [cron]);

/** The instants of a Schedule on either side of a time. `@every` counts from `since`. */
export function instantsAround(spec: Timetable, now: number, since = 0): Instants | { path: Path; error: string } {
  const { timeZone = "UTC" } = spec;
  try {
    new Intl.DateTimeFormat("en", { timeZone });
  } catch {
    return { path: ["timeZone"], error: `"${timeZone}" is not an IANA time zone, such as Europe/Paris` };
  }
  const around: Instants = { latest: undefined, next: undefined };
  for (const [at, cron] of cronLines(spec).entries()) {
    try {
      const line = lineOf(cron, timeZone, since);
      const next = line.next(now);
      if (next === undefined) throw new Error("it never comes round");
      const latest = line.latest(now);
      around.next = Math.min(next, around.next ?? next);
      if (latest !== undefined) around.latest = Math.max(latest, around.latest ?? latest);
    } catch (error) {
      return {
        path: spec.crons ? ["crons", at] : ["cron"],
        error: `"${cron}" is not a usable cron line: ${(error as Error).message.replace(/^CronPattern: /, "")}`,
      };
    }
  }
  return around;
}

/** The instants of a valid Schedule that are later than `after`, in order and each once. */
export function* instantsAfter(spec: Timetable, after: number, since: number): Generator<number> {
  const lines = cronLines(spec).map((cron) => lineOf(cron, spec.timeZone ?? "UTC", since));
  const heads = lines.map((line) => ({ line, next: line.next(after) ?? Infinity }));
  for (;;) {
    const instant = Math.min(...heads.map(({ next }) => next));
    if (instant === Infinity) return;
    yield instant;
    for (const head of heads) if (head.next === instant) head.next = head.line.next(instant) ?? Infinity;
  }
}
