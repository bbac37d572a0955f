import { Untranslatable } from "./tokens.ts";

/** `number` is an integer. `any` is whatever JSON holds, known only at run time. */
export type Type = "string" | "number" | "float" | "boolean" | "list" | "map" | "null" | "time" | "duration" | "any";

/** A piece of CEL. */
export interface Typed {
  cel: string;
  type: Type;
  /** How tightly its outermost operator binds; worked out from the text when absent. */
  binding?: number;
  /** The type of a list's items. */
  items?: Type;
  isNeverEmpty?: boolean;
  /** The value, if it is written out. */
  constant?: string | bigint | number | boolean | null;
  /** The same as a CEL optional, if it is a member that may be missing. A missing member is nil in Argo. */
  optional?: string;
}

const BINDING: Record<string, number> = { "?": 0, "||": 1, "&&": 2, "+": 4, "-": 4, "*": 5, "/": 5, "%": 5 };
const COMPARISON = 3;
export const UNARY = 6;
export const TIGHTEST = 7;
const NAMES: Record<Type, string> = {
  string: "text",
  number: "an integer",
  float: "a decimal",
  boolean: "true or false",
  list: "a list",
  map: "a map",
  null: "nil",
  time: "a time",
  duration: "a duration",
  any: "a value whose type is known only at run time",
};

export const described = ({ type }: Typed): string => NAMES[type];

export function refuse(why: string): never {
  throw new Untranslatable(why);
}

export const atom = (type: Type, cel: string, items?: Type): Typed => ({
  cel,
  type,
  binding: TIGHTEST,
  ...(items && { items }),
});

export function bound({ cel, binding }: Typed, least: number): string {
  const isPath = /^[\w.]+(\[(['"])[\w.-]*\2\][\w.]*)*$/.test(cel);
  return (binding ?? (isPath ? TIGHTEST : -1)) >= least ? cel : `(${cel})`;
}

export function literal(value: string | bigint | number | boolean | null): Typed {
  if (typeof value === "string") {
    const body = JSON.stringify(value)
      .slice(1, -1)
      .replace(/\\.|'/g, (part) => ({ '\\"': '"', "'": "\\'" })[part] ?? part);
    return { ...atom("string", `'${body}'`), constant: value };
  }
  const types = { bigint: "number", number: "float", boolean: "boolean", object: "null" } as const;
  const cel = typeof value === "number" && /^-?\d+$/.test(String(value)) ? `${value}.0` : String(value);
  return {
    cel,
    type: types[typeof value as keyof typeof types],
    binding: cel.startsWith("-") ? UNARY : TIGHTEST,
    constant: value,
  };
}

const listed = (args: readonly Typed[]): string => args.map(({ cel }) => cel).join(", ");

export const call = (type: Type, name: string, ...args: Typed[]): Typed => atom(type, `${name}(${listed(args)})`);

export const method = (type: Type, of: Typed, name: string, ...args: Typed[]): Typed =>
  atom(type, `${bound(of, TIGHTEST)}.${name}(${listed(args)})`);

export function infix(type: Type, left: Typed, operator: string, right: Typed): Typed {
  const binding = BINDING[operator] ?? COMPARISON;
  const cel = `${bound(left, binding === COMPARISON ? binding + 1 : binding)} ${operator} ${bound(right, binding + 1)}`;
  return { cel, type, binding };
}

export const not = (operand: Typed): Typed => ({
  cel: `!${bound(operand, TIGHTEST)}`,
  type: "boolean",
  binding: UNARY,
});

export function listOf(items: readonly Typed[]): Typed {
  const types = new Set(items.map(({ type }) => type));
  return atom("list", `[${listed(items)}]`, types.size === 1 ? items[0]?.type : undefined);
}

/** CEL wants both branches of one type, unless they are `dyn`. */
export function choice(test: Typed, yes: Typed, no: Typed): Typed {
  const isSame = yes.type === no.type && yes.items === no.items;
  const [first, second] = [yes, no].map((branch) =>
    isSame || branch.type === "any" ? branch : call("any", "dyn", branch),
  );
  const cel = `${bound(test, 1)} ? ${bound(first as Typed, 1)} : ${bound(second as Typed, 0)}`;
  return {
    cel,
    type: yes.type === no.type ? yes.type : "any",
    binding: 0,
    ...(isSame && yes.items && { items: yes.items }),
  };
}

export const orNull = (value: Typed): Typed =>
  value.optional ? atom("any", `${value.optional}.orValue(null)`) : value;

/** The value itself, once it is known that Argo could take it as this type. */
export function as(type: Type, value: Typed | undefined, by: string): Typed {
  if (!value) return refuse(`${by} is given too few arguments`);
  if (value.type !== type && value.type !== "any")
    refuse(`${by} needs ${NAMES[type]}, but is given ${described(value)}`);
  return value;
}

export function asFloat(value: Typed, by: string): Typed {
  if (typeof value.constant === "bigint") return literal(Number(value.constant));
  if (value.type === "float") return value;
  return call("float", "double", as("number", value, by));
}

/** As Go's `%v` prints it. */
export function printed(value: Typed): Typed {
  if (value.type === "string") return value;
  if (value.type === "time" || value.type === "duration")
    refuse(`${described(value)} has no text that is the same in Baton`);
  if (value.type === "number" || value.type === "boolean") return call("string", "string", value);
  return call("string", "goPrint", orNull(value));
}

export function constantText(value: Typed | undefined, by: string): string {
  return typeof value?.constant === "string" ? value.constant : refuse(`${by} must be written out as text`);
}
