import type { AsyncLocalStorage } from "node:async_hooks";
import type { Service } from "./baton.d.ts";
import { type CallInputs, itemsOf } from "./call.ts";
import { type Failure, failureOf } from "./failure.ts";
import type { CallFiles } from "./files.ts";
import type { Frames } from "./frames.ts";
import { argumentsOf, invoke } from "./invoke.ts";
import { NEVER_SETTLES, onUncaught } from "./own-process.ts";
import { filesOf } from "./parts.ts";
import { watchWrites } from "./pending-writes.ts";
import type { Script } from "./script.ts";
import { Surroundings } from "./surroundings.ts";

/** Past this, a batch reports what it has, and the operator sends the other items again. */
const BATCH_CHARACTERS = 2_000_000;

/** One run of the script's code: its loading, a call, or an item of a batch. */
interface Turn {
  /** The call that it is part of. Loading is part of none, since what it starts serves them all. */
  call?: CallInputs;
  began: number;
  fail(thrown: unknown): void;
}

/** Calls a script's function many times in one process, for a batch or a worker. */
export class Runner {
  /** True once the process can no longer be trusted with a call. */
  spent = false;
  readonly #script: Script;
  readonly #written: () => Promise<void>;
  /** Tells which turn started the code that is running, however long ago. */
  readonly #origin: AsyncLocalStorage<Turn> = new (require("node:async_hooks").AsyncLocalStorage)();
  #loaded: { main: Service; surroundings: Surroundings } | undefined;
  #turn: Turn | undefined;
  #call: CallInputs | undefined;
  #payloads: string[] = [];

  constructor(script: Script) {
    this.#script = script;
    this.#written = watchWrites({ compression: script.mayUse("zlib") });
    onUncaught((thrown) => {
      this.spent = true;
      if (this.#isLate()) console.error("baton: something that an earlier call left running failed:", thrown);
      else this.#turn?.fail(thrown);
    });
    process.on("beforeExit", () => this.#turn?.fail(NEVER_SETTLES));
  }

  /** Whether the code that is running was started by a call that has ended. */
  get isFromEarlierCall(): boolean {
    const call = this.#origin.getStore()?.call;
    return call !== undefined && call !== this.#call;
  }

  /** Gives the payload of the call's result. `beforeCalling` runs once the script has loaded. */
  async run(inputs: CallInputs, frames: Frames, beforeCalling?: () => void): Promise<string> {
    this.#call = inputs;
    this.#payloads = [];
    const unloaded = this.#loaded ? undefined : await this.#load(inputs);
    if (unloaded) return unloaded;
    beforeCalling?.();
    const { batch } = inputs.call;
    const files = filesOf(inputs);
    let size = 0;
    for (const item of itemsOf(inputs)) {
      const { payload, failed } = await this.#callOnce(inputs, item, frames, files);
      this.#payloads.push(payload);
      size += payload.length;
      if ((failed && !batch?.goOn) || this.spent || (size > BATCH_CHARACTERS && !failed)) break;
    }
    this.#tidy(() => files?.close());
    return this.#report();
  }

  /** The payload for a call during which the process is exiting. */
  payloadOnExit(code: number): string {
    const turn = this.#turn;
    const who = this.#isLate() ? "Something that an earlier call left running" : "The script";
    const failure = { message: `${who} called process.exit(${code})`, exitCode: code & 255 || 1 };
    if (!this.#loaded) return this.#failed(failure);
    if (turn) this.#payloads.push(this.#timed(code === 0 && !this.#isLate() ? "{}" : this.#failed(failure), turn));
    return this.#report();
  }

  #isLate(): boolean {
    const origin = this.#origin.getStore();
    return origin?.call !== undefined && origin !== this.#turn;
  }

  #report(): string {
    return this.#call?.call.batch ? `{"batch":[${this.#payloads.join(",")}]}` : (this.#payloads[0] ?? "{}");
  }

  #timed(payload: string, { began }: Turn): string {
    if (!this.#call?.call.batch) return payload;
    return `{"seconds":${(process.uptime() - began).toFixed(4)}${payload === "{}" ? "" : ","}${payload.slice(1)}`;
  }

  #failed(failure: Failure & { exitCode?: number }): string {
    process.stderr.write(`${failure.traceback ?? failure.message}\n`);
    return JSON.stringify({ error: { exitCode: 1, ...failure } });
  }

  /** Runs `work`, which an uncaught error of its own also ends. */
  #take<T>(call: CallInputs | undefined, work: () => Promise<T>): [Turn, Promise<T>] {
    const turn: Turn = { call, began: process.uptime(), fail() {} };
    this.#turn = turn;
    const ended = new Promise<T>((resolve, reject) => {
      turn.fail = (thrown) => {
        this.spent = true;
        reject(thrown);
      };
      this.#origin.run(turn, work).then(resolve, reject);
    });
    return [turn, ended];
  }

  async #load(inputs: CallInputs): Promise<string | undefined> {
    try {
      const [, loading] = this.#take(undefined, () => this.#script.load(filesOf(inputs)));
      const main = await loading;
      await this.#written();
      this.#loaded = { main, surroundings: new Surroundings(this.#script) };
      return undefined;
    } catch (thrown) {
      this.spent = true;
      return this.#failed(failureOf(thrown, this.#script.folder));
    } finally {
      this.#turn = undefined;
    }
  }

  async #callOnce(call: CallInputs, inputs: CallInputs, frames: Frames, files: CallFiles | undefined) {
    const { main, surroundings } = this.#loaded as { main: Service; surroundings: Surroundings };
    let closeTask: (() => void) | undefined;
    const [turn, ended] = this.#take(call, async () => {
      const onEnd = (end: () => void): void => {
        closeTask = end;
      };
      const invocation = { inputs, frames, files, written: this.#written, onEnd };
      const payload = await invoke(main, await argumentsOf(invocation), invocation);
      await this.#written();
      if (process.exitCode) throw `The script ended with process.exitCode ${process.exitCode}`;
      return payload;
    });
    const outcome = await ended.then(
      (payload) => ({ payload, failed: false }),
      async (thrown) => {
        const payload = this.#failed(failureOf(thrown, this.#script.folder));
        await this.#written().catch(() => {
          this.spent = true;
        });
        return { payload, failed: true };
      },
    );
    this.#turn = undefined;
    closeTask?.();
    this.#tidy(() => surroundings.restore());
    return { ...outcome, payload: this.#timed(outcome.payload, turn) };
  }

  #tidy(step: () => void): void {
    try {
      step();
    } catch {
      this.spent = true;
    }
  }
}
