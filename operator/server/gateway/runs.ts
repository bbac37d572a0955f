import { randomUUID } from "node:crypto";
import { durationMs } from "../../api/duration.ts";
import { ANNOTATION, API_VERSION, derivedName, LABEL } from "../../api/names.ts";
import { ownedMetadata } from "../../api/ownership.ts";
import { isFinished, rootOf, type Task, type Workflow } from "../../api/resources.ts";
import { STORAGE_FORMAT } from "../../api/stored.ts";
import { isJobReason, JobError } from "../../jobs/errors.ts";
import type { Keyring } from "../../jobs/keyring.ts";
import { bodyName, isAnonymous } from "../../jobs/request.ts";
import type { Headers, Response } from "../../jobs/response.ts";
import { JOB_SERVICE } from "../../jobs/services.ts";
import { requestStatement, SIGNATURE_ANNOTATION } from "../../jobs/signed-request.ts";
import type { Context } from "../../state/context.ts";
import { startedBy } from "../../state/people.ts";
import { shareOf } from "./callers.ts";
import type { Execution } from "./execution.ts";
import { instanceLabel, JobLibrary } from "./library.ts";

const INLINE_BODY_BYTES = 8192;
const CLOSING_GRACE_MS = 5000;

type Ending = Task | Workflow | JobError;

/** Runs each request as a Workflow, and waits for its answer in the cache. */
export class JobRuns {
  readonly #context: Context;
  readonly #library: JobLibrary;
  readonly #keyring: Keyring;
  /** By namespace and run. */
  readonly #waiting = new Map<string, (ending: Ending) => void>();
  /** By `shareOf`. */
  readonly #underWay = new Map<string, number>();
  /** The runs that have been answered, oldest first, by `shareOf`. */
  readonly #kept = new Map<string, string[]>();
  readonly #unsubscribe: (() => void)[];

