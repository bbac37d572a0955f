import { own } from "../../api/json.ts";
import type { Runnable, Task } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { decide, pendingApprovals } from "../../runs/approvals.ts";
import { filesOfRun } from "../../runs/files/index.ts";
import { findObject, loadRun, noSuchRun } from "../../runs/find.ts";
import { Refusal } from "../../runs/refusal.ts";
import { usingCluster } from "../connection.ts";
import { InputError } from "../exit.ts";
import { uploadValues } from "../file-arguments.ts";
import type { TypedArgument } from "../free-arguments.ts";
import type { ConnectionOptions, OutputOptions } from "../options.ts";
import { print, printData } from "../output.ts";
import { oneLine } from "../text.ts";
import { typedValues } from "../typed-values.ts";

interface ApproveOptions extends ConnectionOptions, OutputOptions {
  reject?: boolean;
  comment?: string;
  typed: TypedArgument[];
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
