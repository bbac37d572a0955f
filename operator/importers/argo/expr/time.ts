import { as, call, constantText, infix, literal, method, refuse, type Typed } from "./typed.ts";

const FIELDS: Record<string, string> = {
  "2006": "%Y",
  "01": "%m",
  "02": "%d",
  "15": "%H",
  "04": "%M",
  "05": "%S",
  "%": "%%",
};
/** Every field of a Go layout, longest first. */
const LAYOUT_FIELD = /2006|Jan|Mon|MST|[-Z]07(:?00)?|_+2|002|[.,][09]+(?!\d)|0[1-6]|15|[1-5]|PM|pm|%/g;

/** A Go layout writes one fixed moment in place of each field's name. */
export function formatTime(time: Typed | undefined, layout: Typed | undefined, zone?: Typed): Typed {
  const isUtc = !zone || zone.constant === "UTC" || zone.constant === "Local";
  const format = constantText(layout, "a time's layout").replace(LAYOUT_FIELD, (field) => {
    const inUtc = field === "MST" ? "UTC" : field.startsWith("Z07") ? "Z" : undefined;
    return FIELDS[field] ?? (isUtc ? inUtc : undefined) ?? refuse(`Baton cannot write the field "${field}" of a time`);
  });
  if (time?.type !== "time") refuse("only a time that the expression itself has read can be formatted");
  return method("string", time, "format", literal(format), ...(isUtc ? [] : [as("string", zone, "a time zone")]));
}

export function readTime(text: Typed | undefined, layout?: Typed): Typed {
  const given = as("string", text, "a date");
  const day = infix("string", given, "+", literal("T00:00:00Z"));
  const form = layout && constantText(layout, "a time's layout");
  if (form === "2006-01-02") return call("time", "timestamp", day);
  if (form === undefined || /^2006-01-02T15:04:05Z(07:00)?$/.test(form)) return call("time", "timestamp", given);
  return refuse(`Baton reads times as 2006-01-02 or RFC 3339, not as ${form}`);
}

export const duration = (text: Typed | undefined): Typed =>
  call("duration", "duration", as("string", text, "a duration"));

export const noClock = (): never =>
  refuse(
    "Baton's expressions have no clock, so that a restart gives the same value; use run.createdAt or run.scheduledAt",
  );

export function timeMethod(name: string, time: Typed, [first]: Typed[]): Typed {
  if (name === "Format") return formatTime(time, first);
  if (name === "Add") return infix("time", time, "+", as("duration", first, "Add"));
  if (name === "Unix") return call("number", "int", time);
  return name === "UTC" ? time : refuse(`Baton has nothing for a time's ${name}()`);
}
