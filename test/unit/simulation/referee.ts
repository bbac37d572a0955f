import { latestAttempt } from "../../../operator/api/first-attempt.ts";
import { canonicalJson, type JsonObject } from "../../../operator/api/json.ts";
import { ANNOTATION, LABEL } from "../../../operator/api/names.ts";
import {
  type ConfigMap,
  hasWorkLeft,
  isFinal,
  lineageOf,
  ownerOf,
  type Pod,
  type Runnable,
  rootOf,
  type Task,
} from "../../../operator/api/resources.ts";
import { isLabelledFinished } from "../../../operator/state/finished.ts";
import { type Behaviour, callId, isBrokenFor, resultsOf } from "./behaviour.ts";
import { evaluate } from "./evaluate.ts";
import { judgeCompositeFinally, judgeFinallyArguments } from "./finally-rules.ts";
import { FINALLY_SERVICE, type Program, SEMAPHORES } from "./generate.ts";
import { playParent } from "./parent.ts";
import type { Call, Script } from "./simulated-node.ts";
import { failureBefore } from "./withdrawal-rules.ts";
import type { World } from "./world.ts";

const SCRIPTED = "scripted failure";
/** A container whose log could not be read has only its exit code to show. */
const isScripted = (message = ""): boolean => message.includes(SCRIPTED) || message === "exit code 1";

/** Plays the scripts, sees every change and call as it happens, and notes each rule that is broken. */
export class Referee {
  /** The runs that someone has retried by hand. */
  readonly repaired = new Set<string>();
  readonly deletedRuns = new Set<string>();
  readonly calls: Call[] = [];
  readonly working = new Set<Call>();
  /** The calls that did all their work, whether it succeeded or failed. */
  readonly finished = new Set<Call>();
  readonly #world: World;
  readonly #program: Program;
  /** For each run. */
  readonly #allowedCalls = new Map<string, Set<string>>();
  readonly #latest = new Map<string, Runnable>();
  readonly #deleted = new Set<string>();
  readonly #podOfAttempt = new Map<string, string>();
  readonly #firstInPlace = new Map<string, string>();
  /** For each Task, its last attempt when it last ended. A Task that is reopened starts its script afresh. */
  readonly #endedAtAttempt = new Map<string, number>();
  /** For each Task whose latest attempt came too late, the failure that it came after. */
  readonly #overtaken = new Map<string, Runnable | undefined>();
  #changed = Promise.withResolvers<void>();

  constructor(world: World, program: Program) {
    this.#world = world;
    this.#program = program;
  }

  /** Resolves at the next change to any Workflow, Chain or Task. */
  change(): Promise<void> {
    return this.#changed.promise;
  }

  latest(kind: string, name: string): Runnable | undefined {
    return this.#latest.get(`${kind}/${name}`);
  }

  all(): Runnable[] {
    return [...this.#latest.values()].filter(({ metadata }) => !this.#deleted.has(metadata.uid));
  }

  ofRun(name: string): Runnable[] {
    return this.all().filter((object) => rootOf(object).name === name);
  }

  /** Nearest first. */
  ancestors(object: Runnable): Runnable[] {
    const { kind = "", name = "" } = ownerOf(object) ?? {};
    const owner = this.latest(kind, name);
    return owner ? [owner, ...this.ancestors(owner)] : [];
  }

  sawDeletion(object: Runnable): void {
    const { name, uid } = object.metadata;
    this.#deleted.add(uid);
    this.#world.require(this.deletedRuns.has(rootOf(object).name), "nothing of a live run is swept", () => name);
  }

  sawCacheEntry({ metadata, data = {} }: ConfigMap): void {
    const stored = canonicalJson(
      Object.fromEntries(Object.entries(data).map(([key, text]) => [key, JSON.parse(text)])),
    );
    const isTrue = [...this.finished].some(
      ({ service, args, returns }) =>
        service === metadata.labels?.[LABEL.service] &&
        canonicalJson(resultsOf(callId(service, args), returns)) === stored,
    );
    this.#world.require(isTrue, "only finished work is cached", () => stored.slice(0, 300));
  }

  sawPod(pod: Pod): void {
    const attempt = pod.metadata.annotations?.[ANNOTATION.attempt];
    if (attempt === undefined) return;
    const key = `${ownerOf(pod)?.name} attempt ${attempt}`;
    const first = this.#podOfAttempt.get(key) ?? pod.metadata.uid;
    this.#podOfAttempt.set(key, first);
    this.#world.require(
      first === pod.metadata.uid,
      "one pod per attempt",
      () => `${key} also got ${pod.metadata.name}`,
    );
  }

