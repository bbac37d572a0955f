import { timestamp } from "../../api/duration.ts";
import type { Retry, Runnable, Slots, Task, TaskStatus } from "../../api/resources.ts";
import type { Target } from "../../engine/catalog.ts";
import { clip } from "../../engine/status.ts";
import type { Context } from "../context.ts";
import type { Courier } from "../delivery/courier.ts";
import type { Update } from "../lifecycle.ts";
import type { SandboxPolicies } from "../sandbox-policy.ts";
import type { Semaphores } from "../semaphores.ts";
import type { WarmPool } from "../warm/pool.ts";
import type { Launches } from "./launches.ts";

/** What the leader keeps in memory for Tasks. Losing any of it costs time, never a result. */
export interface TaskContext extends Context {
  courier: Courier;
  launches: Launches;
  pool: WarmPool;
  semaphores: Semaphores;
  sandboxPolicies: SandboxPolicies;
}

/** A Task, with what its spec and service come to. */
export interface Work extends Target {
  task: Task;
  root: Runnable;
  inputs: Slots;
  retry?: Retry;
  timeout?: string;
}

export type TaskUpdate = Update<TaskStatus>;

export function waiting(status: TaskStatus, now: number, reason: string, message: string, wakeAt?: number): TaskUpdate {
  const waitingSince = (status.reason === reason && status.waitingSince) || timestamp(now);
  return { status: { ...status, phase: "Pending", reason, message: clip(message), waitingSince }, wakeAt };
}

export const working = (status: TaskStatus): TaskStatus => ({
  ...status,
  phase: "Running",
  reason: undefined,
  message: undefined,
  waitingSince: undefined,
});
