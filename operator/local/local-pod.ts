import { open, rm } from "node:fs/promises";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { MAIN_CONTAINER, sha256 } from "../api/names.ts";
import type { ContainerState, Pod, PodStatus } from "../api/resources.ts";
import { ApiError, type Attachment, type LogOptions } from "../kube/port.ts";
import { CannotRun, InitFailed } from "./cannot-run.ts";
import { Channel } from "./channel.ts";
import { apiTime } from "./encoding.ts";
import type { Keeper } from "./keeper.ts";
import { planWorkload } from "./launch.ts";
import type { MemoryKube } from "./memory-kube.ts";
import { PodLog, type StreamName } from "./pod-log.ts";
import type { ContainerProcess } from "./process.ts";
import { ProgramResults } from "./program-results.ts";
import { SandboxUnavailable } from "./sandbox.ts";
import type { Scratch } from "./scratch.ts";
import type { Workload } from "./workload.ts";

export const NODE_NAME = "local";
const MESSAGE_BYTES = 4096;
const FALLBACK_BYTES = 2048;
const FALLBACK_LINES = 80;

async function endOfFile(path: string, length: number): Promise<string> {
  const file = await open(path);
  try {
    const position = Math.max(0, (await file.stat()).size - length);
    const read = await file.read({ buffer: Buffer.alloc(length), position });
    return read.buffer.toString("utf8", 0, read.bytesRead);
  } finally {
    await file.close();
  }
}

/** One pod's life on this machine. */
export class LocalPod {
  readonly #kube: MemoryKube;
  readonly #pod: Pod;
  readonly #scratch: Scratch;
  readonly #folder: string;
  readonly #keeper: Keeper | undefined;
  readonly #log: PodLog;
  readonly #attached = new Set<Channel<{ stream: StreamName; data: Buffer }>>();
  #process: ContainerProcess | undefined;
  #started = false;
  #ended = false;
  readonly #stop = new AbortController();
  readonly #kill = Promise.withResolvers<void>();
  #killTimers: NodeJS.Timeout[] = [];

  constructor(kube: MemoryKube, pod: Pod, scratch: Scratch, keeper?: Keeper) {
    this.#keeper = keeper;
    this.#log = new PodLog(keeper && ((stamped) => keeper.keepLog(pod, stamped)));
    this.#kube = kube;
    this.#pod = pod;
    this.#scratch = scratch;
    this.#folder = join(scratch.folder, "pods", pod.metadata.uid);
  }

