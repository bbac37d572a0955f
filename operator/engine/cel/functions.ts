import { createHash } from "node:crypto";
import type { Environment } from "@marcbachmann/cel-js";
import { RE2JS } from "re2js";
import { nestingOf, parseJson } from "../../api/json.ts";
import { formatCount, LIMITS, NESTS_TOO_DEEP } from "../../api/limits.ts";
import { compilePattern, type Pattern } from "../patterns.ts";
import { spend } from "./budget.ts";
import { GO_FUNCTIONS } from "./go.ts";
import { entriesOf, jsonText, timeText, toCel } from "./values.ts";

// The functions that Baton adds to CEL. docs/reference/expressions.md lists them. None reads a clock.

const TIME = "google.protobuf.Timestamp";

/** The library's methods of these names cannot be replaced, so calls are renamed to ours before they run. */
export const REPLACED: Readonly<Record<string, string>> = {
  matches: "matchesRe2",
  join: "joinWithinLimit",
  lowerAscii: "lowerOnlyAscii",
  upperAscii: "upperOnlyAscii",
};

/** Those of the expression being evaluated. They are not kept, since an interruption may leave one half updated. */
export const patterns = new Map<string, Pattern>();

function matches(text: string, source: string): boolean {
  const pattern = patterns.get(source) ?? compilePattern(source);
  patterns.set(source, pattern);
  return pattern.test(text);
}

/** Each match, or its first group if the pattern has one. */
function* found(text: string, source: string): Generator<string> {
  const matcher = RE2JS.compile(source).matcher(text);
  while (matcher.find()) yield matcher.group(matcher.groupCount() > 0 ? 1 : 0) ?? "";
}

function join(items: readonly unknown[], separator = ""): string {
  const texts = items.map((item) => (typeof item === "string" ? item : jsonText(item)));
  spend(texts.reduce((size, text) => size + text.length + separator.length, 0));
  return texts.join(separator);
}

function replace(text: string, old: string, replacement: string, most = -1n): string {
  const parts = old === "" ? ["", ...text, ""] : text.split(old);
  const kept = most < 0n ? [] : parts.splice(Number(most) + 1);
  return join([join(parts, replacement), ...kept], old);
}

/** In the replacement, `$1`, `${1}` and `${name}` are groups, and `$$` is a dollar. */
function replaceMatches(text: string, source: string, replacement: string): string {
  const pattern = RE2JS.compile(source);
  const matcher = pattern.matcher(text);
  const group = (name: string): string => {
    const number = /^\d+$/.test(name) ? Number(name) : pattern.namedGroups()[name];
    return typeof number === "number" && number <= matcher.groupCount() ? (matcher.group(number) ?? "") : "";
  };
  let result = "";
  let at: number | undefined;
  while (matcher.find()) {
    // As in RE2, an empty match right after another does not count.
    if (matcher.end() === at) continue;
    const filled = replacement.replace(/\$(?:\$|\{(\w+)\}|(\w+))/g, (whole, braced, bare) =>
      whole === "$$" ? "$" : group(braced ?? bare),
    );
    spend(filled.length);
    result += text.slice(at ?? 0, matcher.start()) + filled;
    at = matcher.end();
  }
  return result + text.slice(at ?? 0);
}

function fromBase64(text: string): string {
  if (!/^[A-Za-z0-9+/\s]*={0,2}\s*$/.test(text)) throw new Error("fromBase64 is given text that is not base64");
  return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(Buffer.from(text, "base64"));
}

/** Text as the number, truth value or quoted string that it spells. */
function scalar(given: string): unknown {
  const text = given.trim();
  if (text === "true" || text === "false") return text === "true";
  if (/^-?(\d+\.?\d*|\.\d+)$/.test(text)) return Number(text);
  return /^("[^"]*"|'[^']*')$/.test(text) ? text.slice(1, -1) : text;
}

function fail(message: string): never {
  throw new Error(message);
}

function range(from: bigint, to: bigint): bigint[] {
  if (to - from > LIMITS.rangeItems)
    throw new Error(`a range of ${to - from} numbers is over the limit of ${formatCount(LIMITS.rangeItems)}`);
  return Array.from({ length: Number(to - from) }, (_, at) => from + BigInt(at));
}

function fromJson(text: string): unknown {
  if (nestingOf(text) > LIMITS.valueNesting) throw new Error(`the text given to fromJson ${NESTS_TOO_DEEP}`);
  try {
    return toCel(parseJson(text));
  } catch (error) {
    throw new Error(`fromJson: ${(error as Error).message}`);
  }
}

/** `%s`, `%d`, `%f` and `%%`, with a width for `%d` and a precision for `%f`, as in `%03d` and `%.2f`. */
function formatText(layout: string, values: readonly unknown[]): string {
  const left = [...values];
  const parts = layout.split(/(%\d{0,2}(?:\.\d{1,2})?.?)/s).map((part, at) => {
    if (at % 2 === 0 || part === "%%") return at % 2 === 0 ? part : "%";
    const [, width = "", precision = "6", verb] = /^%(\d*)(?:\.(\d+))?(.?)/s.exec(part) ?? [];
    if (left.length === 0) throw new Error(`format has no value for ${part}`);
    const value = left.shift();
    if (verb === "s") return join([value instanceof Date ? timeText(value) : value]).padStart(Number(width));
    if (verb === "d" && typeof value === "bigint" && !width.startsWith("0"))
      return String(value).padStart(Number(width));
    if (verb === "d" && typeof value === "bigint")
      return value < 0n
        ? `-${String(-value).padStart(Number(width) - 1, "0")}`
        : String(value).padStart(Number(width), "0");
    if (verb === "f" && ["number", "bigint"].includes(typeof value))
      return Number(value).toFixed(Number(precision)).padStart(Number(width));
    throw new Error(`format cannot write ${jsonText(value).slice(0, 60)} as ${part}; it knows %s, %d and %f`);
  });
  if (left.length > 0) throw new Error(`format has ${left.length} more values than places for them`);
  return join(parts);
}

