import { type Json, type JsonObject, own } from "../api/json.ts";
import type { Param, Step, ValueRef, ValueRefs } from "../api/resources.ts";
import { VALUE_NAME } from "../api/schema/fields.ts";
import { namesRead } from "./expression.ts";

/** Where each name's value lives. An entry with nothing but `via` is an "@name" whose name has no value yet. */
export type Bag = ReadonlyMap<string, ValueRef>;

export const bagOf = (refs: ValueRefs | undefined): Bag => new Map(Object.entries(refs ?? {}));
export const refsOf = (bag: Bag): ValueRefs => Object.fromEntries(bag);

type BoundRef = ValueRef & ({ json: string } | { configMap: string });

export const isBound = (ref: ValueRef | undefined): ref is BoundRef =>
  ref !== undefined && (ref.json !== undefined || ref.configMap !== undefined);

/** What follows the "@" of an author's value, if that is not text: a name or an expression. */
export const formulaIn = (value: Json | undefined): string | undefined =>
  typeof value === "string" && /^@[^@]/.test(value) ? value.slice(1) : undefined;

/** The name that an author's value refers to. A bare name is never read as CEL, even `@in` or `@true`. */
export function referenceIn(value: Json | undefined): string | undefined {
  const formula = formulaIn(value);
  return formula !== undefined && VALUE_NAME.test(formula) ? formula : undefined;
}

export const expressionIn = (value: Json | undefined): string | undefined =>
  referenceIn(value) === undefined ? formulaIn(value) : undefined;

/** The names that an author's value takes from the bag. */
export function namesIn(value: Json | undefined): string[] {
  const expression = expressionIn(value);
  return expression === undefined ? [referenceIn(value) ?? []].flat() : [...namesRead(expression)];
}

/** Stands for a value that is there, but that only a run can supply or compute. */
export const UNKNOWN: ValueRef = { configMap: "" };

/** Keys with this prefix hold `steps.NAME` for expressions. No value's name has a dot, and no service receives them. */
export const STEP_PREFIX = "steps.";
export const isStepKey = (key: string): boolean => key.startsWith(STEP_PREFIX);

/** What an author's value means when it is neither a reference nor an expression. */
export const literalIn = (value: Json): Json =>
  typeof value === "string" && value.startsWith("@@") ? value.slice(1) : value;

export const literalRef = (value: Json, origin: ValueRef["origin"]): ValueRef => ({
  json: JSON.stringify(value),
  origin,
});

const writtenRef = (value: Json, origin: ValueRef["origin"], computed: ValueRef = UNKNOWN): ValueRef =>
  expressionIn(value) === undefined ? literalRef(literalIn(value), origin) : computed;

function follow(name: string, target: ValueRef | undefined, origin: ValueRef["origin"]): ValueRef {
  return isBound(target) ? { ...target, via: name } : { via: target?.via ?? name, origin };
}

/** Binds the references that were waiting for a name which the bag now has. */
function settle(bag: Map<string, ValueRef>): Bag {
  for (const [name, ref] of bag) {
    if (isBound(ref) || ref.via === undefined) continue;
    const target = bag.get(ref.via);
    if (isBound(target)) bag.set(name, follow(ref.via, target, ref.origin));
  }
  return bag;
}

/**
 * Lays an author's `args` over a bag. A reference looks at the other args first, then at the bag; `x: "@x"` takes the
 * bag's. Args that refer to each other in a circle stay unbound. `computed` has the values of the expressions.
 */
export function withArgs(bag: Bag, args: JsonObject | undefined, origin: ValueRef["origin"], computed?: Bag): Bag {
  const resolved = new Map<string, ValueRef | undefined>();
  const resolve = (name: string): ValueRef | undefined => {
    if (resolved.has(name)) return resolved.get(name);
    resolved.set(name, undefined);
    const value = own(args, name) ?? null;
    // A run's own args are not computed, so there any "@x" is a reference.
    const wanted = origin === "args" ? formulaIn(value) : referenceIn(value);
    const target = (other: string): ValueRef | undefined =>
      other !== name && own(args, other) !== undefined ? resolve(other) : bag.get(other);
    const ref =
      wanted === undefined ? writtenRef(value, origin, computed?.get(name)) : follow(wanted, target(wanted), origin);
    resolved.set(name, ref);
    return ref;
  };
  return settle(
    new Map([...bag, ...Object.keys(args ?? {}).map((name) => [name, resolve(name) as ValueRef] as const)]),
  );
}

export const withResults = (bag: Bag, results: Bag): Bag => settle(new Map([...bag, ...results]));

/** The names that an arg needs, directly or through other args. Its own name means the bag's value, so leads no further. */
export function namesNeeded(args: JsonObject, name: string): Set<string> {
  const direct = (arg: string): string[] => namesIn(own(args, arg)).filter((other) => other !== arg);
  const found = new Set(direct(name));
  for (const other of found) for (const further of direct(other)) found.add(further);
  return found;
}

/** The args of a step that are the same for every item. Only these flow on. */
export function sharedArgs({ args = {}, forEach }: Step): JsonObject {
  if (!forEach) return args;
  return Object.fromEntries(Object.entries(args).filter(([name]) => !namesNeeded(args, name).has(forEach.item)));
}

/** The bag that one item's call sees. */
export function itemBag(before: Bag, step: Step, item: ValueRef, computed?: Bag): Bag {
  return withArgs(new Map(before).set(step.forEach?.item ?? "", item), step.args, "step", computed);
}

/** Lays a step's `with` over the bag. Like a function's arguments, its values see the bag and not each other. */
export function withCallArgs(bag: Bag, given: JsonObject = {}, computed?: Bag): Bag {
  const refs = Object.entries(given).map(
    ([name, value]) => [name, refTo(value, bag, "step", computed?.get(name))] as const,
  );
  return refs.length === 0 ? bag : new Map([...bag, ...refs]);
}

function refTo(value: Json, bag: Bag, origin: ValueRef["origin"], computed: ValueRef | undefined): ValueRef {
  const wanted = referenceIn(value);
  return wanted === undefined ? writtenRef(value, origin, computed) : follow(wanted, bag.get(wanted), origin);
}

export interface Binding {
  /** The declared params that have a value, and with a `"*"` param the whole bag. */
  args: Bag;
  missing: string[];
  /** Each argument whose reference leads nowhere, with the name that it wants. */
  unresolved: [name: string, wanted: string][];
}

/** Matches a bag to a service's params. A default can take a supplied value, but not another default. */
export function bindParams(params: Readonly<Record<string, Param>> | undefined, bag: Bag, computed?: Bag): Binding {
  const supplied = new Map(own(params, "*") ? [...bag].filter(([key]) => !isStepKey(key)) : []);
  const missing: string[] = [];
  for (const [name, param] of Object.entries(params ?? {})) {
    const fallback =
      param.default === undefined ? undefined : refTo(param.default, bag, "default", computed?.get(name));
    const ref = name === "*" ? undefined : (bag.get(name) ?? fallback);
    if (ref) supplied.set(name, ref);
    else if (name !== "*" && !param.optional) missing.push(name);
  }
  const unbound = [...supplied].filter(([, ref]) => !isBound(ref));
  for (const [name] of unbound) supplied.delete(name);
  return { args: supplied, missing, unresolved: unbound.map(([name, ref]) => [name, ref.via ?? name]) };
}

/** The values that a service may be given. */
export const boundOnly = (bag: Bag): Bag => new Map([...bag].filter(([key, ref]) => isBound(ref) && !isStepKey(key)));
