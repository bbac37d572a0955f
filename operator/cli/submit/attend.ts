import { isFinished, type Runnable } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { cancelRun } from "../../runs/controls.ts";
import { EXIT } from "../exit.ts";
import { type FollowOptions, follow } from "../follow.ts";
import { reportOutcome } from "../views/outcome.ts";
import { onInterrupt } from "./interrupts.ts";

export interface AttendOptions extends FollowOptions {
  output?: string;
  /** Awaited between the run's end and its report. */
  settle?(): Promise<void>;
}

/** Stays with a run to its end, reports it and returns the exit code. Ctrl-C cancels the run; a second one leaves. */
export async function attend(kube: Kube, root: Runnable, options: AttendOptions): Promise<number> {
  const { progress, output, settle } = options;
  const leaving = new AbortController();
  let interrupted = false;
  const restore = onInterrupt(
    () => {
      interrupted = true;
      progress.say(`Cancelling ${root.metadata.name}. Press Ctrl-C again to stop waiting.`);
      cancelRun(kube, root).catch((error: Error) => progress.say(`The run could not be cancelled: ${error.message}`));
    },
    () => leaving.abort(),
  );
  try {
    const signal = AbortSignal.any([leaving.signal, ...(options.signal ? [options.signal] : [])]);
    const run = await follow(kube, root, { ...options, signal });
    if (!run || !isFinished(run.root)) return EXIT.interrupted;
    await settle?.();
    progress.finish();
    const code = await reportOutcome(kube, run, output);
    return interrupted && code !== EXIT.ok ? EXIT.interrupted : code;
  } finally {
    progress.finish();
    restore();
  }
}
