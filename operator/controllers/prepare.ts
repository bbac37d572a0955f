import { durationMs } from "../api/duration.ts";
import { ownedMetadata } from "../api/ownership.ts";
import type { Problem } from "../api/problems.ts";
import type { CommonStatus, Library, Runnable } from "../api/resources.ts";
import { packTexts } from "../api/stored.ts";
import { validateResource } from "../api/validate.ts";
import { refsOf, withArgs } from "../engine/bag.ts";
import { allServices, calledTargets, libraryNames, reachable, rootSteps } from "../engine/catalog.ts";
import { catalogTexts, checkRun } from "../engine/check.ts";
import { namespaceRefusal, serviceRefusal } from "../engine/policy.ts";
import { type Failure, failure, failureForProblems } from "../engine/progress.ts";
import { clockStart } from "../engine/status.ts";
import { isAlreadyExists } from "../kube/port.ts";
import { workspaceClaim } from "../pods/template.ts";
import type { Context } from "../state/context.ts";
import type { Wait } from "../state/refusals.ts";

export type Preparation =
  { state: "ready"; frozen: Pick<CommonStatus, "catalog" | "inputs"> } | (Wait & { until: number }) | Failure;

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

function problemsOf({ settings }: Context, root: Runnable, libraries: ReadonlyMap<string, Library>): Problem[] {
  const malformed = [...libraries].flatMap(([library, object]) =>
    validateResource(object).map((problem) => ({ ...problem, library })),
  );
  if (malformed.length > 0) return malformed;
  const forbidden = calledTargets(allServices(root.spec, libraries), rootSteps(root)).flatMap(
    ({ name, library, service }): Problem[] => {
      const message = serviceRefusal(service, root.metadata.namespace, settings);
      return message ? [{ reason: "NotAllowed", library, path: ["spec", "services", name, "pod"], message }] : [];
    },
  );
  return [...checkRun(root, libraries), ...forbidden];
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
  const found = await Promise.all(names.map((name) => kube.get("Library", namespace, name)));
  const libraries = new Map(found.flatMap((library) => (library ? [[library.metadata.name, library] as const] : [])));
  const absent = names.filter((name) => !libraries.has(name)).join(", ");
  if (absent) {
    const { libraryTimeout } = settings.runs;
    const until = clockStart(status) + durationMs(libraryTimeout);
    if (clock.now() >= until)
      return failure(
        "LibraryNotFound",
        `Library ${absent} did not appear in namespace ${namespace} within ${libraryTimeout}`,
      );
    return {
      state: "waiting",
      reason: "WaitingForLibrary",
      message: `Waiting up to ${libraryTimeout} for Library ${absent}`,
      until,
    };
  }

  const problems = problemsOf(context, root, libraries);
  if (problems.every(({ reason }) => reason !== "InvalidSpec")) context.signals.emit("checked", root, libraries);
  const refusal = failureForProblems(problems);
  if (refusal) return refusal;
  const catalog: string[] = [];
  for (const group of packTexts(catalogTexts(reachable(allServices(root.spec, libraries), root)))) {
    catalog.push(await values.write(root, "catalog", group));
  }
  const inputs = refsOf(await values.compact(root, withArgs(new Map(), root.spec.args, "args")));
  await createWorkspace(context, root);
  return { state: "ready", frozen: { catalog, inputs } };
}