/** As strftime, for the fields that a name or a path needs. */
function formatTime(time: Date, layout: string, timeZone = "UTC"): string {
  const two = "2-digit";
  const options = {
    timeZone,
    hourCycle: "h23",
    year: "numeric",
    month: two,
    day: two,
    hour: two,
    minute: two,
    second: two,
  } as const;
  const part = new Map(
    new Intl.DateTimeFormat("en-US", options).formatToParts(time).map(({ type, value }) => [type as string, value]),
  );
  const fields: Record<string, string> = { Y: "year", m: "month", d: "day", H: "hour", M: "minute", S: "second" };
  return layout.replace(/%(.?)/gs, (whole, letter: string) => {
    const text = letter === "%" ? "%" : part.get(fields[letter] ?? "");
    if (text === undefined) throw new Error(`format does not know ${whole}; it knows %Y, %m, %d, %H, %M and %S`);
    return text;
  });
}

function sorted(items: readonly unknown[]): unknown[] {
  const allOf = (...types: string[]): boolean => items.every((item) => types.includes(typeof item));
  if (!allOf("string") && !allOf("bigint", "number")) throw new Error("sort needs a list of strings, or of numbers");
  return (items as string[]).toSorted((a, b) => (a < b ? -1 : a > b ? 1 : 0));
}

function extreme(items: readonly unknown[], at: 0 | -1): unknown {
  if (items.length === 0) throw new Error("an empty list has no min or max");
  return sorted(items).at(at);
}

const cut = <T>(items: readonly T[], from: bigint, to?: bigint): T[] =>
  items.slice(Number(from), Number(to ?? items.length));
const cutText = (text: string, from: bigint, to?: bigint): string => cut([...text], from, to).join("");

/** A character whose other case is several characters, as that of "ß" is, stays. */
const recased = (text: string, change: (character: string) => string): string =>
  Array.from(text, (character) => (change(character).length === character.length ? change(character) : character)).join(
    "",
  );

function flatten(items: readonly unknown[]): unknown[] {
  spend(items.reduce<number>((size, item) => size + (Array.isArray(item) ? item.length : 1), 0));
  return items.flat();
}

function slice(items: readonly unknown[], from: bigint, to: bigint): unknown[] {
  if (from < 0n || from > to || to > items.length)
    throw new Error(`cannot slice ${from} to ${to} of ${items.length} items`);
  return items.slice(Number(from), Number(to));
}

const FUNCTIONS: Record<string, (...args: never[]) => unknown> = {
  "matches(string, string): bool": matches,
  [`string.${REPLACED.matches}(string): bool`]: matches,
  [`list.${REPLACED.join}(): string`]: join,
  [`list.${REPLACED.join}(string): string`]: join,
  [`string.${REPLACED.lowerAscii}(): string`]: (text: string) => text.replace(/[A-Z]+/g, (part) => part.toLowerCase()),
  [`string.${REPLACED.upperAscii}(): string`]: (text: string) => text.replace(/[a-z]+/g, (part) => part.toUpperCase()),
  "string.find(string): string": (text: string, source: string) => found(text, source).next().value ?? "",
  "string.findAll(string): list<string>": (text: string, source: string) => [...found(text, source)],
  "string.replace(string, string): string": replace,
  "string.replace(string, string, int): string": replace,
  "string.replaceMatches(string, string): string": replaceMatches,
  "string.lower(): string": (text: string) => recased(text, (character) => character.toLowerCase()),
  "string.upper(): string": (text: string) => recased(text, (character) => character.toUpperCase()),
  "string.cut(int): string": cutText,
  "string.cut(int, int): string": cutText,
  "fromBase64(string): string": fromBase64,
  "sha256(string): string": (text: string) => createHash("sha256").update(text).digest("hex"),
  "string.trimPrefix(string): string": (text: string, start: string) =>
    text.startsWith(start) ? text.slice(start.length) : text,
  "string.trimSuffix(string): string": (text: string, end: string) =>
    text.endsWith(end) ? text.slice(0, text.length - end.length) : text,
  "string.format(list): string": formatText,
  "range(int): list<int>": (count: bigint) => range(0n, count),
  "range(int, int): list<int>": range,
  "list.sort(): list": sorted,
  "list.min(): dyn": (items: unknown[]) => extreme(items, 0),
  "list.max(): dyn": (items: unknown[]) => extreme(items, -1),
  "list.cut(int): list": cut,
  "list.cut(int, int): list": cut,
  "list.flatten(): list": flatten,
  "list.slice(int, int): list": slice,
  "list.distinct(): list": (items: unknown[]) => [...new Map(items.map((item) => [jsonText(item), item])).values()],
  "map.keys(): list": (map: object) => sorted(entriesOf(map).map(([key]) => key)),
  "scalar(string): dyn": scalar,
  "fail(string): dyn": fail,
  "fromJson(string): dyn": fromJson,
  "toJson(dyn): string": jsonText,
  [`string(${TIME}): string`]: timeText,
  [`int(${TIME}): int`]: (time: Date) => BigInt(Math.floor(time.getTime() / 1000)),
  [`${TIME}.format(string): string`]: formatTime,
  [`${TIME}.format(string, string): string`]: formatTime,
};

export function withFunctions(environment: Environment): Environment {
  for (const [signature, handler] of Object.entries({ ...FUNCTIONS, ...GO_FUNCTIONS }))
    environment.registerFunction(signature, handler as (...args: unknown[]) => unknown);
  return environment;
}
