import { timestamp } from "../../api/duration.ts";
import { ANNOTATION, LABEL, labelValue, podName } from "../../api/names.ts";
import { ownedMetadata } from "../../api/ownership.ts";
import type { Attempt, Draft, Metadata, Pod, TaskStatus } from "../../api/resources.ts";
import { withAttempt } from "../../engine/retry.ts";
import { working } from "../../engine/task-status.ts";
import { isAlreadyExists } from "../../kube/port.ts";
import type { PodTemplate } from "../../pods/template.ts";
import { classify, isRefusalWait } from "../../state/refusals.ts";
import type { TaskUpdate, Work } from "../executor.ts";
import type { PodContext } from "./context.ts";
import { chooseDelivery, DELIVERIES } from "./delivery.ts";
import { placeByWorkspace } from "./workspaces.ts";

function podMetadata(
  { task, name, service }: Work,
  status: TaskStatus,
  template: PodTemplate,
  attempt: Attempt,
): Partial<Metadata> {
  const labels = {
    ...template.labels,
    [LABEL.role]: service.script ? "script" : "container",
    [LABEL.task]: labelValue(task.metadata.name),
    [LABEL.service]: labelValue(name),
  };
  const annotations = {
    "kubectl.kubernetes.io/default-container": "main",
    ...template.annotations,
    [ANNOTATION.attempt]: String(attempt.number),
    ...(status.semaphore && { [ANNOTATION.semaphore]: status.semaphore.key }),
  };
  return { ...ownedMetadata(task, attempt.pod ?? "", labels), annotations };
}

async function createPod({ kube, pool }: PodContext, draft: Draft<Pod>, options?: { dryRun: true }): Promise<Pod> {
  try {
    return await kube.create("Pod", await placeByWorkspace(kube, draft), options);
  } catch (error) {
    if (classify(error)?.reason === "QuotaExceeded") pool.makeRoom(draft.metadata.namespace ?? "");
    throw error;
  }
}

async function requestPod(
  context: PodContext,
  work: Work,
  attempt: Attempt,
  draft: Draft<Pod>,
  warm: Pod | undefined,
): Promise<void> {
  const { pool, launches, signals, clock } = context;
  const { task } = work;
  const previousResultAt = launches.takePreviousResult(task);
  if (previousResultAt !== undefined) signals.emit("stepOverhead", (clock.now() - previousResultAt) / 1000);
  try {
    const pod = await (warm ? pool.claim(warm, draft.metadata) : createPod(context, draft));
    DELIVERIES[attempt.delivery ?? "mount"].send(context, work, attempt, pod, true);
  } catch (error) {
    // Recording the attempt has already queued the Task again, and that reconcile deals with this.
    if (!isAlreadyExists(error)) launches.errors.set(task.metadata.uid, { attempt: attempt.number, error });
  }
}

/** Records an attempt, and only then requests its pod. */
export async function launch(context: PodContext, work: Work, status: TaskStatus, number: number): Promise<TaskUpdate> {
  const { pool, launches, sandboxPolicies, clock } = context;
  const { name, namespace, uid } = work.task.metadata;
  launches.errors.delete(uid);
  const delivery = chooseDelivery(context, work);
  const template = await DELIVERIES[delivery].prepare(context, work, number);
  const warm = delivery === "attach" ? pool.reserve(namespace, template) : undefined;
  const pod = warm?.metadata.name ?? podName(name, uid, number);
  const attempt: Attempt = { number, pod, delivery, warm: warm && true, createdAt: timestamp(clock.now()) };
  const draft: Draft<Pod> = {
    apiVersion: "v1",
    kind: "Pod",
    metadata: podMetadata(work, status, template, attempt),
    spec: template.spec,
  };
  if (!warm && work.service.sandbox) await sandboxPolicies.ensure(namespace);
  // While a quota is full, this keeps each try from being recorded and taken back.
  if (!warm && isRefusalWait(status.reason)) await createPod(context, draft, { dryRun: true });
  return {
    status: withAttempt(working(status), attempt),
    afterwards: () => requestPod(context, work, attempt, draft, warm),
  };
}
