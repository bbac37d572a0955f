import { type CallFile, readInputs } from "./call.ts";
import { type Failure, failureOf } from "./failure.ts";
import type { Frames } from "./frames.ts";
import { argumentsOf, invoke } from "./invoke.ts";
import { blockOutputs, hideBootstrap, NEVER_SETTLES, onLastExit, onUncaught } from "./own-process.ts";
import { filesOf } from "./parts.ts";
import { watchWrites } from "./pending-writes.ts";
import type { Script } from "./script.ts";
import { STOPPED_EXIT_CODE } from "./stopping.ts";

export interface Run {
  script: Script;
  call: CallFile;
  frames: Frames;
  wasStopped(): boolean;
}

/** Runs the script in this process, reports how it ended and exits. */
export async function run({ script, call, frames, wasStopped }: Run): Promise<void> {
  const drained = blockOutputs();
  let returned: string | undefined;
  let failure: Failure | undefined;

  function note(first: Failure): void {
    if (failure) return;
    failure = first;
    process.stderr.write(`${first.traceback ?? first.message}\n`);
  }

  async function exit(): Promise<void> {
    await drained();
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

  const neverSettles = (): void => fail(NEVER_SETTLES);

  hideBootstrap();
  onLastExit((code) => {
    if (wasStopped()) return STOPPED_EXIT_CODE;
    const how = returned === undefined ? `called process.exit(${code})` : `ended with process.exitCode ${code}`;
    if (code !== 0) note({ message: `The script ${how}` });
    const exitCode = code & 255 || 1;
    frames.result(failure ? JSON.stringify({ error: { ...failure, exitCode } }) : (returned ?? "{}"));
    return failure ? exitCode : 0;
  });
  process.on("beforeExit", neverSettles);
  onUncaught(fail);

  try {
    const written = watchWrites({ compression: script.mayUse("zlib") });
    const inputs = readInputs(call);
    const invocation = { inputs, frames, files: filesOf(inputs), written };
    const [main, args] = await Promise.all([script.load(invocation.files), argumentsOf(invocation)]);
    returned = await invoke(main, args, invocation);
    await written();
    process.off("beforeExit", neverSettles);
    if (!failure && process.emit("beforeExit", Number(process.exitCode ?? 0))) await written();
    if (!failure) await exit();
  } catch (thrown) {
    fail(thrown);
  }
}
