import { LIMITS } from "../../api/limits.ts";
import { workerLogName } from "../../api/names.ts";
import { ownedMetadata } from "../../api/ownership.ts";
import { type Attempt, rootOf, type Task } from "../../api/resources.ts";
import { framePrefix } from "../../pods/frames.ts";
import { LOG_GAP } from "../../pods/log-gap.ts";
import { Output } from "../../pods/output.ts";
import { noticeIn } from "../../pods/worker.ts";
import { storeConfigMap } from "../../state/config-maps.ts";
import type { Context } from "../../state/context.ts";
import { LogCopy } from "../pod/whole-log.ts";

/** One attempt on a worker, from the moment that the worker is set aside for it. */
export class WorkerCall {
  readonly task: Task;
  readonly number: number;
  readonly prefix: string;
  readonly output: Output;
  /** `held` until its line is written; `inherited` if an earlier leader may have written it. */
  state: "held" | "sent" | "inherited" | "refused";
  /** Makes the line to send. It is there once the attempt is recorded. */
  line: (() => Promise<string>) | undefined;
  isDispatched = false;
  /** Its attempt, if the Task's creation recorded that. */
  atCreation: Attempt | undefined;
  /** Of its Task, before that had a status. */
  reconciles = 0;
  token: string | undefined;
  receivedAt: number | undefined;
  readonly #context: Context;
  readonly #copy: LogCopy | undefined;
  #saved: { bytes: number; exists: boolean };
  #saving: Promise<void> = Promise.resolve();

  constructor(context: Context, task: Task, number: number, state: "held" | "inherited" = "held") {
    const { store } = context;
    this.#context = context;
    this.task = task;
    this.number = number;
    this.state = state;
    this.prefix = framePrefix(task.metadata.uid, number);
    this.output = new Output(this.prefix);
    this.#copy = store && new LogCopy(store, task.metadata.namespace, rootOf(task).uid, this.prefix);
    this.#saved = { bytes: 0, exists: false };
  }

  get result(): string | undefined {
    return this.output.frames.complete.result;
  }

  get hasUnsavedLog(): boolean {
    return this.output.logBytes > this.#saved.bytes;
  }

  /** What a worker prints before the call or after its result is no part of it. */
  read(line: string): void {
    if (this.result !== undefined || this.state === "held") return;
    const isOurs = line.includes(this.prefix);
    if (isOurs && noticeIn(line, this.prefix) === "refused") this.state = "refused";
    else if (isOurs || this.output.frames.received) this.#keep(line);
    if (this.output.frames.received) this.receivedAt ??= this.#context.clock.now();
  }

  markGap(): void {
    if (this.result === undefined && this.output.frames.received) this.#keep(LOG_GAP);
  }

  /** Takes up the log where an earlier leader last saved it. */
  async inheritLog(): Promise<void> {
    const saved = await this.#context.kube.get("ConfigMap", this.task.metadata.namespace, this.#logName);
    if (!saved) return;
    for (const line of [...(saved.data?.log ?? "").split("\n").slice(0, -1), LOG_GAP]) this.#keep(line);
    this.output.logBytes = Number(saved.data?.bytes ?? 0) + LOG_GAP.length + 1;
    this.#saved.exists = true;
  }

  /** Lets a copy of a long log catch up with the stream. */
  async drain(): Promise<void> {
    await this.#copy?.drain();
  }

  /** A log that cannot be saved does not change how its call ends. */
  saveLog(isFinal: boolean): Promise<void> {
    this.#saving = this.#saving
      .then(() => this.#save(isFinal))
      .catch((error: Error) =>
        this.#context.log.warn({ task: this.task.metadata.name, error: error.message }, "could not keep a call's log"),
      );
    return this.#saving;
  }

  get #logName(): string {
    return workerLogName(this.task, this.number);
  }

  #keep(line: string): void {
    this.output.read(line);
    this.#copy?.add(line);
  }

  async #save(isFinal: boolean): Promise<void> {
    const { kube } = this.#context;
    const bytes = this.output.logBytes;
    const wantsWhole = isFinal && bytes > LIMITS.logTailBytes && this.#copy;
    if (!this.hasUnsavedLog && !wantsWhole) return;
    const log = this.output.tail();
    const pieces = wantsWhole ? await wantsWhole.pieces().catch(() => undefined) : undefined;
    const data = { log, bytes: String(bytes), ...(pieces && { whole: JSON.stringify(pieces) }) };
    if (this.#saved.exists) await kube.patch("ConfigMap", this.task.metadata.namespace, this.#logName, { data });
    else await storeConfigMap(kube, "log", ownedMetadata(this.task, this.#logName), { data, immutable: false });
    this.#saved = { bytes, exists: true };
  }
}
