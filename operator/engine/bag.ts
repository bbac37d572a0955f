import { type Json, type JsonObject, own } from "../api/json.ts";
import type { Param, Step, ValueRef, ValueRefs } from "../api/resources.ts";

/** Where each name's value lives. An entry with nothing but `via` is an "@name" whose name has no value yet. */
export type Bag = ReadonlyMap<string, ValueRef>;

export const bagOf = (refs: ValueRefs | undefined): Bag => new Map(Object.entries(refs ?? {}));
export const refsOf = (bag: Bag): ValueRefs => Object.fromEntries(bag);

type BoundRef = ValueRef & ({ json: string } | { configMap: string });

export const isBound = (ref: ValueRef | undefined): ref is BoundRef =>
  ref !== undefined && (ref.json !== undefined || ref.configMap !== undefined);

/** The name that an author's value refers to, if it is a reference. */
export const referenceIn = (value: Json | undefined): string | undefined =>
  typeof value === "string" && /^@[^@]/.test(value) ? value.slice(1) : undefined;

/** What an author's value means when it is not a reference. */
export const literalIn = (value: Json): Json =>
  typeof value === "string" && value.startsWith("@@") ? value.slice(1) : value;

export const literalRef = (value: Json, origin: ValueRef["origin"]): ValueRef => ({
  json: JSON.stringify(value),
  origin,
});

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
 * bag's. Args that refer to each other in a circle stay unbound.
 */
export function withArgs(bag: Bag, args: JsonObject | undefined, origin: ValueRef["origin"]): Bag {
  const resolved = new Map<string, ValueRef | undefined>();
  const resolve = (name: string): ValueRef | undefined => {
    if (resolved.has(name)) return resolved.get(name);
    resolved.set(name, undefined);
    const value = own(args, name) ?? null;
    const wanted = referenceIn(value);
    const target = (other: string): ValueRef | undefined =>
      other !== name && own(args, other) !== undefined ? resolve(other) : bag.get(other);
    const ref = wanted === undefined ? literalRef(literalIn(value), origin) : follow(wanted, target(wanted), origin);
    resolved.set(name, ref);
    return ref;
  };
  return settle(
    new Map([...bag, ...Object.keys(args ?? {}).map((name) => [name, resolve(name) as ValueRef] as const)]),
  );
}

export const withResults = (bag: Bag, results: Bag): Bag => settle(new Map([...bag, ...results]));

/** The args of a step that are the same for every item. Only these flow on. */
export function sharedArgs({ args = {}, forEach }: Step): JsonObject {
  const takesItem = (name: string, hops: number): boolean => {
    const wanted = referenceIn(own(args, name));
    return (
      wanted !== undefined && hops > 0 && (wanted === forEach?.item || (wanted !== name && takesItem(wanted, hops - 1)))
    );
  };
  const entries = Object.entries(args);
  return forEach ? Object.fromEntries(entries.filter(([name]) => !takesItem(name, entries.length))) : args;
}

/** The bag that one item's call sees. */
export function itemBag(before: Bag, step: Step, item: ValueRef): Bag {
  return withArgs(new Map(before).set(step.forEach?.item ?? "", item), step.args, "step");
}

export interface Binding {
  /** The declared params that have a value, and with a `"*"` param the whole bag. */
  args: Bag;
  missing: string[];
  /** Each argument whose reference leads nowhere, with the name that it wants. */
  unresolved: [name: string, wanted: string][];
}

/** Matches a bag to a service's params. A default can take a supplied value, but not another default. */
export function bindParams(params: Readonly<Record<string, Param>> | undefined, bag: Bag): Binding {
  const supplied = new Map(own(params, "*") ? bag : []);
  const missing: string[] = [];
  for (const [name, param] of Object.entries(params ?? {})) {
    const ref = name === "*" ? undefined : (bag.get(name) ?? defaultRef(param, bag));
    if (ref) supplied.set(name, ref);
    else if (name !== "*" && !param.optional) missing.push(name);
  }
  const unbound = [...supplied].filter(([, ref]) => !isBound(ref));
  for (const [name] of unbound) supplied.delete(name);
  return { args: supplied, missing, unresolved: unbound.map(([name, ref]) => [name, ref.via ?? name]) };
}

function defaultRef(param: Param, bag: Bag): ValueRef | undefined {
  if (param.default === undefined) return undefined;
  const wanted = referenceIn(param.default);
  return wanted === undefined
    ? literalRef(literalIn(param.default), "default")
    : follow(wanted, bag.get(wanted), "default");
}

export const boundOnly = (bag: Bag): Bag => new Map([...bag].filter(([, ref]) => isBound(ref)));
