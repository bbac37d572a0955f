import { isJsonObject, type Json } from "../../api/json.ts";
import { LIMITS } from "../../api/limits.ts";
import { asText, toCel } from "./expr/index.ts";
import type { Field } from "./field.ts";
import { celName } from "./names.ts";
import { expressionSamples, joinedSamples, LONGEST_KNOWN } from "./samples.ts";
import { between, hasTags, isHelm, type Tag, tagsIn } from "./tags.ts";

/** Text that Argo would paste. */
export interface Value {
  cel: string;
  /** Set if it is written in the manifest. */
  literal?: string;
  /** Set if it is one name of the bag. */
  name?: string;
  /** What the manifests show that it can be. */
  known: string[];
  /** It can also be something else, such as a step's output. */
  unknown?: boolean;
  /** What it can look like, where the manifests show only a part of it. */
  samples?: string[];
  /** It is always one plain word, such as a phase. */
  isWord?: boolean;
  /** An expression for the data that the text is the JSON of. */
  json?: string;
  /** The step that gives it may not run. `orElse` makes the expression for that case. */
  orElse?: (fallback: string) => string;
  /** It is this field of the pod, and has no expression. */
  podField?: string;
  /** Holds the params that it comes from to their known values. */
  pin?: () => void;
}

/** Gives the value of one of Argo's variables, or says why there is none. */
export type Scope = (variable: string) => Value | { why: string };

export const MOST_KNOWN = 64;

export const quote = (text: string): string => JSON.stringify(text);
export const literal = (text: string): Value => ({ cel: quote(text), literal: text, known: [text] });
export const computed = (cel: string): Value => ({ cel, known: [], unknown: true });
export const named = (name: string): Value => ({ ...computed(celName(name)), name });

/** The expression for a name that the bag may lack. */
export const orElseOf = (name: string) => (fallback: string) =>
  `${celName(name) === name ? `bag.?${name}` : `bag[?${quote(name)}]`}.orValue(${fallback})`;

/** Safe as an operand, or before a method. */
export const grouped = (cel: string): string =>
  /^[\w.]*$/.test(cel.replace(/"(\\.|[^"\\])*"/g, "").replace(/\([^()]*\)|\[[^[\]]*\]/g, "")) ? cel : `(${cel})`;

/** An expression of Argo's as CEL. */
export function expression(
  source: string,
  field: Field,
  scope: Scope,
): Extract<ReturnType<typeof toCel>, { cel: string }> | undefined {
  let why: string | undefined;
  const result = toCel(source, (path) => {
    const value = scope(path.join("."));
    if ("why" in value || value.podField) {
      why ??= "why" in value ? value.why : `${path.join(".")} cannot be used in an expression; pass it in env`;
      return undefined;
    }
    return value.orElse ? { cel: value.orElse("null"), type: "any" } : { cel: grouped(value.cel), type: "string" };
  });
  if (!("why" in result)) return result;
  return field.refuse(
    `the expression \`${source.trim().replace(/\s+/g, " ")}\` cannot be imported: ${why ?? result.why}`,
  );
}

/** What cannot be imported stays as it was written, beside its marker. */
export function tagValue(tag: Tag, field: Field, scope: Scope): Value {
  const written: Value = { ...computed(quote(`{{${tag.body}}}`)), literal: `{{${tag.body}}}` };
  if (isHelm(tag)) return field.refuse("this is a Helm template; import the output of `helm template`") ?? written;
  if (tag.nested)
    return field.refuse(`{{${tag.body}}} has one tag inside another; write it as one expression`) ?? written;
  if (tag.body.startsWith("=")) {
    const variables = new Map<string, Value>();
    const result = expression(tag.body.slice(1), field, (variable) => {
      const value = scope(variable);
      if (!("why" in value)) variables.set(variable, value);
      return value;
    });
    if (!result) return written;
    // Argo fails on nil, which is what the output of a skipped step is.
    const cel = /\.orValue\(null\)\)?$/.test(result.cel)
      ? `${grouped(result.cel)} == null ? fail(${quote(`{{${tag.body}}} is nil`)}) : ${asText(result)}`
      : asText(result);
    return { ...computed(cel), samples: expressionSamples(tag.body.slice(1), variables) };
  }
  const value = scope(tag.body);
  return "why" in value ? (field.refuse(`{{${tag.body}}}: ${value.why}`) ?? written) : value;
}

