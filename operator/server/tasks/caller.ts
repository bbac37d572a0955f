import { LRUCache } from "lru-cache";
import * as z from "zod";
import { callTokenHash, taskOfCallToken } from "../../api/call-token.ts";
import { ANNOTATION, LABEL, sha256, TOKEN_AUDIENCE } from "../../api/names.ts";
import { type Attempt, isFinished, ownerOf, type Pod, type Runnable, rootOf, type Task } from "../../api/resources.ts";
import type { Catalog } from "../../api/stored.ts";
import { type Target, targetAt } from "../../engine/catalog.ts";
import { openAttempt } from "../../engine/retry.ts";
import { KINDS } from "../../kube/port.ts";
import type { Context } from "../../state/context.ts";
import { HttpError } from "../http-error.ts";

/** The attempt that a request comes from. */
export interface CallingTask {
  task: Task;
  attempt: number;
  root: Runnable;
  catalog: Catalog;
  target: Target;
}

interface PodIdentity {
  namespace: string;
  name: string;
  uid: string;
}

const REVIEW_KEPT_MS = 30_000;
const POD_NAME = "authentication.kubernetes.io/pod-name";
const POD_UID = "authentication.kubernetes.io/pod-uid";

const podBoundReview = z.object({
  authenticated: z.literal(true),
  audiences: z.array(z.string()).refine((audiences) => audiences.includes(TOKEN_AUDIENCE)),
  user: z.object({
    username: z.string().startsWith("system:serviceaccount:"),
    extra: z.object({ [POD_NAME]: z.tuple([z.string()]), [POD_UID]: z.tuple([z.string()]) }),
  }),
});

const unauthorized = (): HttpError =>
  new HttpError(401, "Unauthorized", "send the token in $BATON_TOKEN_FILE as `Authorization: Bearer TOKEN`");

const currentAttempt = (task: Task): Attempt | undefined =>
  task.status?.ending || isFinished(task) ? undefined : openAttempt(task.status ?? {});

function isCurrentAttempt(task: Task, { metadata }: Pod): boolean {
  const attempt = currentAttempt(task);
  return attempt?.pod === metadata.name && metadata.annotations?.[ANNOTATION.attempt] === `${attempt.number}`;
}

/** Follows a token to its pod, and the pod to the Task that it is the current attempt of. */
export class CallingTasks {
  readonly #context: Context;
  readonly #reviewed = new LRUCache<string, PodIdentity, string>({
    max: 10_000,
    ttl: REVIEW_KEPT_MS,
    ignoreFetchAbort: true,
    fetchMethod: (_hash, _stale, { context: token }) => this.#review(token),
  });

  constructor(context: Context) {
    this.#context = context;
  }

  async identify(authorization: string | undefined, use: "children" | "files" = "children"): Promise<CallingTask> {
    const token = /^Bearer +(\S+)$/i.exec(authorization ?? "")?.[1];
    if (!token) throw unauthorized();
    const task = (await this.#taskOfCall(token)) ?? (await this.#taskOfPod(token));
    const { kind, name, uid } = rootOf(task);
    const root = await this.#read(
      kind,
      task.metadata.namespace,
      name,
      (it) => it.metadata.uid === uid && !!it.status?.catalog,
    );
    if (!root || root.metadata.deletionTimestamp) throw new HttpError(403, "Forbidden", `run ${name} has been deleted`);
    const catalog = await this.#context.values.catalog(root);
    const target = targetAt(catalog, task.spec.service ?? "", task.spec.layer);
    const mayCall = target?.service.children || (use === "files" && target && !target.service.sandbox);
    if (!target || !mayCall) {
      throw new HttpError(403, "ChildrenNotAllowed", `service ${task.spec.service} does not have "children: true"`);
    }
    return { task, attempt: task.status?.attempts?.at(-1)?.number ?? 0, root, catalog, target };
  }

  async #review(token: string): Promise<PodIdentity | undefined> {
    const { status } = await this.#context.kube.create("TokenReview", {
      apiVersion: KINDS.TokenReview.apiVersion,
      kind: "TokenReview",
      metadata: {},
      spec: { token, audiences: [TOKEN_AUDIENCE] },
    });
    const user = podBoundReview.safeParse(status).data?.user;
    if (!user) return undefined;
    return { namespace: user.username.split(":")[2] ?? "", name: user.extra[POD_NAME][0], uid: user.extra[POD_UID][0] };
  }

  /** Nothing if the token is not of the kind that a worker gets with each call. */
  async #taskOfCall(token: string): Promise<Task | undefined> {
    const { namespace = "", name } = taskOfCallToken(token) ?? {};
    if (!name) return undefined;
    const { watchNamespaces, instance } = this.#context.settings;
    const isCurrent = (task: Task): boolean => currentAttempt(task)?.tokenHash === callTokenHash(token);
    const isWatched = watchNamespaces.length === 0 || watchNamespaces.includes(namespace);
    const task = isWatched ? await this.#read("Task", namespace, name, isCurrent) : undefined;
    if (task && (task.metadata.labels?.[LABEL.instance] ?? "") === instance) return task;
    throw new HttpError(403, "Forbidden", "the token is not that of a call under way in this install");
  }

  async #taskOfPod(token: string): Promise<Task> {
    const identity = await this.#reviewed.fetch(sha256(token), { context: token });
    if (!identity) throw unauthorized();
    const { namespace, name, uid } = identity;
    const { watchNamespaces, instance } = this.#context.settings;
    const refusal = (): HttpError =>
      new HttpError(403, "Forbidden", `pod ${name} is not the current attempt of a Task of this install`);
    if (watchNamespaces.length > 0 && !watchNamespaces.includes(namespace)) throw refusal();
    const pod = await this.#read(
      "Pod",
      namespace,
      name,
      (it) => it.metadata.uid === uid && ownerOf(it)?.kind === "Task",
    );
    const owner = pod && ownerOf(pod);
    if (!owner) throw refusal();
    const isOwner = (task: Task): boolean => task.metadata.uid === owner.uid && isCurrentAttempt(task, pod);
    const task = await this.#read("Task", namespace, owner.name, isOwner);
    if (!task || (task.metadata.labels?.[LABEL.instance] ?? "") !== instance) throw refusal();
    return task;
  }

  /** The cache may lag, so only the API server's word is a reason to refuse. */
  async #read<K extends "Pod" | Runnable["kind"], T extends Extract<Pod | Runnable, { kind: K }>>(
    kind: K,
    namespace: string,
    name: string,
    fits: (object: T) => boolean,
  ): Promise<T | undefined> {
    const cached = this.#context.cache[kind].get(namespace, name) as T | undefined;
    if (cached && fits(cached)) return cached;
    const current = (await this.#context.kube.get(kind, namespace, name)) as T | undefined;
    return current && fits(current) ? current : undefined;
  }
}
