import { canonicalJson } from "../api/json.ts";
import { sha256 } from "../api/names.ts";
import { type CommonStatus, hasWorkLeft, type Runnable, type Service, type Task } from "../api/resources.ts";
import type { Catalog, Layer } from "../api/stored.ts";
import { targetAt } from "./catalog.ts";

// A retry with `spec.reload` goes on with the run's services as they are now.

const codes = new WeakMap<Service, string>();

/** Names one version of a service. The hashes of its bundle and packages are among its fields. */
export function codeOf(service: Service): string {
  // `baton submit` leaves this field out of a run's own copy of a Library.
  const code = codes.get(service) ?? sha256(canonicalJson({ ...service, warm: undefined })).slice(0, 8);
  codes.set(service, code);
  return code;
}

/** Only before any work starts, so that no attempt has its service changed under it. */
export const mustReload = ({ spec }: Runnable, { phase, reloaded = 0 }: CommonStatus): boolean =>
  phase === "Pending" && (spec.reload ?? 0) > reloaded;

/** The services of a run's catalogue that are now other than they were. */
export function changedServices(before: Catalog, now: Catalog): string[] {
  const versions = (layers: readonly Layer[] = []): string => layers.map(({ service }) => codeOf(service)).join();
  return [...before].flatMap(([name, layers]) => (versions(layers) === versions(now.get(name)) ? [] : [name]));
}

const stepsIn = ({ chain, finally: cleanup, builtin }: Service): string => canonicalJson({ chain, cleanup, builtin });

/** Why the Tasks that a retry may run again cannot go on with these services. */
export function reloadRefusal(before: Catalog, now: Catalog, tasks: Iterable<Task>): string | undefined {
  for (const task of tasks) {
    const { service: name = "", layer } = task.spec;
    const was = hasWorkLeft(task.status) && targetAt(before, name, layer);
    if (!was) continue;
    const target = targetAt(now, name, layer);
    const stopped = `${task.status?.toleratedFailures ? "a failure was tolerated" : "the run stopped"} in "${name}"`;
    if (!target) return `${stopped}, which no longer exists; keep its name, or submit a new run`;
    if (now.get(name)?.length !== before.get(name)?.length)
      return `${stopped}, which has gained or lost an override; submit a new run`;
    if (task.status?.attempts?.length && stepsIn(target.service) !== stepsIn(was.service))
      return `${stopped}, whose steps have changed, and steps cannot change halfway; submit a new run`;
  }
  return undefined;
}
