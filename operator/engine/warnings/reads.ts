import type { Json } from "../../api/json.ts";
import type { Param, Step } from "../../api/resources.ts";
import { innerSteps } from "../../api/steps.ts";
import type { Catalog } from "../../api/stored.ts";
import { namesIn } from "../bag.ts";
import { type Caller, resolveService } from "../catalog.ts";
import { namesRead } from "../expression.ts";

/** The names that something takes from the bag. `"*"` among them means that it may take any. */
export type Reads = ReadonlySet<string>;

export const referencesIn = (values: readonly (Json | undefined)[]): string[] => values.flatMap(namesIn);

const defaultsOf = (params: Record<string, Param> = {}): (Json | undefined)[] =>
  Object.values(params).map((param) => param.default);

/** What a step's service or branches read. Every layer counts, since a plugin may declare fewer params. */
export function readsOfBody(catalog: Catalog, step: Step, caller: Caller): string[] {
  const inside = innerSteps(step).flatMap(({ steps }) => steps);
  if (inside.length > 0) return [...new Set(inside.flatMap((inner) => readsOf(catalog, inner, caller)))];
  if (!step.service) return [];
  const target = resolveService(catalog, step.service, caller);
  if (!target) return ["*"];
  return (catalog.get(target.name) ?? []).flatMap(({ service }) => [
    ...Object.keys(service.params ?? {}).filter((name) => !Object.hasOwn(step.with ?? {}, name)),
    ...referencesIn(Object.values(step.with ?? {})),
    ...referencesIn(defaultsOf(service.params)),
    ...(service.children || service.builtin ? ["*"] : []),
  ]);
}

export const readsOf = (catalog: Catalog, step: Step, caller: Caller): string[] => [
  ...readsOfBody(catalog, step, caller),
  ...referencesIn([step.forEach?.in, ...Object.values(step.args ?? {})]),
  ...(step.when ? namesRead(step.when) : []),
];
