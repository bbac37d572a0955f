import { member } from "./operators.ts";
import { duration, formatTime, noClock, readTime } from "./time.ts";
import {
  as,
  atom,
  call,
  choice,
  constantText,
  infix,
  listOf,
  literal,
  method,
  not,
  orNull,
  printed,
  refuse,
  type Typed,
} from "./typed.ts";

/** A translation takes as many arguments as it declares; one with none takes any number. */
type Translation = (...args: Typed[]) => Typed;

const text = (value: Typed | undefined): Typed => as("string", value, "this function");
const list = (value: Typed | undefined): Typed => as("list", value, "this function");
const onText = (name: string, of: Typed, ...args: Typed[]): Typed => method("string", text(of), name, ...args);
const testText = (name: string, of: Typed, part: Typed): Typed => method("boolean", text(of), name, text(part));
const split = (of: Typed, separator: Typed): Typed => ({
  ...method("list", text(of), "split", text(separator)),
  items: "string",
  isNeverEmpty: Boolean(separator.constant),
});
const sameItems = (of: Typed, name: string): Typed => ({
  ...method("list", list(of), name),
  ...(of.items && { items: of.items }),
});
const toJson = (value: Typed): Typed => call("string", "goJson", orNull(value));
const fromJson = (json: Typed): Typed => call("any", "fromJson", text(json));
const toBase64 = (plain: Typed): Typed => method("string", call("any", "bytes", text(plain)), "base64");
const fromBase64 = (encoded: Typed): Typed => call("string", "fromBase64", text(encoded));
const toInt = (value: Typed): Typed => (value.type === "number" ? value : call("number", "int", value));
const toFloat = (value: Typed): Typed => (value.type === "float" ? value : call("float", "double", value));
const size = (of: Typed): Typed => call("number", "size", of);
function emptyOr(of: Typed, index: bigint): Typed {
  const item = member(list(of), literal(index), false);
  return of.isNeverEmpty ? item : choice(infix("boolean", size(of), ">", literal(0n)), item, literal(null));
}

function trimmed(of: Typed, characters: Typed): Typed {
  const set = constantText(characters, "the characters to trim").replace(/[\\\]^[-]/g, "\\$&");
  return set ? onText("replaceMatches", of, literal(`^[${set}]+|[${set}]+$`), literal("")) : of;
}

/** Sprig gives 0 for text that is not an integer, and reads a leading 0 as octal. */
const lenientInt = (value: Typed): Typed => (value.type === "number" ? value : call("number", "goInt", orNull(value)));

const folded = (operator: string, args: Typed[]): Typed =>
  args.map(lenientInt).reduce((left, right) => infix("number", left, operator, right));

function extreme(name: string, args: Typed[]): Typed {
  const all = args.length === 1 ? list(args[0]) : listOf(args);
  return method(all.items ?? "any", all, name);
}

function isEmpty(value: Typed): Typed {
  const zeros = { string: "", number: 0n, float: 0, boolean: false } as const;
  if (value.type in zeros) return infix("boolean", value, "==", literal(zeros[value.type as keyof typeof zeros]));
  const empties = atom("list", "['null', '\"\"', '0', 'false', '[]', '{}']");
  return infix("boolean", call("string", "toJson", orNull(value)), "in", empties);
}

const joined = (items: Typed, separator: Typed): Typed => {
  const texts =
    items.items === "string"
      ? items
      : atom("list", `${method("list", list(items), "filter").cel.slice(0, -1)}x, x != null).map(x, goPrint(x))`);
  return method("string", texts, "join", text(separator));
};

/** Baton's `find` gives the first group, so the whole match is made one. */
const wholeMatch = (pattern: Typed): Typed => literal(`(${constantText(pattern, "the pattern")})`);

const noChance = (): never =>
  refuse("Baton's expressions have no randomness; use run.uid, or make the value in a step");

export const BUILT_IN: Record<string, Translation> = {
  int: toInt,
  asInt: toInt,
  float: toFloat,
  asFloat: toFloat,
  string: printed,
  toJson,
  fromJSON: fromJson,
  toBase64,
  fromBase64,
  len: size,
  lower: (of) => onText("lower", of),
  upper: (of) => onText("upper", of),
  trim: (...[of, characters]) => (characters ? trimmed(text(of), characters) : onText("trim", text(of))),
  trimPrefix: (of, start) => onText("trimPrefix", of, text(start)),
  trimSuffix: (of, end) => onText("trimSuffix", of, text(end)),
  hasPrefix: (of, start) => testText("startsWith", of, start),
  hasSuffix: (of, end) => testText("endsWith", of, end),
  replace: (of, old, replacement) => onText("replace", of, text(old), text(replacement)),
  split,
  join: (...[items, separator]) => method("string", list(items), "join", text(separator ?? literal(""))),
  first: (of) => emptyOr(of, 0n),
  last: (of) => emptyOr(of, -1n),
  sort: (of) => sameItems(of, "sort"),
  uniq: (of) => sameItems(of, "distinct"),
  min: (...args) => extreme("min", args),
  max: (...args) => extreme("max", args),
  get: (of, key) =>
    key.type === "string" ? member(of, key, true) : refuse("get() is translated only for a map's keys"),
  date: (given) => readTime(given),
  duration,
  now: (..._any) => noClock(),
};

