import type { Json, JsonObject } from "../../../operator/api/json.ts";
import { ANNOTATION, MAIN_CONTAINER, sha256, TOKEN_AUDIENCE } from "../../../operator/api/names.ts";
import type { ContainerState, Pod, PodStatus } from "../../../operator/api/resources.ts";
import type { Clock } from "../../../operator/kube/clock.ts";
import { ApiError, type Attachment, type LogOptions } from "../../../operator/kube/port.ts";
import { Channel } from "../../../operator/local/channel.ts";
import { apiTime } from "../../../operator/local/encoding.ts";
import type { MemoryKube, PodNode } from "../../../operator/local/memory-kube.ts";
import { PodLog } from "../../../operator/local/pod-log.ts";
import type { Chance } from "./chance.ts";
import type { Ask } from "./parent.ts";

export interface Call {
  frame: string;
  run: string;
  task: string;
  service: string;
  attempt: number;
  returns: string[];
  args: JsonObject;
}

export interface Script {
  /** What it will report. With none, it runs until it is stopped. */
  payload?: JsonObject;
  /** A parent's work, which decides what it reports. */
  converse?(ask: Ask): Promise<JsonObject>;
  /** To call when it stops: with its work done, with its work undone but saying that all is well, or in any other way. */
  stopped(how: "finished" | "pretending" | "killed"): void;
}

export interface NodeWorld {
  kube: MemoryKube;
  clock: Clock;
  chance: Chance;
  losesPod(): boolean;
  begin(call: Call): Script;
  taskApi(token: string, signal: AbortSignal): Ask;
}

