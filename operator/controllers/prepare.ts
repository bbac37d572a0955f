import { durationMs } from "../api/duration.ts";
import { STD } from "../api/names.ts";
import { ownedMetadata } from "../api/ownership.ts";
import type { Problem } from "../api/problems.ts";
import type { CommonStatus, Library, Runnable, Task } from "../api/resources.ts";
import type { Catalog } from "../api/stored.ts";
import { validateResource } from "../api/validate.ts";
import { refsOf, withArgs } from "../engine/bag.ts";
import { allServices, calledTargets, libraryNames, rootSteps } from "../engine/catalog.ts";
import { checkRun } from "../engine/check.ts";
import { defaultsAt, withDefaults } from "../engine/defaults.ts";
import { libraryRefusal, namespaceRefusal } from "../engine/policy.ts";
import { type Failure, failure, failureForProblems } from "../engine/progress.ts";
import { reloadRefusal } from "../engine/reload.ts";
import { clockStart } from "../engine/status.ts";
import { isAlreadyExists } from "../kube/port.ts";
import { workspaceClaim } from "../pods/template.ts";
import { accountRefusal } from "../state/accounts.ts";
import type { Context } from "../state/context.ts";
import { freezeCatalog } from "../state/freeze.ts";
import { readLibraries } from "../state/libraries.ts";
import { REFUSAL_RETRY_MS, type Wait } from "../state/refusals.ts";
import { storeRefusal } from "../state/store-needs.ts";
import { isBuiltIn } from "../std/library.ts";
import { guardRun } from "./people.ts";

export type Preparation =
  | { state: "ready"; frozen: Pick<CommonStatus, "catalog" | "inputs" | "guarded"> }
  | (Wait & { until: number })
  | Failure;

async function createWorkspace({ kube }: Context, root: Runnable): Promise<void> {
  const name = workspaceClaim(root);
  const { claimName, size = "1Gi", storageClassName, accessModes = ["ReadWriteOnce"] } = root.spec.workspace ?? {};
  if (name === undefined || claimName !== undefined) return;
  const spec = {
    accessModes,
    resources: { requests: { storage: size } },
    ...(storageClassName !== undefined && { storageClassName }),
  };
  try {
    await kube.create("PersistentVolumeClaim", {
      apiVersion: "v1",
      kind: "PersistentVolumeClaim",
      metadata: ownedMetadata(root, name),
      spec,
    });
  } catch (error) {
    if (!isAlreadyExists(error)) throw error;
  }
}

/** `laterArgs` are those that the run will have, but whose values are not known yet. */
export async function problemsOf(
  context: Context,
  root: Runnable,
  libraries: ReadonlyMap<string, Library>,
  laterArgs: string[] = [],
): Promise<Problem[]> {
  const malformed = [...libraries].flatMap(([library, object]) =>
    validateResource(object).map((problem) => ({ ...problem, library })),
  );
  if (malformed.length > 0) return malformed;
  const catalog = allServices(root.spec, libraries);
  const targets = calledTargets(catalog, rootSteps(root));
  // Below a composite that has defaults of its own, the account is known only for each call.
  const defaults = targets.some(({ service }) => service.defaults)
    ? []
    : defaultsAt(catalog, undefined, root, context.settings);
  const forbidden: Problem[] = [];
  for (const { name, library, service } of targets) {
    const message = await accountRefusal(context, withDefaults(service, defaults), root.metadata.namespace);
    const place = service.pod
      ? { library, path: ["spec", "services", name, "pod"] }
      : { path: ["spec", "defaults", "pod"] };
    if (message && !forbidden.some((other) => !service.pod && other.message === message))
      forbidden.push({ reason: "NotAllowed", ...place, message });
  }
  return [...checkRun(root, libraries, laterArgs), ...forbidden];
}

/** What only a script's children call is judged as it is called, since a Library may hold services that they never use. */
async function runStoreRefusal(context: Context, root: Runnable, services: Catalog): Promise<Failure | undefined> {
  for (const target of calledTargets(services, rootSteps(root))) {
    const refusal = await storeRefusal(context, root.metadata.namespace, target);
    if (refusal) return refusal;
  }
  return undefined;
}

/** The run lists `std` but has no use for the built-in one, so it may have been applied just before its author's own. */
const mayMeanOwnStd = (root: Runnable, libraries: ReadonlyMap<string, Library>): boolean =>
  isBuiltIn(libraries.get(STD)) &&
  calledTargets(allServices(root.spec, libraries), rootSteps(root)).every(({ library }) => library !== STD);

function* tasksUnder(context: Context, owner: Runnable): Generator<Task> {
  if (owner.kind === "Task") yield owner;
  for (const child of context.cache.children(owner).members.values()) yield* tasksUnder(context, child);
}

/** Checks a run and freezes its services and args. */
export async function prepare(context: Context, root: Runnable, status: CommonStatus): Promise<Preparation> {
  const { kube, values, settings, clock } = context;
  const { namespace } = root.metadata;
  const misplaced = namespaceRefusal(namespace, settings);
  const invalid = misplaced ? failure("NotAllowed", misplaced) : failureForProblems(validateResource(root));
  if (invalid) return invalid;

  // Not from the cache, which may not yet show a Library that was edited just before this run was applied.
  const names = libraryNames(root.spec);
  const unshared = names.map((name) => libraryRefusal(name, namespace, settings)).find(Boolean);
  if (unshared) return failure("NotAllowed", unshared);
  const libraries = await readLibraries(kube, namespace, names, settings.std.gitImage);
  const absent = names.filter((name) => !libraries.has(name)).join(", ");
  const { libraryTimeout } = settings.runs;
  const until = clockStart(status) + durationMs(libraryTimeout);
  if (absent) {
    if (clock.now() >= until)
      return failure(
        "LibraryNotFound",
        `Library ${absent} did not appear in namespace ${namespace} within ${libraryTimeout}`,
      );
    return {
      state: "waiting",
      reason: "WaitingForLibrary",
      message: `Waiting up to ${libraryTimeout} for Library ${absent}`,
      // No watch covers the Libraries of every shared namespace.
      until: absent.includes("/") ? Math.min(until, clock.now() + REFUSAL_RETRY_MS) : until,
    };
  }

  const problems = await problemsOf(context, root, libraries);
  if (problems.every(({ reason }) => reason !== "InvalidSpec")) context.signals.emit("checked", root, libraries);
  const refusal = failureForProblems(problems);
  if (refusal?.reason === "UnknownService" && mayMeanOwnStd(root, libraries) && clock.now() < until) {
    const message = `Waiting up to ${libraryTimeout} for a Library ${STD} of your own. With the built-in one, ${refusal.message}`;
    return { state: "waiting", reason: "WaitingForLibrary", message, until };
  }
  if (refusal) return refusal;
  const services = allServices(root.spec, libraries);
  const unfit = status.catalog && reloadRefusal(await values.catalog(root), services, tasksUnder(context, root));
  if (unfit) return failure("InvalidSpec", unfit);
  const unavailable = await runStoreRefusal(context, root, services);
  if (unavailable) return unavailable;
  const guarded = await guardRun(context, root, status, services);
  if (typeof guarded === "object") return guarded;
  const catalog = await freezeCatalog(context, root, libraries);
  const inputs = refsOf(await values.compact(root, withArgs(new Map(), root.spec.args, "args")));
  await createWorkspace(context, root);
  return { state: "ready", frozen: { catalog, inputs, guarded } };
}
