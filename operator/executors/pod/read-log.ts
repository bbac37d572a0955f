import type { Pod } from "../../api/resources.ts";
import { linesOf } from "../../pods/lines.ts";
import { Output } from "../../pods/output.ts";
import type { Context } from "../../state/context.ts";

const LOG_TIMEOUT_MS = 30_000;
/** An acknowledgement comes before all but an interpreter's own warnings. */
const HEAD_BYTES = 256_000;

/** A pod's log as the kubelet serves it, which is only the part since it was last rotated. */
export interface Log {
  output: Output;
  /** It holds the pod's acknowledgement, so nothing has been rotated away. */
  hasStart: boolean;
}

/** Reads to the end, or until `isEnough` says so. */
export async function readLog(
  { kube, clock }: Context,
  { metadata }: Pod,
  framePrefix: string,
  isEnough?: (output: Output) => boolean,
): Promise<Log> {
  const log = { output: new Output(framePrefix), hasStart: false };
  const acknowledgement = `${framePrefix} received`;
  const stalled = new AbortController();
  const cancel = clock.after(LOG_TIMEOUT_MS, () => stalled.abort());
  try {
    for await (const line of linesOf(kube.logs(metadata.namespace, metadata.name, { signal: stalled.signal }))) {
      log.hasStart ||= !log.output.frames.received && line.includes(acknowledgement);
      log.output.read(line);
      if (isEnough?.(log.output)) break;
    }
  } finally {
    cancel();
  }
  if (stalled.signal.aborted)
    throw new Error(`reading the log of pod ${metadata.name} took over ${LOG_TIMEOUT_MS / 1000}s`);
  return log;
}

/** As much of the log as shows whether the pod has its call. */
export const readLogHead = async (context: Context, pod: Pod, framePrefix: string): Promise<Output> =>
  (await readLog(context, pod, framePrefix, ({ frames, logBytes }) => frames.received || logBytes > HEAD_BYTES)).output;
