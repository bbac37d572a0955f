import { own } from "../../api/json.ts";
import type { Runnable, Task } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { decide, pendingApprovals } from "../../runs/approvals.ts";
import { cancelRun, resumeRun, retryRun, suspendRun } from "../../runs/controls.ts";
import { filesOfRun } from "../../runs/files/index.ts";
import { findObject, findRun, loadRun, noSuchRun } from "../../runs/find.ts";
import { Refusal } from "../../runs/refusal.ts";
import { usingCluster } from "../connection.ts";
import { InputError, report } from "../exit.ts";
import { uploadValues } from "../file-arguments.ts";
import type { TypedArgument } from "../free-arguments.ts";
import type { ConnectionOptions, OutputOptions, PodOptions } from "../options.ts";
import { print, printData } from "../output.ts";
import { attend } from "../submit/attend.ts";
import type { RetryOptions } from "../submit/retry.ts";
import { oneLine } from "../text.ts";
import { typedValues } from "../typed-values.ts";
import { outcomeOf } from "../views/outcome.ts";
import { createProgress } from "../views/progress.ts";

const CONTROLS = {
  cancel: { apply: cancelRun, done: "is being cancelled" },
  suspend: { apply: suspendRun, done: "is suspended: running pods finish, and no new one starts" },
  resume: { apply: resumeRun, done: "is resumed" },
  retry: { apply: retryRun, done: "is being retried" },
};

export type Verb = keyof typeof CONTROLS;
type ControlOptions = ConnectionOptions & OutputOptions & PodOptions & RetryOptions & { sync?: boolean; ui?: boolean };

interface ApproveOptions extends ConnectionOptions, OutputOptions {
  reject?: boolean;
  comment?: string;
  typed: TypedArgument[];
}

/** A run that is refused does not keep the others from being dealt with. */
export async function control(verb: Verb, ids: string[], options: ControlOptions): Promise<void> {
  if (options.ui && !options.local) throw new InputError("--ui needs --local; for a cluster's runs, use baton ui");
  if (options.local) {
    const [id = "", another] = ids;
    if (another) throw new InputError("--local retries one run");
    process.exitCode = await (await import("../submit/local.ts")).retryLocally(id, options);
    return;
  }
  if (options.sync && ids.length > 1) throw new InputError("--sync follows one run");
  const { apply, done } = CONTROLS[verb];
  if (options.filename && ids.length > 1) throw new InputError("-f mends one run");
  const retry = verb === "retry" && (await (await import("../submit/retry.ts")).prepareRetry(options));
  await usingCluster(options, async (connection) => {
    const { kube, namespace } = connection;
    for (const id of ids) {
      try {
        const found = await findRun(kube, namespace, id);
        const root = await (retry ? retry(connection, found) : apply(kube, found));
        if (options.sync)
          process.exitCode = await attend(kube, root, { progress: createProgress(), output: options.output });
        else if (!(await printData(options.output, outcomeOf(root, {})))) print(`Run ${root.metadata.name} ${done}`);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        process.exitCode = report(error);
      }
    }
  });
}

async function approvalIn(kube: Kube, object: Runnable, step: string | undefined): Promise<Task> {
  if (object.kind === "Task" && (object.spec.approval || object.spec.lineage)) return object;
  const waiting = pendingApprovals(await loadRun(kube, object));
  const matching = waiting.filter(
    ({ metadata, spec }) => !step || [metadata.name, spec.lineage?.stepName].includes(step),
  );
  if (matching[0] && matching.length === 1) return matching[0];
  const run = `run "${object.metadata.name}"`;
  if (waiting.length === 0) throw new Refusal("NotApplicable", `${run} is not waiting for an approval`);
  const list = waiting.map(({ metadata, spec }) => {
    const about = [spec.lineage?.stepName, spec.approval?.message].filter(Boolean).join(": ");
    return `\n  ${metadata.name}  ${oneLine(about, 100)}`;
  });
  throw new InputError(`name one of the approvals that ${run} waits for:${list.join("")}`);
}

export async function approve(id: string, step: string | undefined, options: ApproveOptions): Promise<void> {
  const { reject, comment, typed } = options;
  if (reject && typed.length > 0) throw new InputError("--reject takes no values");
  await usingCluster(options, async ({ kube, namespace }) => {
    const object = await findObject(kube, namespace, id);
    if (!object) throw noSuchRun(namespace, id);
    const task = await approvalIn(kube, object, step);
    const params = task.spec.approval?.params;
    const values = typedValues(
      typed,
      (name) => own(params, name)?.type,
      (name) => ({ example: own(params, name)?.default, items: own(params, name)?.items }),
    );
    const decision = {
      approved: !reject,
      comment,
      values: typed.length > 0 ? await uploadValues(filesOfRun(kube, task), values) : undefined,
    };
    await decide(kube, task, decision);
    const { name } = task.metadata;
    if (!(await printData(options.output, { task: name, ...decision })))
      print(`${reject ? "Rejected" : "Approved"} ${name}`);
  });
}
