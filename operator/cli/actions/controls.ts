import type { Runnable } from "../../api/resources.ts";
import type { Connection } from "../../kube/connect.ts";
import { cancelRun, nextRetryCount, requireUnfinished, resumeRun, suspendRun } from "../../runs/controls.ts";
import { findRun } from "../../runs/find.ts";
import { usingRuns } from "../connection.ts";
import { actOnRuns, checkSelection, chooseRuns, exitWithAtLeast, type RunAction, reportFor } from "../each-run.ts";
import { EXIT, InputError } from "../exit.ts";
import type { ConnectionOptions, OutputOptions, PodOptions } from "../options.ts";
import type { SelectionOptions } from "../selectors.ts";
import { attend } from "../submit/attend.ts";
import type { RetryOptions } from "../submit/retry.ts";
import { createProgress } from "../views/progress.ts";

export type Verb = "cancel" | "suspend" | "resume" | "retry";

interface ControlOptions extends ConnectionOptions, OutputOptions, PodOptions, RetryOptions, SelectionOptions {
  sync?: boolean;
  ui?: boolean;
}

type Apply = (connection: Pick<Connection, "kube" | "namespace">, root: Runnable) => Promise<Runnable>;

const ABOUT: Record<Verb, Omit<RunAction, "verb" | "apply">> = {
  cancel: {
    done: "is being cancelled",
    phases: ["Pending", "Running"],
    check: (root) => requireUnfinished("cancel", root),
  },
  suspend: { done: "is suspended: running pods finish, and no new one starts" },
  resume: { done: "is resumed" },
  retry: { done: "is being retried", phases: ["Failed", "Cancelled"], check: nextRetryCount },
};

async function prepare(verb: Verb, options: ControlOptions): Promise<Apply> {
  if (verb === "retry") return (await import("../submit/retry.ts")).prepareRetry(options);
  const control = { cancel: cancelRun, suspend: suspendRun, resume: resumeRun }[verb];
  return ({ kube }, root) => control(kube, root);
}

/** One after another, since each runs in this process. */
async function retryKept(ids: string[], options: ControlOptions): Promise<void> {
  const { retryLocally } = await import("../submit/local.ts");
  const chosen = await usingRuns(options, (runs) => chooseRuns(runs, ids, options, { verb: "retry", ...ABOUT.retry }));
  for (const { id } of chosen) {
    await retryLocally(id, options).then(exitWithAtLeast, (error) => reportFor(id, error));
    if (process.exitCode === EXIT.interrupted) return;
  }
}

export async function control(verb: Verb, ids: string[], options: ControlOptions): Promise<void> {
  const { local, sync, dryRun } = options;
  const [id = ""] = ids;
  checkSelection(verb, ids, options);
  if (ids.length !== 1) {
    if (sync && !local) throw new InputError("--sync follows one run");
    if (options.ui) throw new InputError("--ui shows one run");
    if (options.filename) throw new InputError("-f mends one run");
  }
  if (local && !dryRun) return retryKept(ids, options);
  const apply = await prepare(verb, options);
  await usingRuns(options, async (connection) => {
    const { kube, namespace } = connection;
    const action = { verb, ...ABOUT[verb], apply: (root: Runnable) => apply(connection, root) };
    if (!sync || dryRun) return actOnRuns(connection, ids, options, action);
    const root = await action.apply(await findRun(kube, namespace, id));
    process.exitCode = await attend(kube, root, { progress: createProgress(), output: options.output });
  });
}
