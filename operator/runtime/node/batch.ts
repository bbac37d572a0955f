import { readInputs } from "./call.ts";
import { blockOutputs, hideBootstrap, onLastExit } from "./own-process.ts";
import type { Run } from "./run.ts";
import { Runner } from "./runner.ts";
import { STOPPED_EXIT_CODE } from "./stopping.ts";

/** Calls the script for each item of a batch, reports how each ended and exits. */
export async function runBatch({ script, call, frames, wasStopped }: Run): Promise<void> {
  hideBootstrap();
  const drained = blockOutputs();
  const runner = new Runner(script);
  let payload: string | undefined;
  onLastExit((code) => {
    if (wasStopped()) return STOPPED_EXIT_CODE;
    payload ??= runner.payloadOnExit(code);
    frames.result(payload);
    return payload.startsWith('{"batch"') ? 0 : 1;
  });
  payload = await runner.run(readInputs(call), frames);
  await drained();
  process.exit(0);
}