export const SPRIG: Record<string, Translation> = {
  trim: (of) => onText("trim", of),
  lower: (of) => onText("lower", of),
  upper: (of) => onText("upper", of),
  trimAll: (characters, of) => trimmed(of, characters),
  trimPrefix: (start, of) => onText("trimPrefix", of, text(start)),
  trimSuffix: (end, of) => onText("trimSuffix", of, text(end)),
  replace: (old, replacement, of) => onText("replace", of, text(old), text(replacement)),
  nospace: (of) => onText("replaceMatches", of, literal("[\\s\\v\\x85\\xA0]"), literal("")),
  contains: (part, of) => testText("contains", of, part),
  hasPrefix: (start, of) => testText("startsWith", of, start),
  hasSuffix: (end, of) => testText("endsWith", of, end),
  trunc: (count, of) => {
    if (typeof count.constant !== "bigint") refuse("sprig.trunc's length must be written out");
    return count.constant < 0n ? onText("cut", of, count) : onText("cut", of, literal(0n), count);
  },
  substr: (start, end, of) => {
    if (typeof start.constant !== "bigint" || typeof end.constant !== "bigint")
      refuse("sprig.substr's bounds must be written out");
    return onText("cut", of, start.constant < 0n ? literal(0n) : start, ...(end.constant < 0n ? [] : [end]));
  },
  squote: (of) => infix("string", infix("string", literal("'"), "+", printed(of)), "+", literal("'")),
  quote: (of) => call("string", "toJson", printed(of)),
  cat: (...args) => method("string", listOf(args.map(printed)), "join", literal(" ")),
  toString: printed,
  splitList: (separator, of) => split(of, separator),
  join: (separator, items) => joined(items, separator),
  list: (...items) => listOf(items),
  first: (of) => emptyOr(of, 0n),
  last: (of) => emptyOr(of, -1n),
  uniq: (of) => sameItems(of, "distinct"),
  has: (item, items) => infix("boolean", item, "in", list(items)),
  hasKey: (map, key) => infix("boolean", text(key), "in", as("map", map, "sprig.hasKey")),
  until: (count) => {
    const counted = { ...call("list", "range", as("number", count, "sprig.until")), items: "number" as const };
    if (typeof count.constant === "bigint" && count.constant >= 0n) return counted;
    const down = atom("list", `range(0 - ${call("number", "int", count).cel}).map(x, -x)`, "number");
    return choice(infix("boolean", count, ">=", literal(0n)), counted, down);
  },
  empty: isEmpty,
  default: (fallback, given) => choice(isEmpty(given), fallback, given),
  coalesce: (...args) => args.reduceRight((rest, given) => choice(not(isEmpty(given)), given, rest), literal(null)),
  ternary: (yes, no, test) => choice(as("boolean", test, "sprig.ternary"), yes, no),
  int: lenientInt,
  int64: lenientInt,
  atoi: (of) => choice(testText("matches", of, literal("^[+-]?[0-9]+$")), call("number", "int", of), literal(0n)),
  add: (...args) => folded("+", [args[0] ?? literal(0n), ...args.slice(1)]),
  add1: (value) => folded("+", [value, literal(1n)]),
  sub: (left, right) => folded("-", [left, right]),
  mul: (...args) => folded("*", args.length > 0 ? args : refuse("sprig.mul is given no arguments")),
  div: (left, right) => folded("/", [left, right]),
  mod: (left, right) => folded("%", [left, right]),
  min: (...args) => method("number", listOf(args.map(lenientInt)), "min"),
  max: (...args) => method("number", listOf(args.map(lenientInt)), "max"),
  toJson,
  mustToJson: toJson,
  fromJson,
  mustFromJson: fromJson,
  b64enc: toBase64,
  b64dec: fromBase64,
  sha256sum: (of) => call("string", "sha256", text(of)),
  regexMatch: (pattern, of) => testText("matches", of, pattern),
  regexFind: (pattern, of) => onText("find", of, wholeMatch(pattern)),
  regexReplaceAll: (pattern, of, replacement) => onText("replaceMatches", of, text(pattern), text(replacement)),
  regexReplaceAllLiteral: (pattern, of, replacement) =>
    onText(
      "replaceMatches",
      of,
      text(pattern),
      literal(constantText(replacement, "the replacement").replaceAll("$", "$$$$")),
    ),
  base: (path) =>
    choice(
      infix("boolean", text(path), "==", literal("")),
      literal("."),
      onText("replaceMatches", path, literal("(?s)^.*?([^/]+|/)/*$"), literal("$1")),
    ),
  ext: (path) => onText("find", path, literal("\\.[^./]*$")),
  date: (layout, time) => formatTime(time, layout),
  dateInZone: (layout, time, zone) => formatTime(time, layout, zone),
  dateModify: (change, time) => infix("time", as("time", time, "sprig.dateModify"), "+", duration(change)),
  toDate: (layout, given) => readTime(given, layout),
  mustToDate: (layout, given) => readTime(given, layout),
  unixEpoch: (time) => printed(call("number", "int", as("time", time, "sprig.unixEpoch"))),
  now: (..._any) => noClock(),
  ...Object.fromEntries(
    ["uuidv4", "randAlpha", "randAlphaNum", "randNumeric", "randInt"].map((name) => [name, noChance]),
  ),
};

export function translateCall(table: Record<string, Translation>, name: string, shown: string, args: Typed[]): Typed {
  const translation = Object.hasOwn(table, name) ? table[name] : undefined;
  if (!translation) return refuse(`Baton has nothing for ${shown}(); compute the value in a step`);
  if (translation.length > 0 && translation.length !== args.length)
    refuse(`${shown}() is translated with ${translation.length} arguments, but has ${args.length}`);
  try {
    return translation(...args);
  } catch (error) {
    (error as Error).message = (error as Error).message.replace("this function", `${shown}()`);
    throw error;
  }
}
