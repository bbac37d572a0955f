import type { Pod } from "../api/resources.ts";
import { FILES_ONLY_ANNOTATION } from "../pods/program.ts";
import type { ContainerProcess, OnOutput } from "./process.ts";
import type { Leavings } from "./program-results.ts";
import type { Scratch } from "./scratch.ts";

/** How a pod's work is done on this machine: as a child process, or in containers. */
export interface Workload {
  /** All that comes before the main container starts. Whatever comes of it, `release` must follow. */
  prepare(): Promise<void>;
  start(onOutput: OnOutput): Promise<ContainerProcess>;
  readonly leavings: Leavings | undefined;
  readonly messageFile: string | undefined;
  release(): Promise<void>;
}

export interface Surroundings {
  scratch: Scratch;
  /** Aborts when the pod is told to stop. */
  stopping: AbortSignal;
  /** Resolves when its grace period is over. */
  killed: Promise<void>;
  /** Says why the pod has not started yet. */
  report(message: string): void;
}

export const hasToken = ({ spec }: Pod): boolean =>
  spec.volumes?.some(({ projected }) => projected?.sources?.some((source) => source.serviceAccountToken)) ?? false;

export const isParent = (pod: Pod): boolean => hasToken(pod) && !pod.metadata.annotations?.[FILES_ONLY_ANNOTATION];
