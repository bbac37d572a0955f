import type { EventEmitter } from "node:events";
import type { Library, Runnable, Task } from "../api/resources.ts";

/** What the reconcilers report as they work. Listeners run synchronously and must neither throw nor wait. */
export type Signals = EventEmitter<{
  /** This process wrote a status. Each change is reported once across restarts and replicas. */
  status: [before: Runnable, after: Runnable];
  /** A run and its Libraries were found well formed, as it starts. It may be reported more than once. */
  checked: [root: Runnable, libraries: ReadonlyMap<string, Library>];
  /** The payload of an attempt's latest `metrics` frame. The same one may come many times. */
  metrics: [task: Task, attempt: number, payload: string];
  /** Something for the Task's author that does not change how it ends. */
  warning: [task: Task, reason: "MetricsDropped", message: string];
  reconciled: [kind: string, seconds: number, outcome: "ok" | "conflict" | "error"];
  /** From seeing a step's result to requesting the next step's pod. */
  stepOverhead: [seconds: number];
}>;
