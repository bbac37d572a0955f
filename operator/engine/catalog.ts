import { ORIGINAL, STD, STD_SERVICES } from "../api/names.ts";
import { didYouMean } from "../api/problems.ts";
import type { Draft, Library, Lineage, Runnable, Service, Step, WorkflowSpec } from "../api/resources.ts";
import { allSteps, stepsOfService } from "../api/steps.ts";
import type { Catalog, Layer } from "../api/stored.ts";

export type Caller = Lineage["caller"];

/** One definition of a service, and its place among the service's layers. */
export interface Target extends Layer {
  name: string;
  layer: number;
}

type Sources = Pick<WorkflowSpec, "services" | "libraries" | "plugins">;

/** A Library that is listed twice takes its last position. */
const lastOfEach = (names: readonly string[] = []): string[] =>
  names.filter((name, at) => names.lastIndexOf(name) === at);

export const libraryNames = ({ libraries = [], plugins = [] }: Sources): string[] =>
  lastOfEach([...libraries, ...plugins]);

/** `results` is the long form of `returns`. In a catalogue, a service that has it has both. */
export const withReturns = (service: Service): Service =>
  service.results ? { ...service, returns: Object.keys(service.results) } : service;

/** Where the Library is that a run in `namespace` lists as `NAME` or `NAMESPACE/NAME`. */
export const libraryPlace = (listed: string, namespace: string): [namespace: string, name: string] =>
  listed.includes("/") ? (listed.split("/") as [string, string]) : [namespace, listed];

/** Every service that a run names, each with its layers: `libraries`, then `services`, then `plugins`. */
export function allServices(spec: Sources, libraries: ReadonlyMap<string, Library>): Catalog {
  const catalog = new Map<string, Layer[]>();
  const stack = (services: Sources["services"], source: Omit<Layer, "service">): void => {
    for (const [name, service] of Object.entries(services ?? {})) {
      catalog.set(name, [...(catalog.get(name) ?? []), { service: withReturns(service), ...source }]);
    }
  };
  for (const library of lastOfEach(spec.libraries)) stack(libraries.get(library)?.spec.services, { library });
  stack(spec.services, {});
  for (const library of lastOfEach(spec.plugins))
    stack(libraries.get(library)?.spec.services, { library, plugin: true });
  return catalog;
}

export const topLayer = (catalog: Catalog, name: string): Layer | undefined => catalog.get(name)?.at(-1);

export function targetAt(catalog: Catalog, name: string, layer?: number): Target | undefined {
  const layers = catalog.get(name) ?? [];
  const index = layer ?? layers.length - 1;
  const found = layers[index];
  return found && { ...found, name, layer: index };
}

/** What a step's `service` means, in the steps of `caller`. */
export function resolveService(catalog: Catalog, name: string, caller: Caller): Target | undefined {
  if (name !== ORIGINAL) return targetAt(catalog, name);
  return caller && targetAt(catalog, caller.service, caller.layer - 1);
}

/** A step, or a Task applied alone, which may name the definition that it calls. */
export type CallStep = Step & { layer?: number };

export function resolveStep(catalog: Catalog, { service, layer }: CallStep, caller: Caller): Target | undefined {
  if (service === undefined) return undefined;
  return layer === undefined ? resolveService(catalog, service, caller) : targetAt(catalog, service, layer);
}

/** The names of the services that steps call, branches included. */
export const serviceCalls = (steps: readonly Step[]): string[] =>
  [...allSteps(steps)].flatMap(({ service }) => service ?? []);

/** A root's own steps. A Task applied alone is one step. */
export function rootSteps(root: Draft<Runnable>): CallStep[] {
  if (root.kind === "Workflow") return [...root.spec.chain, ...(root.spec.finally ?? [])];
  if (root.kind === "Chain") return root.spec.steps ?? [];
  return [{ service: root.spec.service, layer: root.spec.layer, approval: root.spec.approval }];
}

/** The definitions that these steps call, directly or through composite services. */
export function calledTargets(catalog: Catalog, steps: readonly Step[], caller?: Caller): Target[] {
  const found = new Map<string, Target>();
  const pending: [readonly Step[], Caller][] = [[steps, caller]];
  for (const [someSteps, theirCaller] of pending) {
    for (const step of allSteps(someSteps)) {
      const target = resolveStep(catalog, step, theirCaller);
      if (!target || found.has(`${target.name}/${target.layer}`)) continue;
      found.set(`${target.name}/${target.layer}`, target);
      if (target.service.chain)
        pending.push([stepsOfService(target.service), { service: target.name, layer: target.layer }]);
    }
  }
  return [...found.values()];
}

/** The part of a catalogue that a run can reach. A service with `children` reaches all of it. */
export function reachable(catalog: Catalog, root: Draft<Runnable>): Catalog {
  const targets = calledTargets(catalog, rootSteps(root));
  if (targets.some(({ service }) => service.children)) return catalog;
  return new Map(targets.map(({ name }) => [name, catalog.get(name) ?? []]));
}

export function unknownServiceMessage(catalog: Catalog, name: string, caller: Caller, layer?: number): string {
  const layers = catalog.get(name)?.length;
  if (layers && layer !== undefined) return `${name} has no layer ${layer}; its last is ${layers - 1}`;
  const inStd = STD_SERVICES.includes(name) ? `; the built-in Library ${STD} has it, for a run that lists that` : "";
  if (name !== ORIGINAL) return `there is no service "${name}"${didYouMean(name, catalog.keys()) || inStd}`;
  return caller
    ? `${caller.service} overrides nothing, so it has no ${ORIGINAL}`
    : `only a service that overrides another can call ${ORIGINAL}`;
}
