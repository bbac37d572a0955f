import { type Json, type JsonObject, own } from "../api/json.ts";
import type { Param, Slot, Slots, Step } from "../api/resources.ts";

/** Where each name's value lives. A slot with nothing but `via` is a reference that waits for that name. */
export type Bag = ReadonlyMap<string, Slot>;

export const bagOf = (slots: Slots | undefined): Bag => new Map(Object.entries(slots ?? {}));
export const slotsOf = (bag: Bag): Slots => Object.fromEntries(bag);

type BoundSlot = Slot & ({ json: string } | { configMap: string });

export const isBound = (slot: Slot | undefined): slot is BoundSlot =>
  slot !== undefined && (slot.json !== undefined || slot.configMap !== undefined);

/** The name that an author's value refers to, if it is a reference. */
export const referenceIn = (value: Json | undefined): string | undefined =>
  typeof value === "string" && /^@[^@]/.test(value) ? value.slice(1) : undefined;

/** What an author's value means when it is not a reference. */
export const literalIn = (value: Json): Json =>
  typeof value === "string" && value.startsWith("@@") ? value.slice(1) : value;

export const literalSlot = (value: Json, origin: Slot["origin"]): Slot => ({ json: JSON.stringify(value), origin });

function follow(name: string, target: Slot | undefined, origin: Slot["origin"]): Slot {
  return isBound(target) ? { ...target, via: name } : { via: target?.via ?? name, origin };
}

/** Binds the references that were waiting for a name which the bag now has. */
function settle(bag: Map<string, Slot>): Bag {
  for (const [name, slot] of bag) {
    if (isBound(slot) || slot.via === undefined) continue;
    const target = bag.get(slot.via);
    if (isBound(target)) bag.set(name, follow(slot.via, target, slot.origin));
  }
  return bag;
}

/**
 * Lays an author's `args` over a bag. A reference looks at the other args first, then at the bag; `x: "@x"` takes the
 * bag's. Args that refer to each other in a circle stay unbound.
 */
export function withArgs(bag: Bag, args: JsonObject | undefined, origin: Slot["origin"]): Bag {
  const resolved = new Map<string, Slot | undefined>();
  const resolve = (name: string): Slot | undefined => {
    if (resolved.has(name)) return resolved.get(name);
    resolved.set(name, undefined);
    const value = own(args, name) ?? null;
    const wanted = referenceIn(value);
    const target = (other: string): Slot | undefined =>
      other !== name && own(args, other) !== undefined ? resolve(other) : bag.get(other);
    const slot = wanted === undefined ? literalSlot(literalIn(value), origin) : follow(wanted, target(wanted), origin);
    resolved.set(name, slot);
    return slot;
  };
  return settle(new Map([...bag, ...Object.keys(args ?? {}).map((name) => [name, resolve(name) as Slot] as const)]));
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
export function itemBag(before: Bag, step: Step, item: Slot): Bag {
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
    const slot = name === "*" ? undefined : (bag.get(name) ?? defaultSlot(param, bag));
    if (slot) supplied.set(name, slot);
    else if (name !== "*" && !param.optional) missing.push(name);
  }
  const unbound = [...supplied].filter(([, slot]) => !isBound(slot));
  for (const [name] of unbound) supplied.delete(name);
  return { args: supplied, missing, unresolved: unbound.map(([name, slot]) => [name, slot.via ?? name]) };
}

function defaultSlot(param: Param, bag: Bag): Slot | undefined {
  if (param.default === undefined) return undefined;
  const wanted = referenceIn(param.default);
  return wanted === undefined
    ? literalSlot(literalIn(param.default), "default")
    : follow(wanted, bag.get(wanted), "default");
}

export const boundOnly = (bag: Bag): Bag => new Map([...bag].filter(([, slot]) => isBound(slot)));
