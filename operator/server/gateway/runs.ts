import { randomUUID } from "node:crypto";
import { durationMs } from "../../api/duration.ts";
import { ANNOTATION, API_VERSION, derivedName, LABEL } from "../../api/names.ts";
import { ownedMetadata } from "../../api/ownership.ts";
import { isFinished, rootOf, type Task, type Workflow } from "../../api/resources.ts";
import { STORAGE_FORMAT } from "../../api/stored.ts";
import { isJobReason, JobError } from "../../jobs/errors.ts";
import { bodyName } from "../../jobs/request.ts";
import type { Headers, Response } from "../../jobs/response.ts";
import { JOB_SERVICE } from "../../jobs/services.ts";
import type { Context } from "../../state/context.ts";
import type { Execution } from "./execution.ts";
import { instanceLabel, JobLibrary } from "./library.ts";

const INLINE_BODY_BYTES = 8192;
const CLOSING_GRACE_MS = 5000;

type Ending = Task | Workflow | JobError;

/** Runs each request as a Workflow, and waits for its answer in the cache. */
export class JobRuns {
  readonly #context: Context;
  readonly #library: JobLibrary;
  /** By namespace and run. */
  readonly #waiting = new Map<string, (ending: Ending) => void>();
  readonly #underWay = new Map<string, number>();
  /** The runs that have been answered, oldest first, by namespace. */
  readonly #kept = new Map<string, string[]>();
  readonly #unsubscribe: (() => void)[];

  constructor(context: Context) {
    this.#context = context;
    this.#library = new JobLibrary(context);
    const end = (member: Task | Workflow, ending: Ending): void =>
      this.#waiting.get(`${member.metadata.namespace}/${rootOf(member).name}`)?.(ending);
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
    if ((this.#underWay.get(namespace) ?? 0) >= maxConcurrent) {
      throw new JobError("TooManyRequests", `the account already has ${maxConcurrent} requests under way`);
    }
    this.#count(namespace, 1);
    const name = derivedName("job", execution.hint, randomUUID(), "");
    const { promise: ended, resolve } = Promise.withResolvers<Ending>();
    this.#waiting.set(`${namespace}/${name}`, resolve);
    const late = new JobError("ChainTimeout", `the chain of jobs did not finish in ${chainTimeout}`);
    const cancelTimer = clock.after(durationMs(chainTimeout), () => resolve(late));
    try {
      await this.#start(namespace, name, execution);
      onStart(name);
      const ending = await ended;
      this.#keep(namespace, name);
      return await this.#responseOf(ending);
    } finally {
      cancelTimer();
      this.#waiting.delete(`${namespace}/${name}`);
      this.#count(namespace, -1);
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

  #count(namespace: string, change: number): void {
    const count = (this.#underWay.get(namespace) ?? 0) + change;
    if (count === 0) this.#underWay.delete(namespace);
    else this.#underWay.set(namespace, count);
  }

  async #start(namespace: string, name: string, { request, body }: Execution): Promise<void> {
    const { kube, settings } = this.#context;
    const [content, inline] = [body.toString("base64"), body.length <= INLINE_BODY_BYTES];
    await this.#library.ensure(namespace);
    const run = await kube.create("Workflow", {
      apiVersion: API_VERSION,
      kind: "Workflow",
      metadata: { name, namespace, labels: { ...instanceLabel(settings), [LABEL.role]: "job" } },
      spec: {
        args: { request: JSON.stringify({ ...request, body: inline ? content : undefined }) },
        libraries: [this.#library.name],
        chain: [{ service: JOB_SERVICE }],
        timeout: settings.gateway.chainTimeout,
        ttl: settings.gateway.runTtl,
      },
    });
    if (inline) return;
    const metadata = {
      ...ownedMetadata(run, bodyName(run), { [LABEL.role]: "body" }),
      annotations: { [ANNOTATION.format]: STORAGE_FORMAT },
    };
    const draft = { apiVersion: "v1", kind: "ConfigMap", metadata, immutable: true, binaryData: { content } } as const;
    await kube.create("ConfigMap", draft);
  }

  /** Strangers can start runs, so a time to live alone would not bound what these take up. */
  #keep(namespace: string, name: string): void {
    const { kube, settings, log } = this.#context;
    const kept = [...(this.#kept.get(namespace) ?? []), name];
    for (const old of kept.splice(0, Math.max(kept.length - settings.gateway.maxKeptRuns, 0))) {
      kube.delete("Workflow", namespace, old).catch((err) => log.warn({ err, namespace, run: old }, "run not deleted"));
    }
    this.#kept.set(namespace, kept);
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
