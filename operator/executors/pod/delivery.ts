import type { Attempt } from "../../api/resources.ts";
import { packTexts } from "../../api/stored.ts";
import { type CallFiles, callFiles, callLine, keyOfPath, pathOfKey } from "../../pods/call.ts";
import { framePrefix } from "../../pods/frames.ts";
import { type PodTemplate, podTemplate, workspaceClaim } from "../../pods/template.ts";
import type { Work } from "../executor.ts";
import type { Session } from "./attach-sessions.ts";
import type { PodContext } from "./context.ts";

/** How arguments go into a pod and results come out. Whatever a delivery does not hear is read from the pod once it ends. */
export interface Delivery {
  /** Stores whatever the pod needs before it starts, and describes the pod. */
  prepare(context: PodContext, work: Work, attempt: number): Promise<PodTemplate>;
  /** Called each time the pod is observed. `fresh` is true just after this process requested it. */
  send(context: PodContext, work: Work, attempt: Attempt, fresh: boolean): Session | undefined;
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
  send: (context, work, { number, pod = "" }, fresh) =>
    context.sessions.send({
      task: work.task,
      pod,
      framePrefix: framePrefix(work.task.metadata.uid, number),
      fresh,
      line: async () => callLine(await filesOf(context, work, number)),
    }),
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
  send: () => undefined,
};

export const DELIVERIES: Record<DeliveryName, Delivery> = { attach, mount };

export const ATTACH_FAILED = "AttachFailed";

export function chooseDelivery({ settings, sessions }: PodContext, { task, service }: Work): DeliveryName {
  const failedBefore = task.status?.attempts?.some(({ reason }) => reason === ATTACH_FAILED);
  return service.script && !failedBefore && sessions.worksIn(task.metadata.namespace)
    ? settings.pods.delivery
    : "mount";
}
