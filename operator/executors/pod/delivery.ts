import type { Attempt, Pod } from "../../api/resources.ts";
import { packTexts } from "../../api/stored.ts";
import { type CallFiles, callFiles, keyOfPath, pathOfKey } from "../../pods/call.ts";
import { framePrefix } from "../../pods/frames.ts";
import { type PodTemplate, podTemplate, workspaceClaim } from "../../pods/template.ts";
import type { Work } from "../executor.ts";
import type { AttachSession } from "./attach-session.ts";
import type { PodContext } from "./context.ts";
import { ATTACH_FAILED } from "./receipt.ts";

/** How arguments go into a pod and results come out. Whatever a delivery does not hear is read from the pod once it ends. */
export interface Delivery {
  /** Stores whatever the pod needs before it starts, and describes the pod. */
  prepare(context: PodContext, work: Work, attempt: number): Promise<PodTemplate>;
  /** Called each time the pod is observed. `fresh` is true just after this process requested it. */
  send(context: PodContext, work: Work, attempt: Attempt, pod: Pod, fresh: boolean): AttachSession | undefined;
}

export type DeliveryName = NonNullable<Attempt["delivery"]>;

async function filesOf(
  { values, settings }: PodContext,
  { task, service, inputs, timeout }: Work,
  attempt: number,
): Promise<CallFiles> {
  const texts = await values.texts(task.metadata.namespace, inputs);
  return callFiles({ task, attempt, service, inputs: texts, timeout, taskApiUrl: settings.taskApiUrl });
}

const attach: Delivery = {
  prepare: async ({ settings }, { service, root }) => podTemplate(service, settings, workspaceClaim(root)),
  send(context, work, { number, startedAt }, pod, fresh) {
    const prefix = framePrefix(work.task.metadata.uid, number);
    const session = context.sessions.open({
      task: work.task,
      pod,
      framePrefix: prefix,
      fresh,
      startedAt: startedAt ? Date.parse(startedAt) : undefined,
      files: () => filesOf(context, work, number),
    });
    if (session.listener.heardTooMuch) context.logs.follow(work.task, pod, prefix);
    return session;
  },
};

const mount: Delivery = {
  async prepare(context, work, attempt) {
    const { task, service, root } = work;
    const files = await filesOf(context, work, attempt);
    const sources = [];
    for (const group of packTexts(new Map([...files].map(([path, text]) => [keyOfPath(path), text])))) {
      const name = await context.values.write(task, "call", group);
      sources.push({ name, items: [...group.keys()].map((key) => ({ key, path: pathOfKey(key) })) });
    }
    return podTemplate(service, context.settings, workspaceClaim(root), {
      sources,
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
  return service.script && !failedBefore && sessions.worksIn(task.metadata.namespace)
    ? settings.pods.delivery
    : "mount";
}