/** `hold` puts long text in the bag, and gives an expression for it. */
export function joined(parts: readonly Value[], hold?: (text: string) => string): Value {
  const pieces = parts.filter((part) => part.literal !== "");
  if (pieces.length === 1) return pieces[0] as Value;
  const all = pieces.reduce(
    (starts, part) => starts.flatMap((start) => part.known.map((end) => start + end)).slice(0, MOST_KNOWN),
    [""],
  );
  const known = all.filter(({ length }) => length <= LONGEST_KNOWN);
  const unknown = known.length < all.length || pieces.some((part) => part.unknown);
  if (pieces.every((part) => part.literal !== undefined))
    return { ...literal(pieces.map((part) => part.literal).join("")), known, unknown };
  const isLong = pieces.reduce((size, { cel }) => size + cel.length + 5, 0) > LIMITS.expressionCharacters;
  const cel = pieces.map((part) => (isLong && hold && part.literal ? hold(part.literal) : grouped(part.cel)));
  const pin = (): void => {
    for (const part of pieces) part.pin?.();
  };
  return { cel: cel.join(" + "), known, unknown, samples: joinedSamples(pieces), pin };
}

/** Literal text and the values of tags, by turns. */
export function partsOf(text: string, field: Field, scope: Scope): Value[] {
  const tags = tagsIn(text);
  return between(text, tags).flatMap((piece, at) => [
    literal(piece),
    ...(tags[at] ? [tagValue(tags[at], field, scope)] : []),
  ]);
}

export function textValue(text: string, field: Field, scope: Scope, hold?: (text: string) => string): Value {
  const parts = partsOf(text, field, scope);
  if (parts.some(({ podField }) => podField))
    field.refuse("the pod's name is known only inside the pod: it can be in a command, a script or env");
  return joined(parts, hold);
}

export const fieldValue = (field: Field, scope: Scope, hold?: (text: string) => string): Value =>
  textValue(field.text() ?? "", field, scope, hold);

/** The value as it is written in `args`, `with` or a default. */
export function asArgument({ literal: text, name, cel }: Value): string {
  if (text !== undefined) return text.replace(/^@/, "@@");
  return `@${name ?? cel}`;
}

/** The value as it is written in a service's pod. */
export const asSetting = (value: Value): Json => value.literal ?? { $from: value.cel };

/** A piece of a pod's spec, with `$from` for each text that has tags. */
export function settingOf(field: Field, scope: Scope): Json | undefined {
  const { value } = field;
  if (!hasTags(value)) return field.take();
  if (Array.isArray(value)) return field.list().map((item) => settingOf(item, scope) ?? null);
  if (!isJsonObject(value)) return asSetting(fieldValue(field, scope));
  const entries = field.entries().filter(([, part]) => part.present);
  for (const [key, part] of entries) if (hasTags(key)) part.refuse(`the key ${key} cannot be computed; write it out`);
  return Object.fromEntries(entries.map(([key, part]) => [key, settingOf(part, scope) as Json]));
}

/** The one text that a field can have, if the manifests show it. Its params then refuse any other value. */
export function onlyValue(field: Field, scope: Scope): string | undefined {
  const { literal: text, known, unknown, pin } = fieldValue(field, scope);
  if (text !== undefined || unknown || known.length !== 1) return text;
  pin?.();
  field.note(`${field.key} cannot be computed in Baton, so it is ${known[0]}, and its parameter takes no other value`);
  return known[0];
}

/** The text of a field that Baton cannot compute. */
export function constantOf(field: Field, scope: Scope): string | undefined {
  if (!field.present) return undefined;
  return onlyValue(field, scope) ?? field.refuse(`${field.key} cannot be computed in Baton; write its value`);
}

export function wholeNumberOf(field: Field, scope: Scope): number | undefined {
  const text = constantOf(field, scope)?.trim();
  if (text === undefined) return undefined;
  return /^\d{1,9}$/.test(text) ? Number(text) : field.refuse(`${field.key} must be a whole number, not "${text}"`);
}
