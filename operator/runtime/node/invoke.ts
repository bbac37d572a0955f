import type { Service, Values } from "./baton.d.ts";
import { type CallInputs, decodeAll } from "./call.ts";
import type { CallFiles } from "./files.ts";
import type { Frames } from "./frames.ts";
import { encode } from "./json.ts";
import { createTask } from "./task.ts";

export interface Invocation {
  inputs: CallInputs;
  frames: Pick<Frames, "display" | "reports">;
  files: CallFiles | undefined;
  /** Waits for the writes that the script began and did not await. */
  written(): Promise<void>;
  /** Takes a function to call when the script's `task` must stop working. */
  onEnd?(end: () => void): void;
}

export async function argumentsOf({ inputs, files }: Invocation): Promise<Values> {
  const args = decodeAll(inputs.args);
  return files?.argumentsOf(args) ?? args;
}

/** Calls the script's function once, and gives the payload of its result. */
export async function invoke(main: Service, args: Values, invocation: Invocation): Promise<string> {
  const { inputs, frames, files, written, onEnd } = invocation;
  const { task, sent, close } = createTask(inputs, frames, files, args);
  onEnd?.(close);
  let value = await main(args, task);
  await sent();
  if (files) {
    await written();
    value = await files.resultsOf(value);
  }
  return value === undefined || inputs.call.returns.length === 0 ? "{}" : `{"value":${encode(value, "result")}}`;
}
