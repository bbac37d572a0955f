// The browser runs this too.

const DAY_MS = 86_400_000;
const formats = new Map<string, Intl.DateTimeFormat>();

/** How far a zone's clocks are ahead of UTC at an instant. */
function offsetAt(instant: number, timeZone: string): number {
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  formats.set(timeZone, format);
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(format.format(instant)) ?? [];
  return (sign === "-" ? -1000 : 1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** `2026-03-01 02:30`, on a zone's clocks, with the seconds if there are any. */
export function formatInZone(time: string, timeZone: string): string {
  const instant = Date.parse(time);
  const onTheClock = new Date(instant + offsetAt(instant, timeZone)).toISOString();
  return onTheClock.slice(0, 19).replace("T", " ").replace(/:00$/, "");
}

/** When a zone's clocks show a time, in order: twice as summer time ends, and never as it begins. */
function instantsShowing(clock: number, timeZone: string): { exact: number[]; near: number[] } {
  const near = [-DAY_MS, DAY_MS].map((away) => clock - offsetAt(clock + away, timeZone)).sort((a, b) => a - b);
  return { near, exact: near.filter((instant) => instant + offsetAt(instant, timeZone) === clock) };
}

const DATE = /^(\d{4}-\d\d-\d\d)(?:(?:T|\s+)(\d\d:\d\d)(:\d\d)?(?:\.\d+)?\s*(Z|[+-]\d\d:\d\d)?)?$/i;

/**
 * One end of a range, or nothing if the text is no date. With no offset it is read on the zone's clocks. A date alone
 * is that whole day, and a time that the clocks repeat or skip makes the range as wide as it could mean.
 */
export function parseRangeEnd(text: string, end: "from" | "to", timeZone: string): number | undefined {
  const [, date, minutes, seconds = ":00", offset] = DATE.exec(text.trim()) ?? [];
  const written = `${date}T${minutes ?? "00:00"}${seconds}`;
  const clock = Date.parse(`${written}Z`);
  // The parser takes 30 February for a day in March.
  if (Number.isNaN(clock) || !new Date(clock).toISOString().startsWith(written)) return undefined;
  if (offset) {
    const instant = Date.parse(written + offset.toUpperCase());
    return Number.isNaN(instant) ? undefined : instant;
  }
  if (minutes === undefined) {
    const { exact, near } = instantsShowing(end === "from" ? clock : clock + DAY_MS, timeZone);
    const midnight = exact[0] ?? (near[1] as number);
    return end === "from" ? midnight : midnight - 1000;
  }
  const { exact, near } = instantsShowing(clock, timeZone);
  return (exact.length > 0 ? exact : near).at(end === "from" ? 0 : -1);
}
