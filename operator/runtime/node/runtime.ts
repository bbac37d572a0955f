import { type CallFile, readCallFile, readValues } from "./call.ts";
import { BatonError, ChildFailed, InvalidChain, WaitTimeout } from "./errors.ts";
import { type Failure, failureOf } from "./failure.ts";
import { Frames } from "./frames.ts";
import { encode } from "./json.ts";
import { loadMain } from "./script.ts";
import { ref } from "./steps.ts";
import { createTask } from "./task.ts";

type Pipe = NodeJS.WriteStream & { _handle?: { setBlocking?(blocking: boolean): void } };

/** Undoes what `node -e` adds, so that scripts and the workers that they start see an ordinary process. */
function hideBootstrap(): void {
  process.execArgv = [];
  for (const name of ["module", "exports", "__filename", "__dirname"]) Reflect.deleteProperty(globalThis, name);
}

const drained = (stream: Pipe): Promise<unknown> | undefined =>
  stream.writableLength > 0 ? new Promise((resolve) => stream.write("", resolve)) : undefined;

/** Runs the call in `$BATON_CALL`, reports how it ended and exits. The bootstrap calls this. */
export async function start(language: string, scratch: string): Promise<void> {
  const call: CallFile = JSON.parse(readCallFile("call.json"));
  const frames = new Frames(call.frame);
  const outputs: Pipe[] = [process.stdout, process.stderr];
  let payload: string | undefined;

  function settleAsFailed(failure: Failure): void {
    payload = JSON.stringify({ error: failure });
    process.stderr.write(`${failure.traceback ?? failure.message}\n`);
  }

  async function exit(code: number): Promise<void> {
    await Promise.all(outputs.map(drained));
    // The result goes last, after the script's own exit listeners.
    process.off("exit", report).on("exit", report);
    process.exit(code);
  }

  function fail(thrown: unknown): void {
    if (payload !== undefined) return;
    settleAsFailed(failureOf(thrown, scratch));
    void exit(1);
  }

  function report(code: number): void {
    if (payload === undefined && code !== 0) settleAsFailed({ message: `The script called process.exit(${code})` });
    frames.result(payload ?? "{}");
  }

  hideBootstrap();
  // Node queues what it writes to a pipe, and drops the queue when it exits.
  for (const stream of outputs) stream._handle?.setBlocking?.(true);
  process.on("exit", report);
  process.on("beforeExit", () => fail("The script is waiting for a promise that nothing is left to settle"));
  for (const event of ["uncaughtException", "unhandledRejection"]) {
    process.on(event, (thrown: unknown) => process.listenerCount(event) === 1 && fail(thrown));
  }

  try {
    const { task, sent } = createTask(call, frames);
    const main = await loadMain(language, scratch, { ref, BatonError, ChildFailed, InvalidChain, WaitTimeout });
    const value = await main(readValues("args"), task);
    await sent();
    const returned = value === undefined ? "{}" : `{"value":${encode(value, "result")}}`;
    // A rejection that nobody handled is only noticed on the next turn of the event loop.
    await new Promise(setImmediate);
    if (payload !== undefined) return;
    payload = returned;
    await exit(0);
  } catch (thrown) {
    fail(thrown);
  }
}
