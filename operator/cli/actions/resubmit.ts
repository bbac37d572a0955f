import { formatProblem, type Problem } from "../../api/problems.ts";
import type { Draft, Library, Runnable } from "../../api/resources.ts";
import { oversizedObject, validateResource } from "../../api/validate.ts";
import { allServices, libraryNames } from "../../engine/catalog.ts";
import { checkRun } from "../../engine/check.ts";
import { Shipment } from "../../projects/shipment.ts";
import { findRun } from "../../runs/find.ts";
import { librariesOfRun } from "../../runs/mend.ts";
import { draftLike, withOwnCopies } from "../../runs/resubmit.ts";
import { submitRun } from "../../runs/submit.ts";
import { withStd } from "../../std/library.ts";
import { usingCluster, usingRuns } from "../connection.ts";
import { InputError } from "../exit.ts";
import { uploadArguments } from "../file-arguments.ts";
import type { TypedArgument } from "../free-arguments.ts";
import type { ConnectionOptions, OutputOptions } from "../options.ts";
import { note } from "../output.ts";
import { argumentsFor } from "../submit/arguments.ts";
import { reportSubmitted } from "../submit/submitted.ts";

interface ResubmitOptions extends ConnectionOptions, OutputOptions {
  sync?: boolean;
  ui?: boolean;
  typed: TypedArgument[];
}

/** The new run, with the typed arguments in place of the old. It is refused if anything is known to be wrong. */
function changedDraft(old: Runnable, libraries: ReadonlyMap<string, Library>, typed: TypedArgument[]): Draft<Runnable> {
  const gone = libraryNames(old.spec).filter((name) => !libraries.has(name));
  if (gone.length > 0)
    throw new InputError(
      `run "${old.metadata.name}" needs the Library ${gone.join(", ")}, which is gone; apply it again`,
    );
  const draft = draftLike(old);
  const given = argumentsFor(draft, allServices(draft.spec, libraries), typed);
  const args = typed.length > 0 ? { ...draft.spec.args, ...given } : draft.spec.args;
  const root = { ...draft, spec: { ...draft.spec, args } } as Draft<Runnable>;
  const describe = (problem: Problem): string => {
    const [, field, key = ""] = problem.path;
    const isTyped = problem.library === undefined && field === "args" && Object.hasOwn(given, key);
    return isTyped ? `--${key}: ${problem.message}` : formatProblem(problem);
  };
  for (const check of [validateResource, () => checkRun(root, libraries), oversizedObject]) {
    const problems = check(root);
    if (problems.length > 0) throw new InputError(problems.map(describe).join("\n"));
  }
  return root;
}

async function resubmitKept(id: string, options: ResubmitOptions): Promise<number> {
  const { readForResubmit, stateFolder } = await import("../../local/kept/index.ts");
  const { runLocally } = await import("../submit/local.ts");
  const { metadata } = await usingRuns(options, ({ kube, namespace }) => findRun(kube, namespace, id));
  const kept = readForResubmit(stateFolder(), metadata.name);
  const libraries = withStd(kept.libraries, libraryNames(kept.root.spec));
  const root = changedDraft(kept.root, libraries, options.typed);
  return runLocally({ root, libraries }, new Shipment(note), options);
}

export async function resubmit(id: string, options: ResubmitOptions): Promise<void> {
  if (options.local) process.exitCode = await resubmitKept(id, options);
  else {
    process.exitCode = await usingCluster(options, async ({ kube, namespace }) => {
      const old = await findRun(kube, namespace, id);
      const libraries = await librariesOfRun(kube, old);
      const draft = await uploadArguments(kube, namespace, changedDraft(old, libraries, options.typed));
      return reportSubmitted(kube, await submitRun(kube, { namespace, ...withOwnCopies(draft, libraries) }), options);
    });
  }
}
