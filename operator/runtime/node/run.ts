import { type CallFile, readValues } from "./call.ts";
import { type Failure, failureOf } from "./failure.ts";
import type { Frames } from "./frames.ts";
import { encode } from "./json.ts";
import { filesPart } from "./parts.ts";
import { watchWrites } from "./pending-writes.ts";
import type { Script } from "./script.ts";
import { STOPPED_EXIT_CODE } from "./stopping.ts";
import { createTask } from "./task.ts";

type Pipe = NodeJS.WriteStream & { _handle?: { setBlocking?(blocking: boolean): void } };

/** Undoes what `node -e` adds, so that scripts and the workers that they start see an ordinary process. */
function hideBootstrap(): void {
  process.execArgv = [];
  for (const name of ["module", "exports", "__filename", "__dirname"]) Reflect.deleteProperty(globalThis, name);
}

const drained = (stream: Pipe): Promise<unknown> | undefined =>
  stream.writableLength > 0 ? new Promise((resolve) => stream.write("", resolve)) : undefined;

interface Run {
  script: Script;
  call: CallFile;
  frames: Frames;
  wasStopped(): boolean;
}

/** Calls `last` as the process ends, after every exit listener, and exits with the code that it gives. */
function onLastExit(last: (code: number) => number): void {
  const internal = process as unknown as { reallyExit(code: number): never };
  const { reallyExit } = internal;
  internal.reallyExit = (code) => reallyExit.call(process, last(Number(code)));
}

/** Runs the script in this process, reports how it ended and exits. */
export async function run({ script, call, frames, wasStopped }: Run): Promise<void> {
  const outputs: Pipe[] = [process.stdout, process.stderr];
  let returned: string | undefined;
  let failure: Failure | undefined;

  function note(first: Failure): void {
    if (failure) return;
    failure = first;
    process.stderr.write(`${first.traceback ?? first.message}\n`);
  }

  async function exit(): Promise<void> {
    await Promise.all(outputs.map(drained));
    try {
      process.exit(failure ? 1 : process.exitCode);
    } catch (thrown) {
      // An exit listener threw. Node calls none of them a second time.
      note(failureOf(thrown, script.folder));
      process.exit(1);
    }
  }

  function fail(thrown: unknown): void {
    if (failure) return;
    note(failureOf(thrown, script.folder));
    void exit();
  }

  const neverSettles = (): void => fail("The script is waiting for a promise that nothing is left to settle");

  hideBootstrap();
  // Node queues what it writes to a pipe, and drops the queue when it exits.
  for (const stream of outputs) stream._handle?.setBlocking?.(true);
  onLastExit((code) => {
    if (wasStopped()) return STOPPED_EXIT_CODE;
    const how = returned === undefined ? `called process.exit(${code})` : `ended with process.exitCode ${code}`;
    if (code !== 0) note({ message: `The script ${how}` });
    const exitCode = code & 255 || 1;
    frames.result(failure ? JSON.stringify({ error: { ...failure, exitCode } }) : (returned ?? "{}"));
    return failure ? exitCode : 0;
  });
  process.on("beforeExit", neverSettles);
  for (const event of ["uncaughtException", "unhandledRejection"]) {
    process.on(event, (thrown: unknown) => process.listenerCount(event) === 1 && fail(thrown));
  }

  try {
    const written = watchWrites({ compression: script.mayUse("zlib") });
    const files = call.files && new (filesPart().CallFiles)(call, call.files);
    const given = readValues("args");
    const [main, args] = await Promise.all([script.load(files), files?.argumentsOf(given) ?? given]);
    const { task, sent } = createTask(call, frames, files, args);
    let value = await main(args, task);
    await sent();
    if (files) {
      await written();
      if (!failure) value = await files.resultsOf(value);
    }
    returned = value === undefined || call.returns.length === 0 ? "{}" : `{"value":${encode(value, "result")}}`;
    await written();
    process.off("beforeExit", neverSettles);
    if (!failure && process.emit("beforeExit", Number(process.exitCode ?? 0))) await written();
    if (!failure) await exit();
  } catch (thrown) {
    fail(thrown);
  }
}
