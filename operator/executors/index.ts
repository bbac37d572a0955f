import type { Context } from "../state/context.ts";
import { compositeExecutor } from "./composite.ts";
import type { Executor, ExecutorHost } from "./executor.ts";
import { jobExecutor } from "./job.ts";
import { podExecutor } from "./pod/executor.ts";
import { sleepExecutor } from "./sleep.ts";

/** Every way to run a call. A service goes to the first that runs its body. */
export const startExecutors = (context: Context, host: ExecutorHost): Executor[] => [
  podExecutor(context, host),
  jobExecutor(context),
  sleepExecutor(context),
  compositeExecutor(context),
];
