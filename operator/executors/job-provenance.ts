import { durationMs } from "../api/duration.ts";
import { canonicalJson } from "../api/json.ts";
import {
  type Chain,
  ownerOf,
  type Runnable,
  rootOf,
  type Task,
  type ValueRef,
  type ValueRefs,
} from "../api/resources.ts";
import { JobError } from "../jobs/errors.ts";
import type { Keyring } from "../jobs/keyring.ts";
import { type JobRequest, parseRequest } from "../jobs/request.ts";
import { JOB_SERVICE, libraryName, NODES_PARAMS, NODES_SERVICE } from "../jobs/services.ts";
import { requestStatement, SIGNATURE_ANNOTATION, servicesDigest } from "../jobs/signed-request.ts";
import { type ChainRequest, childName } from "../state/children.ts";
import type { Context } from "../state/context.ts";

/** How long after creating a Workflow the gateway may take to sign it. */
const SIGNING_MS = 30_000;
/** How long replicas of a release that does not sign may go on serving beside one that does. */
const ROLLOUT_MS = 60_000;

const createdAt = (object: Runnable): number => Date.parse(object.metadata.creationTimestamp ?? "");

/** Where each value is, without the notes on where it came from. */
const placesOf = (refs: ValueRefs | undefined, names: readonly string[]): unknown[] =>
  names.map((name) => {
    const { json, configMap, key, index } = refs?.[name] ?? {};
    return { json, configMap, key, index };
  });

const foreign = ({ kind, metadata }: Runnable): JobError =>
  new JobError("Forbidden", `${kind} ${metadata.name} was not made by the operator for this job`);

/**
 * A job reads and writes objects with the operator's rights, while anyone who may create Baton resources can make a
 * Workflow, or add a Chain or a Task to someone else's. So whatever steers a job is checked here first: its request,
 * its services, the Chains that carry its plans, and the Tasks whose output can ask for the next job.
 */
export class Provenance {
  readonly #context: Context;
  readonly #keyring: Keyring;
  readonly #task: Task;
  readonly #root: Runnable;

  constructor(context: Context, keyring: Keyring, task: Task, root: Runnable) {
    this.#context = context;
    this.#keyring = keyring;
    this.#task = task;
    this.#root = root;
  }

  /** The request that the gateway made for this Task. */
  async request(): Promise<JobRequest> {
    const root = this.#root;
    const notTheGateways = new JobError(
      "Forbidden",
      "only a request that the job gateway signed for this run can start a job",
    );
    if (root.kind !== "Workflow" || !this.#isFirstStep()) throw notTheGateways;
    const request = parseRequest(root.spec.args?.request);
    if (!(await this.#isSigned(request)) && !(await this.#spansUpgrade())) throw notTheGateways;
    const catalog = [...(await this.#context.values.catalog(root))];
    const services = servicesDigest(catalog.map(([name, layers]) => [name, layers.map(({ service }) => service)]));
    if (services === request.services || (await this.#spansUpgrade())) return request;
    throw new JobError(
      "Unavailable",
      `the Library ${libraryName(this.#context.settings)} was changed as the job started`,
    );
  }

  /** The input `signature` of a Chain that is about to be created. */
  async signChain({ name, placement, steps, inputs }: ChainRequest): Promise<ValueRef> {
    const signature = await this.#keyring.sign(this.#chainStatement(name, placement.index, steps, inputs));
    return { json: JSON.stringify(signature), origin: "inject" };
  }

  async requireOwnChain(chain: Chain): Promise<void> {
    const { lineage, steps, inputs } = chain.spec;
    const statement = this.#chainStatement(chain.metadata.name, lineage?.index, steps, inputs);
    const signature = inputs?.signature?.json?.slice(1, -1);
    const signed = this.#isOfThisRun(chain) && (await this.#keyring.verify(statement, signature));
    if (!signed && !(await this.#spansUpgrade())) throw foreign(chain);
  }

  /** The Task that ran a Chain's pod, if the cache has it. It must be the call that the Chain asked for. */
  podTaskOf(chain: Chain): Runnable | undefined {
    const { cache } = this.#context;
    const callOf = (refs?: ValueRefs): string => canonicalJson(placesOf(refs, NODES_PARAMS));
    const [task, other] = cache.children(chain).members.values();
    if (!task) return undefined;
    // A Chain under the Task could supply its results, as a hand-over.
    const [stray = other] = cache.children(task).members.values();
    if (stray) throw foreign(stray);
    const isTheCall =
      task.kind === "Task" &&
      task.spec.service === NODES_SERVICE &&
      callOf(task.spec.inputs) === callOf(chain.spec.inputs);
    if (!isTheCall || !this.#isOfThisRun(task)) throw foreign(task);
    return task;
  }

  #chainStatement(name: string, index: number | undefined, steps: unknown, inputs: ValueRefs | undefined): object {
    const places = placesOf(inputs, ["plan", ...NODES_PARAMS]);
    return { about: "chain", task: this.#task.metadata.uid, name, index, steps, places };
  }

  #isOfThisRun(member: Runnable): boolean {
    return rootOf(member).uid === this.#root.metadata.uid;
  }

  /** Only one Task can have the name of the Workflow's first step, so a request runs once. */
  #isFirstStep(): boolean {
    const { namespace, name } = this.#task.metadata;
    const owner = ownerOf(this.#task);
    const main = owner?.kind === "Chain" ? this.#context.cache.find(namespace, owner) : undefined;
    if (owner?.kind === "Chain" && !main) throw new Error(`Chain ${owner.name} is not in the cache`);
    return (
      main?.metadata.name === childName(this.#root, "chain", "main") && name === childName(main, JOB_SERVICE, "0/0")
    );
  }

  async #isSigned(request: JobRequest): Promise<boolean> {
    if (request.services === undefined) return false;
    const { kube, clock } = this.#context;
    const { namespace, name } = this.#root.metadata;
    const signatureOn = (run?: Runnable): string | undefined => run?.metadata.annotations?.[SIGNATURE_ANNOTATION];
    const signature = signatureOn(this.#root) ?? signatureOn(await kube.get("Workflow", namespace, name));
    // Any error but a JobError has the Task reconciled again.
    if (!signature && clock.now() < createdAt(this.#root) + SIGNING_MS)
      throw new Error("the request is not signed yet");
    return this.#keyring.verify(requestStatement(this.#root), signature);
  }

  /**
   * Whether a release that signs nothing may have begun this run: it was made around the time that signing began, in
   * an account that ran jobs before then, and its time has not run out. Users cannot backdate either object.
   */
  async #spansUpgrade(): Promise<boolean> {
    const { cache, clock, settings } = this.#context;
    const library = cache.Library.get(this.#root.metadata.namespace, libraryName(settings));
    if (!library || clock.now() > createdAt(this.#root) + durationMs(settings.gateway.chainTimeout)) return false;
    // The gateway publishes its key as it starts, which may be just now.
    if (settings.gateway.enabled) await this.#keyring.publish();
    const since = await this.#keyring.signingSince();
    return Date.parse(library.metadata.creationTimestamp ?? "") < since && createdAt(this.#root) < since + ROLLOUT_MS;
  }
}
