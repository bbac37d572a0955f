import { randomInt } from "node:crypto";
import { canonicalJson, type JsonObject, mapValues } from "../api/json.ts";
import { LIMITS } from "../api/limits.ts";
import { API_VERSION, GROUP, LABEL, labelValue } from "../api/names.ts";
import { type Draft, type Library, type Metadata, ownedBy, type Runnable } from "../api/resources.ts";
import { isAlreadyExists, type Kube, listAll } from "../kube/port.ts";
import { readLibraries } from "../state/libraries.ts";
import { findObject } from "./find.ts";
import { signSubmission } from "./signing.ts";

/** On a Library that was submitted with one run: the name that its author gave it. */
export const COPY_OF = `${GROUP}/copy-of`;

// No vowels, so that a suffix spells no word.
const SUFFIX_LETTERS = "bcdfghjklmnpqrstvwxz2456789";
const SUFFIX_LENGTH = 5;
const NAME_TRIES = 8;

export interface Submission {
  namespace: string;
  /** Its `name`, if free, is the run's ID. Otherwise the ID is made from that or from `generateName`. */
  root: Draft<Runnable>;
  /** Libraries that come with the run, by the names that it uses for them. */
  libraries?: ReadonlyMap<string, Pick<Library, "spec">>;
}

function uniqueName(base: string): string {
  const stem = base.toLowerCase().replace(/[^a-z0-9]+/g, "-");
  const suffix = Array.from({ length: SUFFIX_LENGTH }, () => SUFFIX_LETTERS[randomInt(SUFFIX_LETTERS.length)]).join("");
  return `${stem.slice(0, LIMITS.nameLength - SUFFIX_LENGTH - 1).replace(/^-|-$/g, "") || "run"}-${suffix}`;
}

async function createNamed<T>(
  base: string,
  first: string | undefined,
  create: (name: string) => Promise<T>,
): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await create((tries === 1 && first) || uniqueName(base));
    } catch (error) {
      if (!isAlreadyExists(error) || tries === NAME_TRIES) throw error;
    }
  }
}

/** A namespace's Libraries by name, without the copies that belong to single runs. */
export async function listLibraries(kube: Kube, namespace: string): Promise<Map<string, Library>> {
  const libraries = await Array.fromAsync(listAll(kube, "Library", { namespace, labelSelector: `!${COPY_OF}` }));
  return new Map(libraries.map((library) => [library.metadata.name, library]));
}

/** Those of a run's Libraries that it lists as `NAMESPACE/NAME`. */
export const readSharedLibraries = (kube: Kube, listed: readonly string[]): Promise<Map<string, Library>> =>
  readLibraries(
    kube,
    "",
    listed.filter((name) => name.includes("/")),
  );

/** Nothing if the namespace has that very Library already. */
async function copyLibrary(kube: Kube, submission: Submission, name: string): Promise<Library | undefined> {
  const { namespace, root, libraries } = submission;
  const spec = libraries?.get(name)?.spec;
  if (!spec) return undefined;
  const existing = await kube.get("Library", namespace, name);
  const instance = root.metadata.labels?.[LABEL.instance];
  const serves = existing !== undefined && existing.metadata.labels?.[LABEL.instance] === instance;
  if (serves && canonicalJson(existing.spec) === canonicalJson(spec)) return undefined;
  return createCopy(kube, { ...root.metadata, namespace }, name, spec);
}

/** A copy of a Library for one run, under a name of its own. */
export function createCopy(
  kube: Kube,
  run: Pick<Metadata, "namespace" | "labels">,
  name: string,
  spec: Library["spec"],
  own: Partial<Metadata> = {},
): Promise<Library> {
  const instance = run.labels?.[LABEL.instance];
  const labels = {
    ...own.labels,
    [COPY_OF]: labelValue(name),
    ...(instance !== undefined && { [LABEL.instance]: instance }),
  };
  // A standing pool would idle for as long as the finished run is kept.
  const services = mapValues(spec.services, ({ warm: _warm, ...service }) => service);
  return createNamed(name, undefined, (unique) =>
    kube.create("Library", {
      apiVersion: API_VERSION,
      kind: "Library",
      metadata: { ...own, name: unique, namespace: run.namespace, labels },
      spec: { ...spec, services },
    }),
  );
}

async function createRoot(kube: Kube, namespace: string, root: Draft<Runnable>): Promise<Runnable> {
  const { name, generateName, labels } = root.metadata;
  const annotations = await signSubmission(kube, root.metadata.annotations);
  // An ID finds a Workflow first, which would hide a Chain or Task of the same name.
  const hidden = name !== undefined && root.kind !== "Workflow" && (await findObject(kube, namespace, name));
  return createNamed(name ?? generateName ?? "run", hidden ? undefined : name, (id) =>
    kube.create(root.kind, { ...root, status: undefined, metadata: { name: id, namespace, labels, annotations } }),
  );
}

/**
 * Starts a run and returns its root. No Library is ever overwritten: the run gets its own copy of each that comes with
 * it, named `NAME-xxxxx` and deleted with the run.
 */
export async function submitRun(kube: Kube, submission: Submission): Promise<Runnable> {
  const { namespace, root } = submission;
  const { libraries, plugins } = root.spec;
  const copies = new Map<string, string>();
  const renamed = (names?: string[]): string[] | undefined => names?.map((name) => copies.get(name) ?? name);
  let created: Runnable;
  try {
    for (const name of new Set([...(libraries ?? []), ...(plugins ?? [])])) {
      const copy = await copyLibrary(kube, submission, name);
      if (copy) copies.set(name, copy.metadata.name);
    }
    const spec = { ...root.spec, libraries: renamed(libraries), plugins: renamed(plugins) };
    created = await createRoot(kube, namespace, { ...root, spec } as Draft<Runnable>);
  } catch (error) {
    await Promise.allSettled([...copies.values()].map((name) => kube.delete("Library", namespace, name)));
    throw error;
  }
  const owned = { metadata: { ownerReferences: ownedBy(created) } } as unknown as JsonObject;
  for (const name of copies.values()) {
    await kube.patch("Library", namespace, name, owned).catch((error: Error) => {
      throw new Error(
        `run ${created.metadata.name} has started, but Library ${name} will outlive it: ${error.message}`,
      );
    });
  }
  return created;
}
