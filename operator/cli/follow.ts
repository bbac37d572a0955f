import type { Runnable } from "../api/resources.ts";
import type { Kube } from "../kube/port.ts";
import type { RunObjects } from "../runs/find.ts";
import { Refusal } from "../runs/refusal.ts";
import { summarize } from "../runs/summary.ts";
import { awaitsOperator, isUnnoticed, UNNOTICED_MS } from "../runs/unnoticed.ts";
import { watchRun } from "../runs/watch.ts";
import type { Progress } from "./views/progress.ts";
import { noOperatorAdvice } from "./views/unnoticed.ts";

export interface FollowOptions {
  progress: Progress;
  signal?: AbortSignal;
  onChange?(run: RunObjects): void;
}

/** Shows a run's progress until it ends or the signal aborts, and returns the last that was seen of it. */
export async function follow(kube: Kube, root: Runnable, options: FollowOptions): Promise<RunObjects | undefined> {
  const { progress, signal, onChange } = options;
  let last: RunObjects | undefined;
  let trouble = "";
  const onError = (error: unknown): void => {
    const { message } = error as Error;
    if (message !== trouble) progress.say(`Lost touch with the cluster, and trying again: ${message}`);
    trouble = message;
  };
  const warn = (): void => {
    if (awaitsOperator(summarize(last?.root ?? root))) progress.say(noOperatorAdvice(root));
  };
  const warning = setTimeout(warn, isUnnoticed(summarize(root), Date.now()) ? 0 : UNNOTICED_MS);
  try {
    for await (last of watchRun(kube, root, { signal, onError })) {
      progress.update(last);
      onChange?.(last);
    }
    return last;
  } catch (error) {
    // A refusal would exit with the code that says that nothing ran.
    throw error instanceof Refusal ? new Error(`${error.message} before its outcome was seen`) : error;
  } finally {
    clearTimeout(warning);
  }
}
