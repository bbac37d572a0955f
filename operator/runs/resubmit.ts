import { ANNOTATION, GROUP, LABEL } from "../api/names.ts";
import type { Draft, Library, Runnable } from "../api/resources.ts";
import { libraryNames } from "../engine/catalog.ts";
import { readLibraries } from "../state/libraries.ts";
import type { Control } from "./controls.ts";
import { COPY_OF, type Submission, submitRun } from "./submit.ts";

const CONTROLS = ["cancel", "suspend", "retryCount", "reload", "decision"];

/** What Baton, Kubernetes, a Schedule or a Trigger has added to a name in order to make it unique. */
const SUFFIX = /-([bcdfghjklmnpqrstvwxz2456789]{5}|\d{10}|[0-9a-f]{16})$/;

/** Baton's other labels say what started the old run, or what became of it. */
const carriesOver = (label: string): boolean => !label.startsWith(`${GROUP}/`) || label === LABEL.instance;

/** A new run of the same spec. It belongs to no Schedule, but keeps `run.scheduledAt`, which is one of its inputs. */
export function draftLike({ apiVersion, kind, metadata, spec }: Runnable): Draft<Runnable> {
  const labels = Object.fromEntries(Object.entries(metadata.labels ?? {}).filter(([label]) => carriesOver(label)));
  const scheduledAt = metadata.annotations?.[ANNOTATION.scheduledAt];
  const annotations = scheduledAt === undefined ? undefined : { [ANNOTATION.scheduledAt]: scheduledAt };
  return {
    apiVersion,
    kind,
    metadata: { generateName: metadata.name.replace(SUFFIX, ""), labels, annotations },
    spec: Object.fromEntries(Object.entries(spec).filter(([field]) => !CONTROLS.includes(field))),
  } as Draft<Runnable>;
}

/** The old run's private copies of Libraries are deleted with it, so the new one must bring its own. */
export function withOwnCopies(
  root: Draft<Runnable>,
  listed: ReadonlyMap<string, Library>,
): Omit<Submission, "namespace"> {
  const libraries = new Map<string, Library>();
  const renames = new Map<string, string>();
  for (const [name, library] of listed) {
    const original = library.metadata.labels?.[COPY_OF];
    if (!original || listed.has(original) || libraries.has(original)) continue;
    renames.set(name, original);
    libraries.set(original, library);
  }
  const renamed = (names?: string[]): string[] | undefined => names?.map((name) => renames.get(name) ?? name);
  const spec = { ...root.spec, libraries: renamed(root.spec.libraries), plugins: renamed(root.spec.plugins) };
  return { root: { ...root, spec } as Draft<Runnable>, libraries };
}

/** Starts a run again as a new one, with the Libraries as they are now. */
export const resubmitRun: Control = async (kube, root) => {
  const { namespace } = root.metadata;
  // A Library of another namespace is never a copy, and the caller may have no right to read it.
  const near = libraryNames(root.spec).filter((name) => !name.includes("/"));
  return submitRun(kube, { namespace, ...withOwnCopies(draftLike(root), await readLibraries(kube, namespace, near)) });
};
