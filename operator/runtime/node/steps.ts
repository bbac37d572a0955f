import type { Ref, Values } from "./baton.d.ts";

/** Where a value from `service()` keeps its declaration. */
export const SERVICE: unique symbol = Symbol.for("baton.service");

class Reference implements Ref {
  readonly name: string;
  readonly [Symbol.toStringTag] = "Ref";

  constructor(name: string) {
    this.name = name;
  }
}

export function ref(name: string): Ref {
  if (typeof name === "string" && /^[A-Za-z_]\w*$/.test(name)) return new Reference(name);
  throw new TypeError(`ref() takes the name of a value, such as "greeting", not ${JSON.stringify(name)}`);
}

export function expr(expression: string): Ref {
  // The brackets keep a bare word such as `true` from being taken for a name.
  if (typeof expression === "string") return new Reference(`(${expression})`);
  throw new TypeError(`expr() takes a CEL expression as a string, not ${typeof expression}`);
}

export const isRecord = (value: unknown): value is Values =>
  Object.prototype.toString.call(value) === "[object Object]";

export const isRef = (value: unknown): value is Ref => value instanceof Reference;

function written(value: unknown): unknown {
  if (value instanceof Reference) return `@${value.name}`;
  return typeof value === "string" && value.startsWith("@") ? `@${value}` : value;
}

// Whatever has the wrong shape passes through these unchanged, for the operator to refuse in its own words.
const mapValues = (record: unknown, change: (value: unknown) => unknown): unknown =>
  isRecord(record) ? Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)])) : record;

const changeField = (record: unknown, key: string, change: (value: unknown) => unknown): unknown =>
  isRecord(record) && record[key] !== undefined ? { ...record, [key]: change(record[key]) } : record;

/** Params as a manifest would have them. */
export const manifestParams = (params: unknown): unknown =>
  mapValues(params, (param) => changeField(param, "default", written));

function serviceName(service: unknown): unknown {
  if (typeof service !== "function" || !(SERVICE in service)) return service;
  const { name } = service[SERVICE] as { name?: string };
  if (name !== undefined) return name;
  throw new TypeError('This service has no name here: give it a "name", and define it in one of the run\'s Libraries');
}

function manifestStep(step: unknown): unknown {
  if (typeof step === "function" && SERVICE in step) return { service: serviceName(step) };
  const source = typeof step === "function" && "service" in step ? { service: step.service } : step;
  if (!isRecord(source)) return source;
  const { args, forEach, parallel, graph, approval } = source;
  const fields = {
    ...source,
    service: serviceName(source.service),
    args: mapValues(args, written),
    with: mapValues(source.with, written),
    graph: Array.isArray(graph) ? manifestSteps(graph) : graph,
    forEach: changeField(forEach, "in", written),
    parallel: Array.isArray(parallel) ? parallel.map((each) => changeField(each, "chain", manifestSteps)) : parallel,
    approval: changeField(approval, "params", manifestParams),
  };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
}

/** A chain as a manifest would have it, where "@x" is a reference and "@@x" is text. */
export const manifestSteps = (chain: unknown): unknown[] => (Array.isArray(chain) ? chain : [chain]).map(manifestStep);
