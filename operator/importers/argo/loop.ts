import { canonicalJson, isJsonObject, type Json, own, parseJson } from "../../api/json.ts";
import { asText } from "./expr/index.ts";
import type { Field } from "./field.ts";
import { distinct, shownOf } from "./samples.ts";
import { hasTags } from "./tags.ts";
import {
  computed,
  constantOf,
  fieldValue,
  grouped,
  MOST_KNOWN,
  named,
  quote,
  type Scope,
  type Value,
} from "./value.ts";

/** A step's `withItems`, `withParam` or `withSequence`. */
export interface Loop {
  in: Json;
  /** Set if it is written in the manifest. */
  count?: number;
  /** The outer variables, with `item` and its fields. */
  scope: Scope;
}

interface Items extends Pick<Loop, "in" | "count"> {
  known: Json[];
  unknown?: boolean;
  /** Every item, or every field of every item, is a string. */
  areText?: boolean;
}

export const LOOPS = ["withItems", "withParam", "withSequence"];
export const isLoop = (step: Field): boolean => LOOPS.some((key) => !step.get(key).empty);

const textOf = (value: Json): string => (typeof value === "string" ? value : canonicalJson(value));

function written(items: Json[]): Items {
  const all = items.map((item) => (isJsonObject(item) || Array.isArray(item) ? item : textOf(item)));
  const areText = all.every((item) =>
    (isJsonObject(item) ? Object.values(item) : [item]).every((part) => typeof part === "string"),
  );
  return { in: all, count: all.length, known: all, areText };
}

/** An expression for data that has tags in its strings, and what that data is known to be. */
function withTags(field: Field, scope: Scope): { cel: string; known: Json } {
  if (!hasTags(field.value)) return { cel: JSON.stringify(field.take() ?? null), known: field.value ?? null };
  if (typeof field.value === "string") {
    const value = fieldValue(field, scope);
    return { cel: value.cel, known: shownOf(value)[0] ?? "" };
  }
  if (Array.isArray(field.value)) {
    const items = field.list().map((item) => withTags(item, scope));
    return { cel: `[${items.map(({ cel }) => cel).join(", ")}]`, known: items.map(({ known }) => known) };
  }
  const parts = field.entries().map(([key, part]) => [key, withTags(part, scope)] as const);
  return {
    cel: `{${parts.map(([key, { cel }]) => `${quote(key)}: ${cel}`).join(", ")}}`,
    known: Object.fromEntries(parts.map(([key, { known }]) => [key, known])),
  };
}

