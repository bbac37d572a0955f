import { durationMs } from "../api/duration.ts";
import { sha256 } from "../api/names.ts";
import { reportedReason } from "../api/reasons.ts";
import { type Chain, isFinished, phaseOf, type Task, type ValueRef } from "../api/resources.ts";
import { ValueLost } from "../api/stored.ts";
import { failure, type Progress } from "../engine/progress.ts";
import { failedInEarlierRound } from "../engine/retry.ts";
import { Access } from "../jobs/access.ts";
import { Account } from "../jobs/account.ts";
import { callFor } from "../jobs/call.ts";
import { type Group, parseJob } from "../jobs/description.ts";
import { requestEnvironment } from "../jobs/environment.ts";
import { JobError } from "../jobs/errors.ts";
import { planHop, withImage } from "../jobs/hop.ts";
import { Keyring } from "../jobs/keyring.ts";
import { JOB_LIMITS, requireAtMost } from "../jobs/limits.ts";
import { type NodeOutcomes, objectsWritten, parseOutcomes } from "../jobs/outcome.ts";
import { type Batch, Layout, type Plan } from "../jobs/plan.ts";
import { bodyName, isAnonymous, type JobRequest } from "../jobs/request.ts";
import { nextJobIn, partsOf, respond } from "../jobs/response.ts";
import { NODES_SERVICE } from "../jobs/services.ts";
import { contentOf } from "../jobs/storage-format.ts";
import { type ChainRequest, childName, createChain, reopenChild } from "../state/children.ts";
import type { Context } from "../state/context.ts";
import type { Executor, Work } from "./executor.ts";
import { Provenance } from "./job-provenance.ts";
import { withoutPod } from "./without-pod.ts";

interface Hop {
  plan: Plan;
  layout: Layout;
  /** Where the plan is stored, once a Chain has it. */
  ref?: ValueRef;
}

const RUNNING: Progress = { state: "running" };

/**
 * One reconcile of a job Task. The Task owns one Chain per pod, numbered in order, and each carries the plan of its
 * job. So the last Chain says how far the request has come, and a repeated pass arrives at the same names.
 */
class JobPass {
  readonly #context: Context;
  readonly #task: Task;
  readonly #request: JobRequest;
  readonly #provenance: Provenance;
  readonly #account: Account;
  readonly #access: Access;
  readonly #chains = new Map<number, Chain>();
  #body?: Promise<Buffer>;

  constructor(context: Context, task: Task, request: JobRequest, provenance: Provenance) {
    this.#context = context;
    this.#provenance = provenance;
    this.#task = task;
    this.#request = request;
    this.#account = new Account(context, task.metadata.namespace);
    this.#access = new Access(this.#account, request.grant);
  }

  async advance(): Promise<Progress> {
    for (const child of [...this.#context.cache.children(this.#task).members.values()]) {
      if (child.kind === "Chain") await this.#adopt(child);
    }
    const last = this.#chains.get(Math.max(...this.#chains.keys()));
    if (last) return this.#continue(await this.#hopOf(last));
    const { job, image } = this.#request;
    return this.#begin(withImage(parseJob(job, this.#account.name), image, this.#account.name));
  }

  async #adopt(chain: Chain): Promise<Chain> {
    await this.#provenance.requireOwnChain(chain);
    this.#chains.set(chain.spec.lineage?.index ?? 0, chain);
    return chain;
  }

