import { createHash } from "node:crypto";

export const GROUP = "baton.dev";
export const VERSION = "v1alpha1";
export const API_VERSION = `${GROUP}/${VERSION}`;

/** The name of the built-in Library. */
export const STD = "std";
export const STD_SERVICES = [
  "sleep",
  "git_clone",
  "http",
  "download",
  "upload",
  "kubernetes_apply",
  "kubernetes_get",
  "kubernetes_patch",
  "kubernetes_delete",
];

export const LABEL = {
  /** The name of the run's root, on everything that the run creates. */
  workflow: "baton.dev/workflow",
  /** The root's UID: names are reused, so select by this. */
  run: "baton.dev/run",
  service: "baton.dev/service",
  task: "baton.dev/task",
  /** Chooses the install that handles an object; children inherit it. */
  instance: "baton.dev/instance",
  /** What a ConfigMap or pod is for. Every pod of ours has it. */
  role: "baton.dev/role",
  /** On a ServiceAccount, set to "true": services in its namespace may name it. */
  allowed: "baton.dev/allowed",
  sandbox: "baton.dev/sandbox",
  schedule: "baton.dev/schedule",
  trigger: "baton.dev/trigger",
  /** On a Schedule's run that someone started by hand: `true`. */
  manual: "baton.dev/manual",
  /** On a Schedule's run that a backfill started: the hash of its request. */
  backfill: "baton.dev/backfill",
  /** On what the operator has done with, and leaves out of its watches: the final phase, or `true` on a pod. */
  finished: "baton.dev/finished",
  /** On the Chains and Tasks of a run with `status.guarded`: the root's UID. Admission lets only the operator set it. */
  guarded: "baton.dev/guarded",
  /** On a Chain or Task that a retry has replaced: the retryCount of that retry. */
  superseded: "baton.dev/superseded",
  /** On a warm pod until a Task claims it: the hash of its spec. */
  pool: "baton.dev/pool",
} as const;

export const ANNOTATION = {
  /** The version of a ConfigMap's layout, so that later releases can tell what they are reading. */
  format: "baton.dev/format",
  attempt: "baton.dev/attempt",
  /** On a Task: the attempt that was recorded as it was created. */
  firstAttempt: "baton.dev/first-attempt",
  /** On a pod: the semaphore that it occupies until it stops, even if its Task is deleted first. */
  semaphore: "baton.dev/semaphore",
  /** On a root that is labelled finished: `status.startedAt`, so that runs can be sorted by their metadata alone. */
  startedAt: "baton.dev/started-at",
  /** On a run that a Schedule started: the instant that it is for. */
  scheduledAt: "baton.dev/scheduled-at",
  /** On a run that a Trigger started: the ID that the sender gave the delivery, if any. */
  delivery: "baton.dev/delivery",
  expiresAt: "baton.dev/expires-at",
  /** On a root: who created it. On a Schedule or Trigger: who last changed its spec. */
  submittedBy: "baton.dev/submitted-by",
  /** On a run that the operator created: the `submittedBy` of its Schedule or Trigger. */
  submittedFor: "baton.dev/submitted-for",
  /** These three are `RETRY_COUNT:NAME`, so that a name left from an earlier round is not taken for the present one. */
  cancelledBy: "baton.dev/cancelled-by",
  retriedBy: "baton.dev/retried-by",
  decidedBy: "baton.dev/decided-by",
  /** On a pod with a runtime or the launcher: the version of docs/pod-protocol.md that it speaks. Pods of version 1 have none. */
  protocol: "baton.dev/protocol",
  /** On a local run's root: its `ttl` and `ttlAfterFailure`, as JSON. They apply once its command has ended. */
  localTtl: "baton.dev/local-ttl",
  /** On a local run's pod, which has no launcher: where its program leaves each result. */
  resultSources: "baton.dev/result-sources",
  /** On a pod with a `userName`: the text of its /etc/passwd. */
  passwd: "baton.dev/passwd",
} as const;

export const MAIN_CONTAINER = "main";
export const TOKEN_AUDIENCE = "baton";
/** The service name by which an override calls the layer below it. */
export const ORIGINAL = "$orig";

export const sha256 = (text: string | Uint8Array): string => createHash("sha256").update(text).digest("hex");

const slug = (text: string, length: number): string =>
  text
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .slice(0, length)
    .replace(/^-+|-+$/g, "");

/** At most 56 characters, which leaves room for a suffix. Only the hash of the owner and key makes it unique. */
export function derivedName(runName: string, hint: string, ownerUid: string, key: string): string {
  return [slug(runName, 22), slug(hint, 20), sha256(`${ownerUid}/${key}`).slice(0, 12)].filter(Boolean).join("-");
}

/** The nearest valid label value; a service name may start or end with an underscore. */
export const labelValue = (text: string): string =>
  text
    .replace(/[^\w.-]/g, "")
    .slice(0, 63)
    .replace(/^[_.-]+|[_.-]+$/g, "");

export const podName = (taskName: string, taskUid: string, attempt: number): string =>
  taskName.length <= 56 && /-[0-9a-f]{12}$/.test(taskName) && !taskName.includes(".")
    ? `${taskName}-${attempt}`
    : `${derivedName(taskName, "", taskUid, "pod")}-${attempt}`;

/** The ConfigMap whose key `log` keeps the tail of an attempt's log. There is none for an empty log. */
export const logTailName = (pod: string): string => `${pod}-log`;

/** The ConfigMap with the log of an attempt that a worker ran. */
export const workerLogName = ({ metadata }: { metadata: { name: string; uid: string } }, attempt: number): string =>
  logTailName(podName(metadata.name, metadata.uid, attempt));
