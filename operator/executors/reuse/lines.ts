import { callLine, type PodCall, valueFiles, workerFiles } from "../../pods/call.ts";
import { workerPrefix } from "../../pods/frames.ts";
import { workerCallLine } from "../../pods/worker.ts";
import type { Context } from "../../state/context.ts";
import type { Work } from "../executor.ts";
import { storeFields } from "../pod/store-fields.ts";

/** A worker outlives its idle time by this much before it ends by itself. */
const IDLE_MARGIN_SECONDS = 60;

async function podCall(context: Context, work: Work, attempt: number): Promise<Omit<PodCall, "inputs">> {
  const { task, service, timeout, batch } = work;
  const store = await storeFields(context, work, service);
  return { task, attempt, service, timeout, batch, store, taskApiUrl: context.settings.taskApiUrl };
}

/** The line with a worker's code. */
export async function firstLine(context: Context, work: Work, pod: string, idleMs: number): Promise<string> {
  const { bundle, task } = work;
  const archive = bundle && (JSON.parse(await context.values.text(task.metadata.namespace, bundle)) as string);
  const call = { ...(await podCall(context, work, 0)), archive, inputs: new Map() };
  return callLine(workerFiles(call, workerPrefix(pod), idleMs / 1000 + IDLE_MARGIN_SECONDS));
}

export async function lineOfCall(
  context: Context,
  work: Work,
  attempt: number,
  token: string | undefined,
): Promise<string> {
  const inputs = await context.values.texts(work.task.metadata.namespace, work.inputs);
  return workerCallLine(valueFiles({ ...(await podCall(context, work, attempt)), inputs }), token);
}