  /** Runs the pod to its end, which it reports whatever goes wrong. */
  async run(): Promise<void> {
    const stopping = this.#stop.signal;
    const report = (message?: string): void =>
      this.#reportContainer("Pending", { waiting: { reason: "ContainerCreating", message } });
    try {
      if (stopping.aborted) return;
      report();
      const claimFolder = (name: string): string => this.#claimFolder(name);
      const at = { kube: this.#kube, pod: this.#pod, folder: this.#folder, claimFolder };
      const work = await planWorkload(at, { scratch: this.#scratch, stopping, killed: this.#kill.promise, report });
      try {
        await work.prepare();
        if (!stopping.aborted) await this.#runContainer(work);
      } finally {
        await work.release();
      }
    } catch (error) {
      // What a stop has cut short is no failure of the pod's.
      if (!stopping.aborted) this.fail(error as Error);
    } finally {
      this.#ended = true;
      for (const timer of this.#killTimers.splice(0)) clearTimeout(timer);
      // Whatever cannot be removed now goes with the scratch folder.
      await rm(this.#folder, { recursive: true, force: true }).catch(() => {});
      await this.#log.spill(`${this.#folder}.log`).catch(() => {});
    }
  }

  fail(error: Error): void {
    const { message } = error;
    this.#ended = true;
    if (error instanceof InitFailed) {
      const state = { terminated: { exitCode: error.exitCode, reason: "Error", message } };
      this.#kube.reportPod(
        this.#pod,
        { phase: "Failed", initContainerStatuses: [{ name: error.container, state }] },
        NODE_NAME,
      );
      return;
    }
    if (error instanceof CannotRun) {
      this.#kube.reportPod(this.#pod, { phase: "Failed", reason: error.reason, message }, NODE_NAME);
      return;
    }
    const reason = error instanceof SandboxUnavailable ? "SandboxUnavailable" : "StartError";
    this.#reportContainer("Failed", {
      terminated: { exitCode: 128, reason, message, finishedAt: apiTime(Date.now()) },
    });
  }

  /** SIGTERM now, and SIGKILL after the grace period. A later call can only shorten it. */
  stop(graceSeconds: number): void {
    if (!this.#stop.signal.aborted) this.#process?.signal("SIGTERM");
    this.#stop.abort();
    if (!this.#ended) this.#killTimers.push(setTimeout(this.#kill.resolve, graceSeconds * 1000));
  }

  logs(options: LogOptions): AsyncIterable<Buffer> {
    if (this.#started) return this.#log.read(options);
    const { name } = this.#pod.metadata;
    throw new ApiError(400, "BadRequest", `container "${MAIN_CONTAINER}" in pod "${name}" is waiting to start`);
  }

  attach(): Attachment {
    if (!this.#process) throw new ApiError(400, "BadRequest", `pod "${this.#pod.metadata.name}" is not running`);
    const output = new Channel<{ stream: StreamName; data: Buffer }>();
    this.#attached.add(output);
    return {
      output,
      write: async (input) => {
        if (!this.#attached.has(output)) throw new Error("the connection to the pod is closed");
        this.#process?.write(input);
      },
      close: () => {
        this.#attached.delete(output);
        output.end();
      },
    };
  }

  #claimFolder(name: string): string {
    const temporary = join(
      this.#scratch.folder,
      "claims",
      sha256(`${this.#pod.metadata.namespace}/${name}`).slice(0, 16),
    );
    return this.#keeper?.claimFolder(name, temporary) ?? temporary;
  }

  async #runContainer(work: Workload): Promise<void> {
    const results = ProgramResults.of({ kube: this.#kube, pod: this.#pod, folder: this.#folder });
    const running = await work.start((stream, data) => {
      if (stream === "stdout" && results?.keeps(data)) return;
      this.#log.write(stream, data);
      for (const output of this.#attached) output.push({ stream, data });
    });
    const startedAt = apiTime(Date.now());
    this.#process = running;
    this.#started = true;
    if (this.#stop.signal.aborted) running.signal("SIGKILL");
    void this.#kill.promise.then(() => this.#process?.signal("SIGKILL"));
    this.#reportContainer("Running", { running: { startedAt } });

    const exitCode = await running.exited;
    this.#process = undefined;
    results?.close();
    if (results && work.leavings && exitCode === 0)
      this.#log.write("stdout", Buffer.from(await results.frames(work.leavings, this.#stop.signal)));
    this.#log.end();
    for (const output of this.#attached) output.end();
    this.#attached.clear();
    const message = (await this.#terminationMessage(work, exitCode)) || undefined;
    const [phase, reason] = exitCode === 0 ? (["Succeeded", "Completed"] as const) : (["Failed", "Error"] as const);
    this.#reportContainer(phase, {
      terminated: { exitCode, reason, message, startedAt, finishedAt: apiTime(Date.now()) },
    });
  }

  async #terminationMessage({ messageFile }: Workload, exitCode: number): Promise<string> {
    const written = messageFile ? await endOfFile(messageFile, MESSAGE_BYTES).catch(() => "") : "";
    const fallsBack = this.#pod.spec.containers[0]?.terminationMessagePolicy === "FallbackToLogsOnError";
    if (written || exitCode === 0 || !fallsBack) return written;
    return (await buffer(this.#log.read({ tailLines: FALLBACK_LINES }))).subarray(-FALLBACK_BYTES).toString();
  }

  #reportContainer(phase: PodStatus["phase"], state: ContainerState): void {
    const name = this.#pod.spec.containers[0]?.name ?? MAIN_CONTAINER;
    const conditions = [
      { type: "PodScheduled", status: "True" },
      state.running
        ? { type: "Ready", status: "True" }
        : { type: "Ready", status: "False", reason: state.waiting ? "ContainersNotReady" : "PodCompleted" },
    ];
    this.#kube.reportPod(this.#pod, { phase, conditions, containerStatuses: [{ name, state }] }, NODE_NAME);
  }
}