/** A container gets a string without quotes. No generated string is JSON too. */
const argumentIn = (text: string): Json => (/^([[{"\d]|null$)/.test(text) ? JSON.parse(text) : text);

function callIn(files: Map<string, string>): Call {
  const args = [...files].flatMap(([path, text]) =>
    path.startsWith("args/") ? [[path.slice(5), argumentIn(text)]] : [],
  );
  return { ...JSON.parse(files.get("call.json") ?? ""), args: Object.fromEntries(args) };
}

function framed(prefix: string, payload: string): string {
  const parts =
    Buffer.from(payload)
      .toString("base64")
      .match(/.{1,3000}/g) ?? [];
  const lines = [...parts.map((part, at) => `${at} ${part}`), `end ${parts.length} ${sha256(payload)}`];
  return `\n${lines.map((line) => `${prefix} result ${line}\n`).join("")}`;
}

/** A pod whose container follows docs/pod-protocol.md. Its status trails what really happens, as a kubelet's does. */
class SimulatedPod {
  readonly log = new PodLog();
  state: "starting" | "waiting" | "working" | "stopping" | "exited" = "starting";
  readonly #world: NodeWorld;
  readonly #pod: Pod;
  readonly #attached = new Set<Channel<{ stream: "stdout"; data: Buffer }>>();
  #startedAt: string | undefined;
  #work: { call: Call; script: Script; life: AbortController } | undefined;
  #how: Parameters<Script["stopped"]>[0] = "killed";
  #conditions: PodStatus["conditions"];
  #reported: PodStatus = {};
  #evicted = false;
  #reportedEnd = false;
  #deleted = false;
  /** Set in a pod that follows docs/worker-protocol.md. */
  #worker:
    | { prefix: string; refused: Set<string>; last?: [frame: string, result: string]; isLeaving?: boolean }
    | undefined;

  constructor(world: NodeWorld, pod: Pod) {
    this.#world = world;
    this.#pod = pod;
    this.#later(1, 30, () => this.#bind());
    if (world.losesPod()) this.#later(1, 2500, () => this.#lose());
  }

  attach(): Attachment {
    if (this.state === "starting" || this.state === "exited")
      throw new ApiError(400, "BadRequest", "container not running");
    const output = new Channel<{ stream: "stdout"; data: Buffer }>();
    this.#attached.add(output);
    const write = async (input: string): Promise<void> => {
      const words = /^(.*) \.$/m.exec(input)?.[1]?.split(" ");
      if (input.startsWith("\n{")) return this.#serve(JSON.parse(input));
      if (words && this.#worker && this.state !== "exited") return this.#print(`\n${this.#worker.prefix} ready\n`);
      if (!words || this.state !== "waiting") return;
      const content = (at: number): string => Buffer.from(words[at + 1] ?? "", "base64").toString();
      const call = callIn(new Map(words.flatMap((path, at) => (at % 2 === 0 ? [[path, content(at)] as const] : []))));
      if (!("worker" in call)) return this.#begin(call);
      this.#worker = { prefix: call.frame, refused: new Set() };
      this.#print(`\n${call.frame} ready\n`);
    };
    return { output, write, close: () => output.end() };
  }

  /** A pod that is already gone from the API server stops at once, since nothing could wait for it. */
  terminate(gone: boolean): void {
    const wasDeleted = this.#deleted;
    this.#deleted = true;
    if (gone) this.#exit(137);
    else if (this.#reportedEnd) this.#remove();
    else if (!wasDeleted) this.#later(1, 500, () => this.#signal());
  }

  #bind(): void {
    if (this.state !== "starting") return;
    this.#report("Pending", { waiting: { reason: "ContainerCreating" } });
    this.#later(10, 600, () => void this.#start());
  }

  async #start(): Promise<void> {
    const { kube, clock } = this.#world;
    const files = new Map<string, string>();
    for (const { configMap } of (this.#pod.spec.volumes ?? []).flatMap(({ projected }) => projected?.sources ?? [])) {
      if (!configMap) continue;
      const found = await kube.get("ConfigMap", this.#pod.metadata.namespace, configMap.name);
      // A kubelet waits for a missing ConfigMap.
      if (!found) return this.state === "starting" ? this.#later(1000, 2000, () => void this.#start()) : undefined;
      for (const { key, path } of configMap.items ?? []) files.set(path, found.data?.[key] ?? "");
    }
    if (this.state !== "starting") return;
    this.state = "waiting";
    this.#startedAt = apiTime(clock.now());
    this.#later(
      0,
      300,
      () => this.state !== "exited" && this.#report("Running", { running: { startedAt: this.#startedAt } }),
    );
    if (files.size > 0) this.#begin(callIn(files));
  }

  #serve({ call, args = {}, token, recall }: { call?: Call; args?: object; token?: string; recall?: string }): void {
    const worker = this.#worker;
    const frame = recall ?? call?.frame ?? "";
    if (!worker || this.state === "exited") return;
    // As if its Secret had been rotated.
    if (call && worker.last && this.#world.chance.odds(0.05)) this.#leave();
    if (recall && frame === this.#work?.call.frame)
      this.#print(`
${frame} received
`);
    else if (recall && frame === worker.last?.[0])
      this.#print(`
${frame} received
${worker.last[1]}`);
    else if (!call || worker.isLeaving || worker.refused.has(frame) || this.state !== "waiting") {
      worker.refused.add(frame);
      this.#print(`
${frame} refused
`);
    } else {
      const values = Object.entries(args).map(([name, text]) => [name, JSON.parse(text)]);
      this.#begin({ ...call, args: Object.fromEntries(values) }, token);
    }
  }

  #leave(): void {
    if (!this.#worker) return;
    this.#worker.isLeaving = true;
    this.#print(`\n${this.#worker.prefix} leaving\n`);
  }

  #begin(call: Call, token?: string): void {
    const { kube, chance, begin, taskApi } = this.#world;
    const script = begin(call);
    const life = new AbortController();
    this.state = "working";
    this.#work = { call, script, life };
    if (!this.#isContainer()) this.#print(`${call.frame} received\n`);
    if (chance.odds(0.3)) this.#print("working\n");
    this.#later(1, chance.pick([20, 1000, 4000]), async () => {
      const payload = script.converse
        ? await script.converse(taskApi(token ?? kube.tokens.issue(this.#pod, TOKEN_AUDIENCE), life.signal))
        : script.payload;
      if (this.state !== "working" || !payload) return;
      this.#how = "finished";
      this.#answer(call, payload, payload.error ? 1 : 0);
    });
  }

  /** It has neither a runtime nor the launcher. */
  #isContainer(): boolean {
    return this.#pod.metadata.annotations?.[ANNOTATION.protocol] === undefined;
  }

  #answer(call: Call, payload: JsonObject, exitCode: number): void {
    if (this.#isContainer()) {
      if (payload.error) this.#print(`${(payload.error as JsonObject).message}\n`);
      this.#exit(exitCode, JSON.stringify(payload.value));
      return;
    }
    const frame = framed(call.frame, JSON.stringify(payload));
    if (this.#worker && this.#world.chance.odds(0.05)) this.#leave();
    this.#print(frame);
    if (this.#worker) {
      this.#worker.last = [call.frame, frame];
      this.#work?.life.abort();
      this.#work?.script.stopped(this.#how);
      [this.state, this.#work, this.#how] = ["waiting", undefined, "killed"];
      return;
    }
    this.#exit(exitCode, frame.length < 3500 ? frame : undefined);
  }

  /** SIGTERM. A program may catch it, drop its work, and end as if all were well. */
  #signal(): void {
    const { chance } = this.#world;
    const { call } = this.#work ?? {};
    if (this.state === "stopping") return;
    if (this.state !== "working" || !call) {
      this.#exit(143);
      return;
    }
    this.state = "stopping";
    if (!this.#isContainer()) this.#print(`\n${call.frame} stopped\n`);
    this.#later(1, 1000, () => {
      if (this.state !== "stopping") return;
      const pretends = chance.odds(0.7);
      if (pretends) this.#how = "pretending";
      const value = Object.fromEntries(call.returns.map((name) => [name, "the work was cut short"]));
      if (this.#isContainer()) return pretends ? this.#answer(call, { value }, 0) : this.#exit(143);
      // A runtime cannot keep its script from reporting, but has the last word in the exit code and the message.
      if (pretends) this.#print(framed(call.frame, JSON.stringify({ value })));
      this.#exit(143, `${call.frame} stopped\n`);
    });
  }

  #lose(): void {
    const { kube, chance } = this.#world;
    const { namespace, name } = this.#pod.metadata;
    const how = chance.pick(["killed", "evicted", "evicted", "drained", "deleted", "forced"]);
    if (this.state === "exited" && (how === "killed" || how === "evicted")) return;
    this.#evicted = how === "killed" || how === "evicted";
    if (how === "drained") {
      this.#conditions = [{ type: "DisruptionTarget", status: "True", reason: "EvictionByEvictionAPI" }];
      this.#publish({ phase: "Pending", ...this.#reported });
    }
    if (how === "killed") this.#exit(137);
    // A kubelet signals a pod that it evicts before the pod's status says so.
    else if (how === "evicted") this.#signal();
    else void kube.delete("Pod", namespace, name, how === "forced" ? { gracePeriodSeconds: 0 } : {});
  }

  #exit(exitCode: number, message?: string): void {
    if (this.state === "exited") return;
    const started = this.state !== "starting";
    const reason = exitCode === 0 ? "Completed" : "Error";
    const terminated = {
      exitCode,
      reason,
      message,
      startedAt: this.#startedAt,
      finishedAt: apiTime(this.#world.clock.now()),
    };
    this.state = "exited";
    this.#work?.life.abort();
    this.#work?.script.stopped(this.#how);
    this.log.end();
    for (const output of this.#attached) output.end();
    const state = { terminated: started ? terminated : { exitCode: 137, reason: "ContainerStatusUnknown" } };
    const reportEnd = (): void => {
      if (this.#evicted) this.#report("Failed", state, { reason: "Evicted", message: "The node was low on memory" });
      else this.#report(exitCode === 0 ? "Succeeded" : "Failed", state);
      this.#reportedEnd = true;
      if (this.#deleted) this.#later(1, 300, () => this.#remove());
    };
    this.#later(1, 1000, () => {
      if (!this.#evicted || !started || this.#world.chance.odds(0.5)) return reportEnd();
      // The exit may show before the eviction does, with only the end of the pod's sandbox as a hint.
      this.#conditions = [...(this.#conditions ?? []), { type: "PodReadyToStartContainers", status: "False" }];
      this.#report("Running", state);
      this.#later(1, 1000, reportEnd);
    });
  }

  #remove(): void {
    const { namespace, name, uid } = this.#pod.metadata;
    this.#world.kube.delete("Pod", namespace, name, { uid, gracePeriodSeconds: 0 }).catch(() => {});
  }

  #print(text: string): void {
    const data = Buffer.from(text);
    this.log.write("stdout", data);
    for (const output of this.#attached) output.push({ stream: "stdout", data });
  }

  #report(phase: PodStatus["phase"], state: ContainerState, extra?: PodStatus): void {
    this.#publish({ phase, containerStatuses: [{ name: MAIN_CONTAINER, state }], ...extra });
  }

  #publish(status: PodStatus): void {
    this.#reported = status;
    this.#world.kube.reportPod(this.#pod, { ...status, conditions: this.#conditions }, "node");
  }

  #later(soonestMs: number, latestMs: number, action: () => void): void {
    this.#world.clock.after(this.#world.chance.between(soonestMs, latestMs), action);
  }
}

export class SimulatedNode implements PodNode {
  readonly #world: NodeWorld;
  readonly #pods = new Map<string, SimulatedPod>();

  constructor(world: NodeWorld) {
    this.#world = world;
    world.kube.node = this;
  }

  notice(type: "ADDED" | "MODIFIED" | "DELETED", pod: Pod): void {
    if (type === "ADDED") this.#pods.set(pod.metadata.uid, new SimulatedPod(this.#world, pod));
    if (type === "DELETED" || pod.metadata.deletionTimestamp) this.#of(pod).terminate(type === "DELETED");
  }

  logs(pod: Pod, options: LogOptions): AsyncIterable<Buffer> {
    if (this.#of(pod).state === "starting") throw new ApiError(400, "BadRequest", "container is waiting to start");
    return this.#of(pod).log.read(options);
  }

  async attach(pod: Pod): Promise<Attachment> {
    return this.#of(pod).attach();
  }

  #of({ metadata }: Pod): SimulatedPod {
    return this.#pods.get(metadata.uid) as SimulatedPod;
  }
}