  async #hopOf({ spec }: Chain): Promise<Hop> {
    const ref = spec.inputs?.plan ?? {};
    const plan = (await this.#context.values.value(this.#account.name, ref)) as unknown as Plan;
    return { plan, layout: new Layout(plan, this.#context.settings.gateway.maxNodes), ref };
  }

  async #begin(groups: Group[], previous?: Hop): Promise<Progress> {
    const limits = this.#context.settings.gateway;
    const plan = await planHop(this.#access, groups, limits, previous);
    const layout = new Layout(plan, limits.maxNodes);
    // The first Chain fixes the plan. If it was there already, its plan counts and this one does not.
    const first = await this.#launch({ plan, layout }, layout.waves[0]?.[0] as Batch, new Map());
    return this.#continue(await this.#hopOf(first));
  }

  async #continue(hop: Hop): Promise<Progress> {
    const { waves, nodes } = hop.layout;
    const current = waves.findLastIndex((wave) => wave.some(({ index }) => this.#chains.has(index)));
    const [wave = [], next] = waves.slice(current);
    await this.#launchMissing(hop, wave, waves.slice(0, current).flat());
    const held = await this.#heldUp(wave);
    if (held) return held;
    const done = waves.slice(0, current + 1).flat();
    await this.#store(wave);
    if (next) {
      await this.#launchMissing(hop, next, done);
      return RUNNING;
    }
    const outcomes = await this.#outcomes(done);
    const parts = partsOf(nodes, outcomes);
    const job = nextJobIn(parts);
    if (job !== undefined) return this.#begin(parseJob(job, this.#account.name), hop);
    const { status, headers, body } = respond(parts, nodes, outcomes);
    requireAtMost("the response", body.length, JOB_LIMITS.objectBytes);
    const results = Object.entries({ status, headers, body: body.toString("base64") });
    return { state: "succeeded", results: new Map(results.map(([name, value]) => [name, JSON.stringify(value)])) };
  }

  /** Why the job cannot go on yet. Undefined once every pod of the wave has succeeded. */
  async #heldUp(wave: readonly Batch[]): Promise<Progress | undefined> {
    const round = this.#task.status?.round ?? 0;
    const chains = wave.map(({ index }) => this.#chains.get(index) as Chain);
    for (const chain of chains.filter((each) => isFinished(each) && phaseOf(each) !== "Succeeded")) {
      if (failedInEarlierRound(chain, round)) await reopenChild(this.#context, chain, round);
      else {
        const { reason, message } = chain.status?.cause ?? chain.status ?? {};
        return failure("NodeFailed", reason === "Error" ? `${message}` : `${reason}: ${message}`, chain.status?.cause);
      }
    }
    return chains.every((chain) => phaseOf(chain) === "Succeeded") ? undefined : RUNNING;
  }

  async #launchMissing(hop: Hop, wave: readonly Batch[], earlier: readonly Batch[]): Promise<void> {
    const missing = wave.filter(({ index }) => !this.#chains.has(index));
    if (missing.length === 0) return;
    const outcomes = await this.#outcomes(earlier);
    for (const batch of missing) await this.#launch(hop, batch, outcomes);
  }

  async #launch({ plan, layout, ref }: Hop, batch: Batch, outcomes: NodeOutcomes): Promise<Chain> {
    const { settings, values } = this.#context;
    const account = this.#account.name;
    const call = await callFor(
      {
        account,
        access: this.#access,
        layout,
        outcomes,
        env: requestEnvironment(this.#request.env, plan.hop, account),
        seconds: durationMs(settings.gateway.jobTimeout) / 1000,
        body: () => this.#bodyFor(plan),
      },
      batch,
    );
    const inputs = await values.store(
      this.#task,
      ref ? call : new Map(call).set("plan", JSON.stringify(plan)),
      "inject",
    );
    const { index, group } = batch;
    const chain: ChainRequest = {
      name: childName(this.#task, group.name, `job/${index}`),
      placement: { role: "child", index, attempt: this.#task.status?.attempts?.at(-1)?.number },
      retryCount: this.#task.status?.round,
      steps: [{ name: group.name.replaceAll(".", "-").replace(/^\d/, "_$&").slice(0, 63), service: NODES_SERVICE }],
      inputs: ref ? { ...inputs, plan: ref } : inputs,
    };
    const signed = { ...chain, inputs: { ...chain.inputs, signature: await this.#provenance.signChain(chain) } };
    // Someone else may have taken the name first.
    return this.#adopt(await createChain(this.#context, this.#task, signed));
  }

  async #bodyFor({ bodyTaken }: Plan): Promise<Buffer> {
    if (bodyTaken) return Buffer.of();
    this.#body ??= this.#readBody();
    return this.#body;
  }

  async #readBody(): Promise<Buffer> {
    if (this.#request.body !== undefined) return Buffer.from(this.#request.body, "base64");
    const stored = await this.#context.kube.get("ConfigMap", this.#account.name, bodyName(this.#task));
    // The gateway writes it just after the Workflow. The pass is tried again, until the Task's timeout.
    if (!stored) throw new Error("the request's body has not been stored yet");
    const body = contentOf(stored);
    if (sha256(body) === this.#request.env.BATON_BODY_SHA256) return body;
    throw new JobError("Forbidden", `ConfigMap ${stored.metadata.name} does not hold the body of this request`);
  }

  /** The ConfigMap with a pod's report. */
  #resultsOf({ index }: Batch): string {
    const name = this.#provenance.podTaskOf(this.#chains.get(index) as Chain)?.status?.resultsRefs?.[0];
    if (!name) throw new Error(`the results of pod ${index} are not in the cache yet`);
    return name;
  }

  async #outcomes(batches: readonly Batch[]): Promise<NodeOutcomes> {
    const read = batches.map(async (batch) => {
      const ref = { configMap: this.#resultsOf(batch), key: "nodes" };
      return [...parseOutcomes(batch.nodes, await this.#context.values.value(this.#account.name, ref))];
    });
    return new Map((await Promise.all(read)).flat());
  }

  async #store(wave: readonly Batch[]): Promise<void> {
    for (const batch of wave) {
      const objects = objectsWritten(batch.nodes, await this.#outcomes([batch]));
      if (objects.length === 0) continue;
      for (const { container } of objects) await this.#access.require("write", container);
      const results = await this.#context.kube.get("ConfigMap", this.#account.name, this.#resultsOf(batch));
      await this.#account.putObjects(objects, {
        unlessAfter: results?.metadata.resourceVersion,
        anonymous: isAnonymous(this.#request.grant),
      });
    }
  }
}

/** The body of a service with `builtin: job`. It is called whenever the Task or one of its Chains has changed. */
export async function advanceJob(
  context: Context,
  keyring: Keyring,
  { task, root }: Pick<Work, "task" | "root">,
): Promise<Progress> {
  try {
    const provenance = new Provenance(context, keyring, task, root);
    return await new JobPass(context, task, await provenance.request(), provenance).advance();
  } catch (error) {
    if (error instanceof JobError) return failure(reportedReason(error.reason), error.message);
    if (error instanceof ValueLost) return failure("ValueLost", error.message);
    throw error;
  }
}

export function jobExecutor(context: Context): Executor {
  const keyring = new Keyring(context);
  return withoutPod(
    context,
    (service) => service.builtin === "job",
    (work) => advanceJob(context, keyring, work),
  );
}
