import type { Executor } from "../../executors/executor.ts";
import type { Context } from "../../state/context.ts";
import type { Semaphores } from "../semaphores.ts";
import type { Turns } from "../turns.ts";

export interface TaskContext extends Context {
  executors: readonly Executor[];
  semaphores: Semaphores;
  turns: Turns;
}
