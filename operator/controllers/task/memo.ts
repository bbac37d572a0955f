import { durationMs, timestamp } from "../../api/duration.ts";
import { canonicalJson, parseJson } from "../../api/json.ts";
import { ANNOTATION, LABEL, labelValue, sha256 } from "../../api/names.ts";
import type { Resource } from "../../api/resources.ts";
import { STORAGE_FORMAT, type Texts } from "../../api/stored.ts";
import { calledTargets } from "../../engine/catalog.ts";
import { ApiError, listAll } from "../../kube/port.ts";
import type { Context } from "../context.ts";
import type { Work } from "./work.ts";

// A service's `cache`: results kept in ConfigMaps that no run owns.

const ROLE = "cache";
const DEFAULT_MAX_AGE = "1d";

const hasExpired = ({ metadata }: Resource, now: number): boolean =>
  !(Date.parse(metadata.annotations?.[ANNOTATION.expiresAt] ?? "") > now);

/** The key covers everything that the call could run, so that editing or overriding an inner service misses the cache. */
async function entryName(
  { values, settings }: Context,
  { task, root, name, layer, service, inputs }: Work,
): Promise<string> {
  const catalog = await values.catalog(root);
  const inner = calledTargets(catalog, service.chain ?? [], { service: name, layer }).map((target) => target.service);
  const reach = [service, ...inner].some(({ children }) => children) ? Object.fromEntries(catalog) : inner;
  const texts = await values.texts(task.metadata.namespace, inputs);
  const args = Object.fromEntries([...texts].map(([key, text]) => [key, parseJson(text)]));
  const images = [settings.scriptImages, settings.sandbox.image];
  return `baton-cache-${sha256(canonicalJson({ name, service, reach, args, images })).slice(0, 40)}`;
}

export async function recall(context: Context, work: Work): Promise<Texts | undefined> {
  if (!work.service.cache) return undefined;
  const entry = await context.kube.get("ConfigMap", work.task.metadata.namespace, await entryName(context, work));
  return entry && !hasExpired(entry, context.clock.now()) ? new Map(Object.entries(entry.data ?? {})) : undefined;
}

/** A refusal is only logged: the call has succeeded whether or not it can be reused. */
export async function memorize(context: Context, work: Work, results: Texts): Promise<void> {
  const { kube, clock, log } = context;
  const { namespace } = work.task.metadata;
  const name = await entryName(context, work);
  const expiresAt = timestamp(clock.now() + durationMs(work.service.cache?.maxAge ?? DEFAULT_MAX_AGE));
  const metadata = {
    name,
    namespace,
    labels: { [LABEL.role]: ROLE, [LABEL.service]: labelValue(work.name) },
    annotations: { [ANNOTATION.format]: STORAGE_FORMAT, [ANNOTATION.expiresAt]: expiresAt },
  };
  try {
    const old = await kube.get("ConfigMap", namespace, name);
    if (old && !hasExpired(old, clock.now())) return;
    if (old) await kube.delete("ConfigMap", namespace, name, { uid: old.metadata.uid });
    await kube.create("ConfigMap", {
      apiVersion: "v1",
      kind: "ConfigMap",
      metadata,
      immutable: true,
      data: Object.fromEntries(results),
    });
  } catch (error) {
    if (!(error instanceof ApiError) || error.code >= 429) throw error;
    if (error.code !== 409)
      log.warn({ namespace, service: work.name, error: error.message }, "could not cache a result");
  }
}

export async function forgetExpired({ kube, clock }: Context, namespace: string | undefined): Promise<void> {
  for await (const entry of listAll(kube, "ConfigMap", {
    namespace,
    labelSelector: `${LABEL.role}=${ROLE}`,
    metadataOnly: true,
  })) {
    const { name, uid } = entry.metadata;
    if (hasExpired(entry, clock.now())) await kube.delete("ConfigMap", entry.metadata.namespace, name, { uid });
  }
}
