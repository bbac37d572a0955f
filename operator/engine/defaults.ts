import { isComputed } from "../api/computed.ts";
import { isJsonObject, type Json, type JsonObject, own } from "../api/json.ts";
import type { Defaults, Lineage, Runnable, Service } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import type { Settings } from "../settings/settings.ts";
import { targetAt } from "./catalog.ts";

/** In these lists, an item replaces a default one that has the same value of this key. Other lists are joined. */
const KEYED_BY: Record<string, string> = {
  env: "name",
  volumes: "name",
  volumeMounts: "mountPath",
  initContainers: "name",
  imagePullSecrets: "name",
  topologySpreadConstraints: "topologyKey",
  resourceClaims: "name",
  ports: "containerPort",
};

function merged(field: string, fallback: Json | undefined, given: Json | undefined): Json | undefined {
  if (Array.isArray(fallback) && Array.isArray(given)) {
    const key = own(KEYED_BY, field);
    const idOf = (item: Json): string => JSON.stringify(key && isJsonObject(item) ? item[key] : item);
    const replaced = new Set(given.map(idOf));
    return [...fallback.filter((item) => !replaced.has(idOf(item))), ...given];
  }
  if (isComputed(given) && fallback !== undefined)
    return { $from: given.$from, $else: merged(field, fallback, given.$else) ?? null };
  const areMaps = isJsonObject(fallback) && isJsonObject(given) && !isComputed(fallback) && !isComputed(given);
  return areMaps && !field.endsWith("Probe") ? { ...fallback, ...given } : (given ?? fallback);
}

function under(service: Service, { env, resources, pod, retry, timeout }: Defaults): Service {
  const timed = { ...service, retry: service.retry ?? retry, timeout: service.timeout ?? timeout };
  // The install alone shapes a sandbox's pod.
  if (service.sandbox) return timed;
  const [fallback, given] = [pod ?? {}, service.pod ?? {}] as [JsonObject, JsonObject];
  const fields = Object.keys({ ...fallback, ...given }).map((field) => [
    field,
    merged(field, fallback[field], given[field]),
  ]);
  return {
    ...timed,
    env: merged("env", env as Json, service.env as Json) as Service["env"],
    resources: service.resources ?? resources,
    pod: fields.length > 0 ? Object.fromEntries(fields) : undefined,
  };
}

/** A script or container with the defaults that apply to it, strongest first. Other services take none. */
export const withDefaults = (service: Service, defaults: readonly Defaults[]): Service =>
  service.script || service.container ? defaults.reduce(under, service) : service;

/** The defaults at a place in a run: those of the composites around it, nearest first, then the run's and the install's. */
export function defaultsAt(
  catalog: Catalog,
  lineage: Lineage | undefined,
  { spec }: Pick<Runnable, "spec">,
  settings: Settings,
): Defaults[] {
  const around = (lineage?.within ?? []).map(
    ({ service, layer }) => targetAt(catalog, service, layer)?.service.defaults,
  );
  return [...around.toReversed(), spec.defaults, settings.defaults].filter(
    (each): each is Defaults => Object.keys(each ?? {}).length > 0,
  );
}
