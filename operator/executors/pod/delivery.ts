import { formatCount, LIMITS } from "../../api/limits.ts";
import type { Attempt, Pod } from "../../api/resources.ts";
import { packTexts, ValueTooLarge } from "../../api/stored.ts";
import type { ComputedService } from "../../engine/computed-service.ts";
import { type CallFiles, callFiles, keyOfPath, pathOfKey } from "../../pods/call.ts";
import { framePrefix } from "../../pods/frames.ts";
import {
  launcherFields,
  mountedTemplate,
  takesCallByAttach,
  valueVariables,
  waitingTemplate,
} from "../../pods/program.ts";
import { type PodTemplate, workspaceOf } from "../../pods/template.ts";
import { computedFor } from "../computed.ts";
import type { Work } from "../executor.ts";
import type { AttachSession } from "./attach-session.ts";
import type { PodContext } from "./context.ts";
import { ATTACH_FAILED } from "./receipt.ts";
import { storeFields } from "./store-fields.ts";

/** How arguments go into a pod and results come out. Whatever a delivery does not hear is read from the pod once it ends. */
export interface Delivery {
  /** Stores whatever the pod needs before it starts, and describes the pod. */
  prepare(context: PodContext, work: Work, attempt: number): Promise<PodTemplate>;
  /** Called each time the pod is observed. `fresh` is true just after this process requested it. */
  send(context: PodContext, work: Work, attempt: Attempt, pod: Pod, fresh: boolean): AttachSession | undefined;
}

export type DeliveryName = NonNullable<Attempt["delivery"]>;

/** The Task reconciler has computed the same before the attempt began, so a failure here is a passing one. */
async function callOf(context: PodContext, work: Work, attempt: number): Promise<ComputedService> {
  const computed = await computedFor(context, work, attempt);
  if ("state" in computed) throw new Error(computed.message);
  return computed;
}

async function filesOf(
  context: PodContext,
  work: Work,
  attempt: number,
  call: ComputedService,
  mounted: boolean,
): Promise<CallFiles> {
  const { values, settings } = context;
  const { task, service, inputs, timeout, bundle, batch } = work;
  const { namespace } = task.metadata;
  return callFiles({
    task,
    attempt,
    service,
    timeout,
    batch,
    inputs: await values.texts(namespace, inputs),
    taskApiUrl: settings.taskApiUrl,
    forLauncher: launcherFields(call, mounted),
    store: await storeFields(context, work, call.service),
    archive: bundle && (JSON.parse(await values.text(namespace, bundle)) as string),
  });
}

const attach: Delivery = {
  async prepare(context, work, attempt) {
    const { service } = await callOf(context, work, attempt);
    return waitingTemplate(service, context.settings, workspaceOf(work.root));
  },
  send(context, work, { number, startedAt }, pod, fresh) {
    const prefix = framePrefix(work.task.metadata.uid, number);
    const session = context.sessions.open({
      task: work.task,
      pod,
      framePrefix: prefix,
      fresh,
      startedAt: startedAt ? Date.parse(startedAt) : undefined,
      files: async () => filesOf(context, work, number, await callOf(context, work, number), false),
    });
    if (session.listener.heardTooMuch) context.logs.follow(work.task, pod, prefix);
    return session;
  },
};

/** Each file of a mounted call is one entry of a ConfigMap. */
function requireMountable(files: CallFiles): void {
  for (const [path, text] of files) {
    const size = Buffer.byteLength(text);
    if (size <= LIMITS.valueBytes) continue;
    const over = `${formatCount(size)} bytes, over the limit of ${formatCount(LIMITS.valueBytes)} for a call that is mounted`;
    throw new ValueTooLarge(`${path} takes ${over}; pass it as a file`);
  }
}

const mount: Delivery = {
  async prepare(context, work, attempt) {
    const { task, root } = work;
    const call = await callOf(context, work, attempt);
    const files = await filesOf(context, work, attempt, call, true);
    requireMountable(files);
    const sources = [];
    for (const group of packTexts(new Map([...files].map(([path, text]) => [keyOfPath(path), text])))) {
      const name = await context.values.write(task, "call", group);
      sources.push({ name, items: [...group.keys()].map((key) => ({ key, path: pathOfKey(key) })) });
    }
    const variables = valueVariables(call);
    return mountedTemplate(call, context.settings, workspaceOf(root), {
      sources,
      valuesName: variables.size > 0 ? await context.values.write(task, "call", variables) : undefined,
      framePrefix: framePrefix(task.metadata.uid, attempt),
    });
  },
  send({ logs }, { task }, { number }, pod) {
    logs.follow(task, pod, framePrefix(task.metadata.uid, number));
    return undefined;
  },
};

export const DELIVERIES: Record<DeliveryName, Delivery> = { attach, mount };

export function chooseDelivery({ settings, sessions }: PodContext, { task, service }: Work): DeliveryName {
  const failedBefore = task.status?.attempts?.some(({ reason }) => reason === ATTACH_FAILED);
  return takesCallByAttach(service, settings) && !failedBefore && sessions.worksIn(task.metadata.namespace)
    ? settings.pods.delivery
    : "mount";
}
