import { formatProblem } from "../../api/problems.ts";
import type { Runnable } from "../../api/resources.ts";
import { oversizedObject, validateResource } from "../../api/validate.ts";
import { allServices, libraryNames } from "../../engine/catalog.ts";
import { checkRun } from "../../engine/check.ts";
import { changedServices, reloadRefusal } from "../../engine/reload.ts";
import type { Kube } from "../../kube/port.ts";
import { formatFinding } from "../../manifests/findings.ts";
import { objectsOf } from "../../manifests/load.ts";
import { findingOf } from "../../manifests/manifest.ts";
import type { Destination } from "../../projects/ship.ts";
import { nextRetryCount, retryRun } from "../../runs/controls.ts";
import { loadRun, tasksOf } from "../../runs/find.ts";
import { fixedFieldsChanged, librariesOfRun, outdatedServices, retryMended, withMend } from "../../runs/mend.ts";
import { readCatalog } from "../../runs/values.ts";
import { InputError } from "../exit.ts";
import { note } from "../output.ts";
import { loadSources, type Sources, ship } from "../sources.ts";

export interface RetryOptions {
  filename?: string[];
  reload?: boolean;
}

const listed = (names: string[]): string => names.slice(0, 10).join(", ") + (names.length > 10 ? " and more" : "");

/** The manifest of the run among the files. One that only lent its services to `--chain` has other steps. */
function writtenRoot({ roots }: Sources, root: Runnable): Sources["roots"][number] | undefined {
  const [written, another] = roots;
  if (another) throw new InputError(`retry mends one run, and the files hold ${roots.length}`);
  if (!written) return undefined;
  const steps = root.kind === "Workflow" ? root.spec.chain : [];
  const { name, generateName = "" } = written.object.metadata;
  const isNamedSo = root.metadata.name.startsWith(name ?? generateName);
  const isMadeByFlag = !isNamedSo && steps.length > 0 && steps.every((step) => Object.keys(step).join() === "service");
  const changed = isMadeByFlag ? [] : fixedFieldsChanged(root, written.object as Runnable);
  if (changed.length === 0) return written;
  const message = `this differs from run "${root.metadata.name}", and a retry can change only services; submit a new run`;
  throw new InputError(
    changed.map((field) => formatFinding(findingOf(written, { path: ["spec", field], message }))).join("\n"),
  );
}

async function retryWith(kube: Kube, root: Runnable, sources: Sources, destination: Destination): Promise<Runnable> {
  nextRetryCount(root);
  const written = writtenRoot(sources, root);
  const given = objectsOf(sources.libraries);
  const { services, bundles } = written?.object.spec ?? {};
  const mended = withMend(root, await librariesOfRun(kube, root), { services, bundles, libraries: given });
  const absent = libraryNames(mended.root.spec).filter((name) => !mended.libraries.has(name));
  if (absent.length > 0) throw new InputError(`the run's Library ${listed(absent)} is gone; give it with -f`);

  const problems = [
    ...validateResource(mended.root),
    ...checkRun(mended.root, mended.libraries),
    ...oversizedObject(mended.root),
  ];
  const lines = problems.map((problem) => {
    const manifest = problem.library === undefined ? written : sources.libraries.get(problem.library);
    return manifest ? formatFinding(findingOf(manifest, problem)) : formatProblem(problem);
  });
  if (lines.length > 0) throw new InputError(lines.join("\n"));
  const [before, run] = await Promise.all([readCatalog(kube, root), loadRun(kube, root)]);
  const refusal = reloadRefusal(before, allServices(mended.root.spec, mended.libraries), tasksOf(run));
  if (refusal) throw new InputError(`cannot retry run "${root.metadata.name}" so: ${refusal}`);

  await ship(sources.shipment, { ...destination, run: mended.root });
  const changed = changedServices(before, allServices(mended.root.spec, mended.libraries));
  const unless = root.status?.toleratedFailures ? ", unless they came after a tolerated failure" : "";
  if (before.size > 0)
    note(
      changed.length > 0
        ? `Changed: ${listed(changed)}. Calls that succeeded do not run again${unless}.`
        : "No service has changed.",
    );
  return retryMended(kube, mended.root, given);
}

/** Loads the files, and gives what retries a run as the options ask. */
export async function prepareRetry(
  options: RetryOptions & Omit<Destination, "connect">,
): Promise<(connection: Awaited<ReturnType<Destination["connect"]>>, root: Runnable) => Promise<Runnable>> {
  const sources = options.filename || options.reload ? await loadSources(options) : undefined;
  if (options.filename && sources?.roots.length === 0 && sources.libraries.size === 0)
    throw new InputError("there is no run and no Library in the files");
  return async (connection, root) => {
    const { kube } = connection;
    if (sources) return retryWith(kube, root, sources, { ...options, connect: () => connection });
    const retried = await retryRun(kube, root);
    // The retry has begun, so this is no place to fail.
    const outdated = await outdatedServices(kube, root).catch(() => []);
    if (outdated.length > 0)
      note(
        `The Library of ${listed(outdated)} has changed. This retry runs the earlier code; --reload would run the new.`,
      );
    return retried;
  };
}