function listIn(text: string): Json[] | undefined {
  try {
    const value = parseJson(text);
    return Array.isArray(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function fromItems(field: Field, scope: Scope): Items {
  if (!hasTags(field.value)) return written(field.list().map((item) => item.take() ?? null));
  const { cel, known } = withTags(field, scope);
  const items = [known].flat();
  return { in: `@${cel}`, count: items.length, known: items, unknown: true };
}

function fromParam(field: Field, scope: Scope): Items {
  const value = fieldValue(field, scope);
  if (value.literal !== undefined)
    return written(
      listIn(value.literal) ?? (hasTags(value.literal) ? [] : field.refuse("withParam must be a JSON list")) ?? [],
    );
  const known = (value.unknown ? shownOf(value) : value.known).flatMap((text) => listIn(text) ?? []);
  return { in: `@${value.json ?? `fromJson(${value.cel})`}`, known, unknown: value.unknown };
}

/** Go's `Sprintf`, for one integer. */
function formatted(layout: string, number: number): string | undefined {
  const [, before, zero, width, verb, after] =
    /^((?:[^%]|%%)*)%(0?)(\d{0,2})([dvxXob])((?:[^%]|%%)*)$/s.exec(layout) ?? [];
  if (verb === undefined) return undefined;
  const digits = Math.abs(number).toString(own({ x: 16, X: 16, o: 8, b: 2 }, verb) ?? 10);
  const sign = number < 0 ? "-" : "";
  const text = zero
    ? sign + digits.padStart(Number(width) - sign.length, "0")
    : (sign + digits).padStart(Number(width));
  return `${before?.replaceAll("%%", "%")}${verb === "X" ? text.toUpperCase() : text}${after?.replaceAll("%%", "%")}`;
}

const MOST_WRITTEN_OUT = 200;

function fromSequence(field: Field, scope: Scope): Items {
  const [start = "0", end, count] = ["start", "end", "count"].map((key) => {
    const value = field.get(key).present ? fieldValue(field.get(key), scope) : undefined;
    return value && (/^-?\d+$/.test(value.literal ?? "") ? String(Number(value.literal)) : `int(${value.cel})`);
  });
  if ((end === undefined) === (count === undefined)) field.refuse("withSequence needs either count or end");
  const layout = constantOf(field.get("format"), scope) || "%d";
  const isDecimal = formatted(layout, 0) !== undefined && /%\d*d/.test(layout);
  const size =
    count === undefined
      ? Math.abs(Number(end) - Number(start)) + 1
      : Number.isNaN(Number(start))
        ? Number.NaN
        : Number(count);
  const direction = Number(end) < Number(start) ? -1 : 1;
  const texts = Array.from({ length: size <= MOST_WRITTEN_OUT ? Math.max(size, 0) : 0 }, (_, at) =>
    formatted(layout, Number(start) + at * direction),
  ).filter((text) => text !== undefined);
  if (texts.length === size && (!isDecimal || size <= 10)) return written(texts);
  if (!isDecimal)
    field.get("format").refuse("this format cannot be computed in Baton, which has %d with a width; list the items");
  const [upwards, downwards] = [
    `range(${start}, ${end} + 1)`,
    `range(${start} - ${grouped(end ?? "")} + 1).map(n, ${start} - n)`,
  ];
  let numbers = Number.isNaN(size)
    ? `(${start} <= ${end} ? ${upwards} : ${downwards})`
    : direction > 0
      ? upwards
      : downwards;
  if (count !== undefined) numbers = start === "0" ? `range(${count})` : `range(${start}, ${start} + ${count})`;
  const text = layout === "%d" ? "string(n)" : `${quote(layout)}.format([n])`;
  return {
    in: `@${numbers}.map(n, ${text})`,
    count: Number.isNaN(size) ? undefined : size,
    known: texts,
    unknown: true,
    areText: true,
  };
}

function itemValue(items: Items, name: string, key: string | undefined): Value {
  const whole = named(name);
  const parts = items.known.map((item) => (key === undefined ? item : isJsonObject(item) ? own(item, key) : undefined));
  const texts = [...new Set(parts.flatMap((part) => (part === undefined ? [] : textOf(part))))];
  const [known, samples] = [texts.slice(0, MOST_KNOWN), distinct(texts.slice(MOST_KNOWN))];
  const value = key === undefined ? whole : computed(`${whole.cel}[${quote(key)}]`);
  const isText = items.areText && parts.every((part) => typeof part === "string");
  return {
    ...(isText ? value : computed(asText({ cel: value.cel, type: "any" }))),
    known,
    samples,
    unknown: items.unknown,
  };
}

/** `name` is the item's name in the bag. */
export function loopOf(step: Field, outer: Scope, name: string): Loop | undefined {
  const [field, ...others] = LOOPS.flatMap((key) => step.get(key).filled() ?? []);
  if (!field) return undefined;
  for (const other of others) other.refuse(`a step takes only one of ${LOOPS.join(", ")}`);
  const read = field.key === "withItems" ? fromItems : field.key === "withParam" ? fromParam : fromSequence;
  const items = read(field, outer);
  const scope: Scope = (variable) =>
    /^item(\.|$)/.test(variable)
      ? itemValue(items, name, variable.slice("item.".length) || undefined)
      : outer(variable);
  return { in: items.in, count: items.count, scope };
}
