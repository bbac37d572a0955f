import { canonicalJson } from "../api/json.ts";
import { LABEL, labelValue } from "../api/names.ts";
import { type Library, ownedBy, type Runnable, type WorkflowSpec } from "../api/resources.ts";
import { allServices, libraryNames } from "../engine/catalog.ts";
import { changedServices } from "../engine/reload.ts";
import { hasCode, type Kube } from "../kube/port.ts";
import { readLibraries } from "../state/libraries.ts";
import { nextRetryCount } from "./controls.ts";
import { Refusal } from "./refusal.ts";
import { signControl } from "./signing.ts";
import { COPY_OF, createCopy } from "./submit.ts";
import { readCatalog } from "./values.ts";

type Libraries = ReadonlyMap<string, Library>;

/** What a run's services are to become. */
export interface Mend extends Pick<WorkflowSpec, "services" | "bundles"> {
  /** By the names in the files. */
  libraries: Libraries;
}

/** A run as it would be after a mend, with the Libraries of the files still under their own names. */
export interface Mended {
  root: Runnable;
  libraries: Libraries;
}

export const librariesOfRun = (kube: Kube, { metadata, spec }: Runnable): Promise<Map<string, Library>> =>
  readLibraries(kube, metadata.namespace, libraryNames(spec));

/** The services that a plain retry would run in an older form than their Libraries now hold. */
export async function outdatedServices(kube: Kube, root: Runnable): Promise<string[]> {
  const [frozen, libraries] = await Promise.all([readCatalog(kube, root), librariesOfRun(kube, root)]);
  return changedServices(frozen, allServices(root.spec, libraries));
}

/** The run's Library that one from the files stands for: that of its name, or else the one most like it. */
function replacedBy(name: string, { spec }: Library, listed: Libraries): string | undefined {
  const shared = ([, other]: [string, Library]): number =>
    Object.keys(spec.services).filter((service) => Object.hasOwn(other.spec.services, service)).length;
  const named = [...listed].find(
    ([own, { metadata }]) => own === name || metadata.labels?.[COPY_OF] === labelValue(name),
  );
  const [nearest] = [...listed].filter(shared).sort((a, b) => shared(b) - shared(a));
  return (named ?? nearest)?.[0];
}

export function withMend(root: Runnable, listed: Libraries, { libraries, ...inline }: Mend): Mended {
  const left = new Map(listed);
  const renames = new Map<string, string>();
  const added: string[] = [];
  for (const [name, library] of libraries) {
    const old = replacedBy(name, library, left) ?? (libraryNames(root.spec).includes(name) ? name : undefined);
    if (old === undefined) added.push(name);
    else renames.set(old, name);
    left.delete(old ?? "");
  }
  const renamed = (names: string[] = []): string[] | undefined =>
    names.length > 0 ? names.map((name) => renames.get(name) ?? name) : undefined;
  const spec = {
    ...root.spec,
    ...(inline.services && inline),
    libraries: renamed([...added, ...(root.spec.libraries ?? [])]),
    plugins: renamed(root.spec.plugins),
  };
  return { root: { ...root, spec } as Runnable, libraries: new Map([...left, ...libraries]) };
}

/** Retries a run with the services that `root` has and lists. It gets its own copy of each of `given`. */
export async function retryMended(kube: Kube, root: Runnable, given: Libraries): Promise<Runnable> {
  const { kind, metadata } = root;
  const retryCount = nextRetryCount(root);
  if (root.status?.guarded) {
    const why = "an approval limits who may decide it, and mending would replace what is approved";
    throw new Refusal(
      "NotApplicable",
      `cannot mend run "${metadata.name}": ${why}; retry it as it is, or submit a new run`,
    );
  }
  const copies = new Map<string, string>();
  try {
    for (const [name, { spec }] of given) {
      const own = { labels: { [LABEL.run]: metadata.uid }, ownerReferences: ownedBy(root) };
      copies.set(name, (await createCopy(kube, metadata, name, spec, own)).metadata.name);
    }
    const fresh = await kube.get(kind, metadata.namespace, metadata.name);
    const isSame = fresh?.metadata.uid === metadata.uid && fresh.metadata.generation === metadata.generation;
    if (!isSame) throw new Refusal("NotApplicable", `run "${metadata.name}" was changed or deleted meanwhile`);
    const renamed = (names?: string[]): string[] | undefined => names?.map((name) => copies.get(name) ?? name);
    const lists = { libraries: renamed(root.spec.libraries), plugins: renamed(root.spec.plugins) };
    const spec = {
      ...root.spec,
      ...lists,
      retryCount,
      reload: retryCount,
      cancel: undefined,
      suspend: undefined,
      decision: undefined,
    };
    const { [LABEL.finished]: _, ...labels } = fresh.metadata.labels ?? {};
    const annotations = { ...fresh.metadata.annotations, ...(await signControl(kube, "retriedBy", retryCount)) };
    return await kube.update(kind, {
      ...fresh,
      metadata: { ...fresh.metadata, labels, annotations },
      spec,
    } as Runnable);
  } catch (error) {
    await Promise.allSettled([...copies.values()].map((name) => kube.delete("Library", metadata.namespace, name)));
    // The operator labels a run a moment after its end.
    if (hasCode(error, 409)) return retryMended(kube, root, given);
    throw error;
  }
}

/** The fields of a run that a mend cannot change, if a manifest has them otherwise. */
export function fixedFieldsChanged(root: Runnable, written: Pick<Runnable, "spec">): string[] {
  const fields = ["chain", "finally", "steps", "service", "defaults", "workspace", "maxParallel"];
  const [now, wanted] = [root.spec, written.spec] as Record<string, unknown>[];
  return fields.filter((field) => canonicalJson(now?.[field] ?? null) !== canonicalJson(wanted?.[field] ?? null));
}