  constructor(context: Context, keyring: Keyring) {
    this.#context = context;
    this.#keyring = keyring;
    this.#library = new JobLibrary(context);
    const end = (member: Task | Workflow, ending: Ending): void => {
      const { kind, name } = rootOf(member);
      // Anyone can apply a Task or a Chain under the same name as a request's Workflow.
      if (kind === "Workflow") this.#waiting.get(`${member.metadata.namespace}/${name}`)?.(ending);
    };
    this.#unsubscribe = [
      // The job's Task has the answer two status writes before its Workflow does.
      context.cache.Task.onChange((_before, task) => {
        if (task?.spec.service === JOB_SERVICE && isFinished(task)) end(task, task);
      }),
      context.cache.Workflow.onChange((before, run) => {
        if (run && isFinished(run)) end(run, run);
        if (before && !run) end(before, new JobError("RunFailed", "the run was deleted"));
      }),
    ];
  }

  /** `onStart` hears the run's ID once it exists. */
  async run(namespace: string, execution: Execution, onStart: (id: string) => void): Promise<Response> {
    const { settings, clock } = this.#context;
    const { maxConcurrent, chainTimeout } = settings.gateway;
    const anonymous = isAnonymous(execution.request.grant);
    const share = shareOf({ account: namespace, anonymous });
    if ((this.#underWay.get(share) ?? 0) >= maxConcurrent) {
      const requests = anonymous ? "anonymous requests" : "requests";
      throw new JobError("TooManyRequests", `the account already has ${maxConcurrent} ${requests} under way`);
    }
    this.#count(share, 1);
    const name = derivedName("job", execution.hint, randomUUID(), "");
    const { promise: ended, resolve } = Promise.withResolvers<Ending>();
    this.#waiting.set(`${namespace}/${name}`, resolve);
    const late = new JobError("ChainTimeout", `the chain of jobs did not finish in ${chainTimeout}`);
    const cancelTimer = clock.after(durationMs(chainTimeout), () => resolve(late));
    try {
      await this.#start(namespace, name, execution);
      onStart(name);
      const ending = await ended;
      this.#keep(share, namespace, name);
      return await this.#responseOf(ending);
    } finally {
      cancelTimer();
      this.#waiting.delete(`${namespace}/${name}`);
      this.#count(share, -1);
    }
  }

  /** Gives requests under way a moment to finish. Their runs go on in any case. */
  async close(): Promise<void> {
    const closing = new JobError("Unavailable", "the gateway is shutting down; the run goes on");
    const giveUp = (): void => {
      for (const end of this.#waiting.values()) end(closing);
      for (const unsubscribe of this.#unsubscribe) unsubscribe();
    };
    if (this.#waiting.size === 0) giveUp();
    else setTimeout(giveUp, CLOSING_GRACE_MS).unref();
  }

  #count(share: string, change: number): void {
    const count = (this.#underWay.get(share) ?? 0) + change;
    if (count === 0) this.#underWay.delete(share);
    else this.#underWay.set(share, count);
  }

  async #start(namespace: string, name: string, { request, body, submitter }: Execution): Promise<void> {
    const { kube, settings } = this.#context;
    const [content, inline] = [body.toString("base64"), body.length <= INLINE_BODY_BYTES];
    await Promise.all([this.#library.ensure(namespace), this.#keyring.publish()]);
    const run = await kube.create("Workflow", {
      apiVersion: API_VERSION,
      kind: "Workflow",
      metadata: {
        name,
        namespace,
        labels: { ...instanceLabel(settings), [LABEL.role]: "job" },
        annotations: startedBy(settings, submitter),
      },
      spec: {
        args: {
          request: JSON.stringify({ ...request, services: this.#library.digest, body: inline ? content : undefined }),
        },
        libraries: [this.#library.name],
        chain: [{ service: JOB_SERVICE }],
        timeout: settings.gateway.chainTimeout,
        ttl: settings.gateway.runTtl,
      },
    });
    await Promise.all([this.#sign(run), inline || this.#storeBody(run, content)]);
  }

  async #sign(run: Workflow): Promise<void> {
    const { namespace, name, uid } = run.metadata;
    const annotations = { [SIGNATURE_ANNOTATION]: await this.#keyring.sign(requestStatement(run)) };
    await this.#context.kube.patch("Workflow", namespace, name, { metadata: { uid, annotations } });
  }

  async #storeBody(run: Workflow, content: string): Promise<void> {
    const metadata = {
      ...ownedMetadata(run, bodyName(run), { [LABEL.role]: "body" }),
      annotations: { [ANNOTATION.format]: STORAGE_FORMAT },
    };
    const draft = { apiVersion: "v1", kind: "ConfigMap", metadata, immutable: true, binaryData: { content } } as const;
    await this.#context.kube.create("ConfigMap", draft);
  }

  /** Anyone can start a public app's runs, so a time to live alone would not bound what these take up. */
  #keep(share: string, namespace: string, name: string): void {
    const { kube, settings, log } = this.#context;
    const kept = [...(this.#kept.get(share) ?? []), name];
    for (const old of kept.splice(0, Math.max(kept.length - settings.gateway.maxKeptRuns, 0))) {
      kube.delete("Workflow", namespace, old).catch((err) => log.warn({ err, namespace, run: old }, "run not deleted"));
    }
    this.#kept.set(share, kept);
  }

  async #responseOf(ending: Ending): Promise<Response> {
    if (ending instanceof JobError) throw ending;
    const { metadata, status = {} } = ending;
    if (status.phase !== "Succeeded") {
      const own = ending.kind === "Task" ? status : (status.cause ?? status);
      const { reason = "", message = "" } = own;
      throw isJobReason(reason) ? new JobError(reason, message) : new JobError("RunFailed", `${reason}: ${message}`);
    }
    const configMap = status.resultsRefs?.at(-1);
    const result = async (key: string): Promise<unknown> =>
      status.results?.[key] ?? JSON.parse(await this.#context.values.text(metadata.namespace, { configMap, key }));
    const [code, headers, body] = await Promise.all(["status", "headers", "body"].map(result));
    return { status: code as number, headers: headers as Headers, body: Buffer.from(body as string, "base64") };
  }
}
