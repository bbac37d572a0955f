import { isJsonObject, type Json } from "./json.ts";
import type { Path } from "./problems.ts";
import type { Service } from "./schema/service.ts";

/** Stands for one whole value, which is computed from each call's arguments. `$else` is the default beneath it, never written by an author. */
export type Computed = { $from: string; $else?: Json };

type Plain<T> = T extends Computed
  ? never
  : string extends keyof T
    ? T extends Record<string, infer Value>
      ? null extends Value
        ? T
        : Record<string, Plain<Value>>
      : T
    : T extends (infer Item)[]
      ? Plain<Item>[]
      : T extends object
        ? { [K in keyof T]: K extends "default" ? T[K] : Plain<T[K]> }
        : T;

/** A service with no `$from` left in it. */
export type PlainService = Omit<Service, "script" | "container" | "env" | "pod" | "semaphore" | "params" | "results"> &
  Plain<Pick<Service, "script" | "container" | "env" | "pod" | "semaphore" | "params" | "results">>;

export const isComputed = (value: unknown): value is Computed => isJsonObject(value) && Object.hasOwn(value, "$from");

/** The value, unless it is known only once there is a call. */
export const ifWritten = <T>(value: T | Computed): Exclude<T, Computed> | undefined =>
  isComputed(value) ? undefined : (value as Exclude<T, Computed>);

function* computedIn(value: unknown, path: Path): Generator<[Path, Computed]> {
  if (isComputed(value)) yield [path, value];
  else if (Array.isArray(value)) for (const [index, item] of value.entries()) yield* computedIn(item, [...path, index]);
  else if (isJsonObject(value))
    for (const [key, item] of Object.entries(value)) yield* computedIn(item, [...path, key]);
}

/** Every `$from` of a service, with its path from the service. A default is data, so only a `path` counts beside it. */
export function* computedFields(service: Service): Generator<[Path, Computed]> {
  for (const field of ["script", "container", "env", "resources", "pod", "semaphore"] as const)
    yield* computedIn(service[field], [field]);
  for (const field of ["params", "results"] as const) {
    for (const [name, { path }] of Object.entries(service[field] ?? {})) yield* computedIn(path, [field, name, "path"]);
  }
}

export const isPlain = (service: Service): service is PlainService => computedFields(service).next().done === true;

/** A copy in which each `$from` gives way to some values. A list takes them all; a field takes the first, or is left out. */
export function replaceComputed(service: Service, replace: (path: Path, computed: Computed) => Json[]): Service {
  const replacements = new Map(
    [...computedFields(service)].map(([path, each]) => [JSON.stringify(path), replace(path, each)]),
  );
  const copy = (value: Json, path: Path): Json[] => {
    if (isComputed(value)) return replacements.get(JSON.stringify(path)) ?? [value];
    if (Array.isArray(value)) return [value.flatMap((item, index) => copy(item, [...path, index]))];
    if (!isJsonObject(value)) return [value];
    const fields = Object.entries(value).flatMap(([key, item]) => copy(item, [...path, key]).map((one) => [key, one]));
    return [Object.fromEntries(fields)];
  };
  return replacements.size === 0 ? service : (copy(service as Json, [])[0] as Service);
}
