import type { Pod } from "../../api/resources.ts";
import { linesOf } from "../../pods/lines.ts";
import { Output } from "../../pods/output.ts";
import type { Context } from "../../state/context.ts";

const LOG_TIMEOUT_MS = 30_000;

export async function readLog({ kube, clock }: Context, { metadata }: Pod, framePrefix: string): Promise<Output> {
  const output = new Output(framePrefix);
  const stalled = new AbortController();
  const cancel = clock.after(LOG_TIMEOUT_MS, () => stalled.abort());
  try {
    for await (const line of linesOf(kube.logs(metadata.namespace, metadata.name, { signal: stalled.signal })))
      output.read(line);
  } finally {
    cancel();
  }
  if (stalled.signal.aborted)
    throw new Error(`reading the log of pod ${metadata.name} took over ${LOG_TIMEOUT_MS / 1000}s`);
  return output;
}
