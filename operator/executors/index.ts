import type { Context } from "../state/context.ts";
import { compositeExecutor } from "./composite.ts";
import type { Executor, ExecutorHost } from "./executor.ts";
import { jobExecutor } from "./job.ts";
import { podExecutor } from "./pod/executor.ts";
import { reuseExecutor } from "./reuse/executor.ts";
import { sleepExecutor } from "./sleep.ts";

/** Every way to run a call. A service goes to the first that runs its body. */
export function startExecutors(context: Context, host: ExecutorHost): Executor[] {
  const pods = podExecutor(context, host);
  return [
    reuseExecutor(context, host, pods),
    pods,
    jobExecutor(context),
    sleepExecutor(context),
    compositeExecutor(context),
  ];
}
