import { durationMs, timestamp } from "../api/duration.ts";
import { ANNOTATION, LABEL, labelValue } from "../api/names.ts";
import type { Resource, Runnable, Task, ValueRefs } from "../api/resources.ts";
import { type Texts, ValueLost } from "../api/stored.ts";
import { cacheKey, keyedArguments } from "../engine/cache-key.ts";
import type { Target } from "../engine/catalog.ts";
import { defaultsAt } from "../engine/defaults.ts";
import type { Failure } from "../engine/progress.ts";
import { ApiError, listAll } from "../kube/port.ts";
import { StoreError } from "../store/bucket.ts";
import { storeConfigMap } from "./config-maps.ts";
import type { Context } from "./context.ts";
import { fitted } from "./large-values.ts";
import { lacksFiles } from "./missing-files.ts";

// A service's `cache`: results kept in ConfigMaps that no run owns.

interface CachedCall extends Target {
  task: Task;
  root: Runnable;
  inputs: ValueRefs;
  /** A batch has no entry of its own. Each of its items has the one that it would have had alone. */
  item?: number;
}

const ROLE = "cache";
const DEFAULT_MAX_AGE = "1d";

const hasExpired = ({ metadata }: Resource, now: number): boolean =>
  !(Date.parse(metadata.annotations?.[ANNOTATION.expiresAt] ?? "") > now);

async function entryName({ values, settings }: Context, call: CachedCall): Promise<string | Failure> {
  const catalog = await values.catalog(call.root);
  const args = keyedArguments(call.service, await values.texts(call.task.metadata.namespace, call.inputs), call.root);
  if ("state" in args) return args;
  const defaults = defaultsAt(catalog, call.task.spec.lineage, call.root, settings);
  return `baton-cache-${cacheKey(catalog, call, args, settings, defaults)}`;
}

export async function readCachedResults(context: Context, call: CachedCall): Promise<Texts | Failure | undefined> {
  if (!call.service.cache) return undefined;
  const name = await entryName(context, call);
  if (typeof name !== "string") return name;
  const entry = await context.kube.get("ConfigMap", call.task.metadata.namespace, name);
  if (!entry || hasExpired(entry, context.clock.now())) return undefined;
  const { namespace, uid } = entry.metadata;
  try {
    const results = await context.values.allOpened(namespace, new Map(Object.entries(entry.data ?? {})));
    if (!(await lacksFiles(context, namespace, call.service, results))) return results;
  } catch (error) {
    if (!(error instanceof ValueLost)) throw error;
  }
  await context.kube.delete("ConfigMap", namespace, name, { uid });
  return undefined;
}

/** A refusal is only logged: the call has succeeded whether or not it can be reused. */
export async function cacheResults(context: Context, call: CachedCall, results: Texts): Promise<void> {
  const { kube, cache, clock, log } = context;
  const { namespace } = call.task.metadata;
  // A later run would get the gaps in these results, and no word of the failures that left them.
  if (cache.children(call.task).body?.status?.toleratedFailures) return;
  const name = call.task.spec.batch && call.item === undefined ? undefined : await entryName(context, call);
  if (typeof name !== "string") return;
  const expiresAt = timestamp(clock.now() + durationMs(call.service.cache?.maxAge ?? DEFAULT_MAX_AGE));
  const metadata = {
    name,
    namespace,
    labels: { [LABEL.service]: labelValue(call.name) },
    annotations: { [ANNOTATION.expiresAt]: expiresAt },
  };
  try {
    const old = await kube.get("ConfigMap", namespace, name);
    if (old && !hasExpired(old, clock.now())) return;
    if (old) await kube.delete("ConfigMap", namespace, name, { uid: old.metadata.uid });
    const { data, annotations } = await fitted(context.store, namespace, results);
    await storeConfigMap(
      kube,
      ROLE,
      { ...metadata, annotations: { ...metadata.annotations, ...annotations } },
      { data },
    );
  } catch (error) {
    if (!(error instanceof StoreError) && (!(error instanceof ApiError) || error.code >= 429)) throw error;
    if (!(error instanceof ApiError && error.code === 409))
      log.warn({ namespace, service: call.name, error: error.message }, "could not cache a result");
  }
}

export async function deleteExpiredResults({ kube, clock }: Context, namespace: string | undefined): Promise<void> {
  for await (const entry of listAll(kube, "ConfigMap", {
    namespace,
    labelSelector: `${LABEL.role}=${ROLE}`,
    metadataOnly: true,
  })) {
    const { name, uid } = entry.metadata;
    if (hasExpired(entry, clock.now())) await kube.delete("ConfigMap", entry.metadata.namespace, name, { uid });
  }
}
