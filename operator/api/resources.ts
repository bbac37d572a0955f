import type { V1Container, V1PodSpec } from "@kubernetes/client-node";
import type { JsonObject } from "./json.ts";
import type { ValueRefs } from "./schema/fields.ts";
import type {
  ChainSpec,
  LibrarySpec,
  Lineage,
  ScheduleSpec,
  TaskSpec,
  TriggerSpec,
  WorkflowSpec,
} from "./schema/specs.ts";
import type { ChainStatus, CommonStatus, Phase, ScheduleStatus, TaskStatus, WorkflowStatus } from "./schema/status.ts";
import type { TriggerStatus } from "./schema/trigger.ts";

export type { Retry, ValueRef, ValueRefs } from "./schema/fields.ts";
export type { Bundle, Defaults, Language, Packages, Result, Service, ServiceParam } from "./schema/service.ts";
export type * from "./schema/specs.ts";
export type * from "./schema/status.ts";
export type { Approval, Param, Step } from "./schema/step.ts";

export interface OwnerReference {
  apiVersion: string;
  kind: string;
  name: string;
  uid: string;
  controller?: boolean;
}

export interface Metadata {
  name: string;
  namespace: string;
  uid: string;
  resourceVersion: string;
  creationTimestamp: string;
  generateName?: string;
  generation?: number;
  deletionTimestamp?: string;
  deletionGracePeriodSeconds?: number;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  ownerReferences?: OwnerReference[];
}

export interface Resource<Kind extends string = string> {
  apiVersion: string;
  kind: Kind;
  metadata: Metadata;
}

/** An object that the API server has not seen yet. */
export type Draft<T extends Resource> = T extends Resource
  ? Omit<T, "metadata"> & { metadata: Partial<Metadata> }
  : never;

export type Workflow = Resource<"Workflow"> & { spec: WorkflowSpec; status?: WorkflowStatus };
export type Chain = Resource<"Chain"> & { spec: ChainSpec; status?: ChainStatus };
export type Task = Resource<"Task"> & { spec: TaskSpec; status?: TaskStatus };
export type Library = Resource<"Library"> & { spec: LibrarySpec };
export type Schedule = Resource<"Schedule"> & { spec: ScheduleSpec; status?: ScheduleStatus };
export type Trigger = Resource<"Trigger"> & { spec: TriggerSpec; status?: TriggerStatus };

/** The kinds whose `spec.workflow` is the spec of the runs that they start. */
export const startsRuns = (kind: unknown): kind is "Schedule" | "Trigger" => kind === "Schedule" || kind === "Trigger";

/** Anything that has a phase. Any of them can be a run's root. */
export type Runnable = Workflow | Chain | Task;

export const RUN_KINDS = ["Workflow", "Chain", "Task"] as const;

export type ConfigMap = Resource<"ConfigMap"> & {
  immutable?: boolean;
  data?: Record<string, string>;
  binaryData?: Record<string, string>;
};

export interface ContainerState {
  waiting?: { reason?: string; message?: string };
  running?: { startedAt?: string };
  terminated?: { exitCode: number; reason?: string; message?: string; startedAt?: string; finishedAt?: string };
}

// The client's own status types have Dates where the wire has strings.
export interface PodStatus {
  phase?: "Pending" | "Running" | "Succeeded" | "Failed" | "Unknown";
  reason?: string;
  message?: string;
  conditions?: { type: string; status: string; reason?: string; message?: string; lastTransitionTime?: string }[];
  initContainerStatuses?: { name: string; state?: ContainerState }[];
  containerStatuses?: { name: string; state?: ContainerState }[];
}

export type Container = V1Container;
export type PodSpec = V1PodSpec;
export type Pod = Resource<"Pod"> & { spec: PodSpec; status?: PodStatus };

/** A built-in kind that needs no closer type. */
export type Untyped<Kind extends string> = Resource<Kind> & { spec?: JsonObject; status?: JsonObject };

export const isFinal = (phase: Phase | undefined): boolean =>
  phase === "Succeeded" || phase === "Failed" || phase === "Cancelled";

/** Whether a retry would have anything to do, once it has ended. */
export const hasWorkLeft = (status: Pick<CommonStatus, "phase" | "toleratedFailures"> | undefined): boolean =>
  status?.phase !== "Succeeded" || !!status.toleratedFailures;

/** The phase to act on: a status from before the latest retry no longer counts. */
export function phaseOf({ spec, status }: Runnable): Phase {
  const awaitsRetry = (spec.retryCount ?? 0) > (status?.retryCount ?? 0) && hasWorkLeft(status);
  return awaitsRetry ? "Pending" : (status?.phase ?? "Pending");
}

export const isFinished = (object: Runnable): boolean => isFinal(phaseOf(object));

export const lineageOf = (object: Runnable): Lineage | undefined =>
  object.kind === "Workflow" ? undefined : object.spec.lineage;

export const isRoot = (object: Runnable): boolean => lineageOf(object) === undefined;

export const rootOf = (object: Runnable): Lineage["root"] =>
  lineageOf(object)?.root ?? { kind: object.kind, name: object.metadata.name, uid: object.metadata.uid };

/** A Task's arguments, or the bag at the start of a Chain or Workflow. A root has none until it has been checked. */
export const inputsOf = (object: Runnable): ValueRefs | undefined =>
  (object.kind === "Workflow" ? undefined : object.spec.inputs) ?? object.status?.inputs;

export const ownerOf = (object: Resource): OwnerReference | undefined =>
  object.metadata.ownerReferences?.find((owner) => owner.controller);

export function ownedBy({ apiVersion, kind, metadata: { name, uid } }: Resource): OwnerReference[] {
  return [{ apiVersion, kind, name, uid, controller: true }];
}