  sawRunnable(object: Runnable): void {
    const { kind, metadata, status } = object;
    const known = this.latest(kind, metadata.name);
    const before = known?.status;
    this.#world.require(!known || known.metadata.uid === metadata.uid, "nothing is made twice", () => metadata.name);
    this.#latest.set(`${kind}/${metadata.name}`, object);
    const retried = hasWorkLeft(before) && (status?.retryCount ?? 0) > (before?.retryCount ?? 0);
    this.#world.require(
      !isFinal(before?.phase) || before?.phase === status?.phase || retried,
      "a final phase changes only by a retry",
      () => `${metadata.name} went from ${before?.phase} to ${status?.phase}`,
    );
    const isEarly = isLabelledFinished(object) && !isFinal(status?.phase);
    this.#world.require(!isEarly, "only what has ended is labelled finished", () => metadata.name);
    this.#changed.resolve();
    this.#changed = Promise.withResolvers();
    if (object.kind === "Task") this.#sawTask(object, known as Task | undefined);
    if (object.kind === "Task" && known?.kind === "Task") this.#requireSameAttempts(known, object);
    const owner = ownerOf(object);
    if (owner?.kind === "Task" && lineageOf(object)?.role !== "finally")
      this.#requireAlone(`below ${owner.name}`, object, "one Chain per parent");
  }

  /** To call once all has ended. */
  judgeChildren(): void {
    for (const child of this.all()) {
      const owner = ownerOf(child);
      const cutShort =
        child.status?.phase === "Cancelled" && this.latest("Task", owner?.name ?? "")?.status?.phase === "Succeeded";
      this.#world.require(!cutShort, "a parent that succeeds lets its child finish", () => child.metadata.name);
    }
  }

  begin(call: Call): Script {
    const { task: name, service, attempt, args } = call;
    const task = this.latest("Task", name) as Task;
    const id = callId(service, args);
    this.#world.trace(() => `call ${name} attempt ${attempt}`);
    const again = this.calls.some((other) => other.task === name && other.attempt === attempt);
    this.#world.require(!again, "a call runs once per attempt", () => `${name} attempt ${attempt}`);
    this.#world.require(
      !isFinal(task.status?.phase),
      "no call for a finished Task",
      () => `${name} attempt ${attempt}`,
    );
    this.#world.require(![...this.working].some((other) => other.task === name), "attempts do not overlap", () => name);
    this.#world.require("outcome" in args || this.#allowedIn(call.run).has(id), "the right arguments", () =>
      id.slice(0, 300),
    );
    const failed = this.#overtaken.get(name);
    this.#world.require(
      !failed,
      "nothing begins after its step has failed",
      () => `${name}, after ${failed?.metadata.name}`,
    );
    if (service === FINALLY_SERVICE && !this.deletedRuns.has(call.run))
      judgeFinallyArguments(this.#world, this, this.#program, call);
    if (!task.status) this.#world.did("call before its Task has a status");
    this.calls.push(call);
    this.working.add(call);
    this.#requireTurn(task);
    const semaphore = this.#semaphoreOf(service);
    this.#requireWithinLimit(
      semaphore,
      [...this.working].filter((other) => this.#semaphoreOf(other.service) === semaphore).map((other) => other.task),
    );

    // A failure whose pod was lost before anyone saw it does not count, or lost pods would change the results.
    const since = this.#endedAtAttempt.get(name) ?? 0;
    const behaviour = this.#program.behaviours.get(service) as Behaviour;
    const seen = (task.status?.attempts ?? []).filter(
      ({ number, reason, message }) => number > since && (behaviour.hangs ? reason === "Timeout" : isScripted(message)),
    );
    const fails = seen.length < behaviour.failures || (!this.repaired.has(call.run) && isBrokenFor(behaviour, id));
    const payload: JsonObject = fails ? { error: { message: SCRIPTED } } : { value: resultsOf(id, call.returns) };
    const { child } = behaviour;
    return {
      payload: fails && behaviour.hangs ? undefined : payload,
      converse: child && ((ask) => playParent(ask, call, child, payload).catch((error) => this.#refused(call, error))),
      stopped: (how) => {
        this.working.delete(call);
        if (how === "finished") this.finished.add(call);
        if (how === "pretending") this.#world.did("stopped work that claims success");
      },
    };
  }

  #allowedIn(run: string): Set<string> {
    const callsIf = (repaired: boolean): Set<string> => evaluate(this.#program, run, repaired).calls;
    const allowed = this.#allowedCalls.get(run) ?? callsIf(false).union(callsIf(true));
    this.#allowedCalls.set(run, allowed);
    return allowed;
  }

  /** Under the run and under each composite, only parents may work beyond its `maxParallel`. */
  #requireTurn(task: Task): void {
    const { services = {}, maxParallel } = this.#program.spec;
    for (const above of this.ancestors(task)) {
      if (above.kind === "Chain") continue;
      const limit = above.kind === "Task" ? services[above.spec.service ?? ""]?.maxParallel : maxParallel;
      if (!limit) continue;
      const below = [...this.working].filter(
        (call) =>
          !services[call.service]?.children && this.ancestors(this.latest("Task", call.task) as Task).includes(above),
      );
      this.#world.require(below.length <= limit, "maxParallel holds", () => `${below.map((call) => call.task)}`);
    }
  }

  /** The task API may turn away only a parent whose attempt, or whole run, is over. */
  #refused(call: Call, { message }: Error): JsonObject {
    const task = this.latest("Task", call.task) as Task;
    const attempt = task.status?.attempts?.find(({ number }) => number === call.attempt);
    const root = this.latest("Workflow", call.run) as Runnable;
    const over = !this.working.has(call) || attempt?.finishedAt || this.#deleted.has(root.metadata.uid);
    this.#world.require(over, "a current attempt is served", () => `${call.task}: ${message}`);
    return { error: { message } };
  }

  #sawTask(task: Task, before: Task | undefined): void {
    const { metadata, spec, status } = task;
    const [last, lastBefore] = [latestAttempt(task), latestAttempt(before)];
    if (last?.pod && last.number > (lastBefore?.number ?? 0))
      this.#overtaken.set(metadata.name, failureBefore(this.#world, this, this.#program, task));
    if (last?.pod && last.reason === "Succeeded") {
      const isDone = [...this.finished].some((call) => call.task === metadata.name && call.attempt === last.number);
      this.#world.require(isDone, "stopped work never counts as done", () => `${metadata.name} attempt ${last.number}`);
    }
    if (isFinal(status?.phase) && !isFinal(before?.status?.phase))
      judgeCompositeFinally(this.#world, this, this.#program, task);
    if (status?.reason === "WaitingForTurn") this.#world.did("wait for a turn");
    if (isFinal(status?.phase)) this.#endedAtAttempt.set(metadata.name, status?.attempts?.at(-1)?.number ?? 0);
    const place = `${ownerOf(task)?.name} step ${spec.lineage?.step} item ${spec.lineage?.index}`;
    this.#requireAlone(place, task, "one Task per call");
    if (!status?.semaphore?.held) return;
    const semaphore = this.#semaphoreOf(spec.service);
    const holds = (other: Runnable): boolean =>
      other.kind === "Task" &&
      other.status?.semaphore?.held === true &&
      this.#semaphoreOf(other.spec.service) === semaphore;
    this.#requireWithinLimit(
      semaphore,
      this.all()
        .filter(holds)
        .map((holder) => holder.metadata.name),
    );
  }

  /** An attempt may be taken back or forgotten, but only a write from a stale cache would record it differently. */
  #requireSameAttempts(before: Task, after: Task): void {
    for (const was of before.status?.attempts ?? []) {
      const now = after.status?.attempts?.find(({ number }) => number === was.number) ?? was;
      const sameStart = now.createdAt === was.createdAt && now.pod === was.pod;
      const sameEnd = !was.finishedAt || (now.finishedAt === was.finishedAt && now.reason === was.reason);
      this.#world.require(
        sameStart && sameEnd,
        "no attempt is rewritten",
        () => `${after.metadata.name} attempt ${was.number}`,
      );
    }
  }

  #requireAlone(place: string, { metadata }: Runnable, rule: string): void {
    if (metadata.labels?.[LABEL.superseded]) {
      if (this.#firstInPlace.get(place) === metadata.uid) this.#firstInPlace.delete(place);
      return;
    }
    const first = this.#firstInPlace.get(place) ?? metadata.uid;
    this.#firstInPlace.set(place, first);
    this.#world.require(first === metadata.uid, rule, () => place);
  }

  #semaphoreOf(service = ""): string | undefined {
    return this.#program.spec.services?.[service]?.semaphore?.name;
  }

  #requireWithinLimit(semaphore: string | undefined, holders: string[]): void {
    const limit = SEMAPHORES[semaphore ?? ""] ?? Number.POSITIVE_INFINITY;
    this.#world.require(holders.length <= limit, "semaphores hold", () => `${semaphore} has ${holders.join(" and ")}`);
  }
}
