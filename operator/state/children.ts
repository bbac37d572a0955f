import { firstAttemptAnnotation } from "../api/first-attempt.ts";
import { canonicalJson, type Json, type JsonObject, mapValues, own, survivesApiServer } from "../api/json.ts";
import { API_VERSION, derivedName, LABEL, labelValue } from "../api/names.ts";
import { ownedMetadata } from "../api/ownership.ts";
import { guardOf, isStranger } from "../api/people.ts";
import {
  type Attempt,
  type Chain,
  type ChainSpec,
  type Draft,
  type Lineage,
  lineageOf,
  type Runnable,
  rootOf,
  type Step,
  type Task,
  type TaskSpec,
  type ValueRefs,
} from "../api/resources.ts";
import { allSteps } from "../api/steps.ts";
import { ApiError, isAlreadyExists, type Objects } from "../kube/port.ts";
import type { Context } from "./context.ts";
import { isLabelledFinished, unlabelFinished } from "./finished.ts";

/** What the creator says of a child's place; the rest of its lineage follows from its owner. */
export type Placement = Omit<Lineage, "root" | "depth" | "lent" | "cleanup">;

export interface ChainRequest extends Pick<ChainSpec, "failure" | "timeout" | "retryCount"> {
  /** From `childName`. */
  name: string;
  placement: Placement;
  /** As an author writes them: "@x" in `args` is a reference. At most LIMITS.valueBytes as JSON. */
  steps: Step[];
  inputs: ValueRefs;
}

export interface TaskRequest
  extends Pick<TaskSpec, "failure" | "batch" | "service" | "layer" | "approval" | "retry" | "timeout" | "retryCount"> {
  name: string;
  placement: Placement;
  inputs: ValueRefs;
  firstAttempt?: Attempt;
}

const INLINE_STEPS_CHARACTERS = 32_768;

/** The same scope and key always give the same name, which is what makes creating a child idempotent. */
export const childName = (scope: Runnable, hint: string, key: string): string =>
  derivedName(rootOf(scope).name, hint, scope.metadata.uid, key);

function lineageUnder(owner: Runnable, placement: Placement): Lineage {
  const above = lineageOf(owner);
  const semaphore = owner.kind === "Task" ? owner.status?.semaphore : undefined;
  return {
    ...placement,
    root: rootOf(owner),
    depth: (above?.depth ?? 0) + (owner.kind === "Task" ? 1 : 0),
    lent: semaphore?.held ? { ...above?.lent, [semaphore.key.replace(/@.*/, "")]: owner.metadata.uid } : above?.lent,
    within: placement.within ?? above?.within,
    cleanup: placement.role === "finally" || above?.cleanup,
  };
}

/** The API server also sorts keys, which a script can tell. */
function keptExactly(steps: readonly Step[]): boolean {
  return allSteps(steps).every(({ args = {}, with: given = {}, forEach }) => {
    const literals: Json[] = [...Object.values(args), ...Object.values(given), forEach?.in ?? null];
    return survivesApiServer(literals) && canonicalJson(literals) === JSON.stringify(literals);
  });
}

async function createOrAdopt<K extends "Chain" | "Task">(
  { kube, cache }: Context,
  owner: Runnable,
  kind: K,
  draft: Draft<Objects[K]>,
): Promise<Objects[K]> {
  // Making a deleted run's children anew would run their work a second time.
  if (cache.mayHaveLostChild(owner) || !cache.find(owner.metadata.namespace, { kind: owner.kind, ...owner.metadata })) {
    const { metadata } = (await kube.get(owner.kind, owner.metadata.namespace, owner.metadata.name)) ?? {};
    if (metadata?.uid !== owner.metadata.uid || metadata.deletionTimestamp) {
      throw new ApiError(404, "NotFound", `${owner.kind} ${owner.metadata.name} has been deleted`);
    }
  }
  const guard = guardOf(owner);
  if (guard) draft.metadata.labels = { ...draft.metadata.labels, [LABEL.guarded]: guard };
  try {
    return await kube.create(kind, draft);
  } catch (error) {
    const { namespace = "", name = "" } = draft.metadata;
    const existing = isAlreadyExists(error) ? await kube.get(kind, namespace, name) : undefined;
    if (!existing) throw error;
    if (isStranger(existing, owner))
      throw new ApiError(403, "Forbidden", `the operator did not make ${kind} ${name}; delete it, and retry the run`);
    // A label that was slow to arrive can land after its run has been retried.
    return isLabelledFinished(existing) ? unlabelFinished({ kube }, kind, existing) : existing;
  }
}

/** Creates a Chain under its owner, or returns the one that already has the name. */
export async function createChain(context: Context, owner: Runnable, request: ChainRequest): Promise<Chain> {
  const { name, placement, steps, ...rest } = request;
  const text = JSON.stringify(steps);
  const body =
    text.length <= INLINE_STEPS_CHARACTERS && keptExactly(steps)
      ? { steps }
      : { stepsRef: (await context.values.store(owner, new Map([["steps", text]]))).steps };
  return createOrAdopt(context, owner, "Chain", {
    apiVersion: API_VERSION,
    kind: "Chain",
    metadata: ownedMetadata(
      owner,
      name,
      owner.kind === "Task" ? { [LABEL.task]: labelValue(owner.metadata.name) } : {},
    ),
    spec: { ...rest, ...body, retryCount: rest.retryCount || undefined, lineage: lineageUnder(owner, placement) },
  });
}

/** Creates a Task under its Chain, or returns the one that already has the name. */
export function createTask(context: Context, owner: Chain, request: TaskRequest): Promise<Task> {
  const { name, placement, firstAttempt, ...rest } = request;
  const metadata = ownedMetadata(owner, name, rest.service ? { [LABEL.service]: labelValue(rest.service) } : {});
  return createOrAdopt(context, owner, "Task", {
    apiVersion: API_VERSION,
    kind: "Task",
    metadata: firstAttempt ? { ...metadata, annotations: firstAttemptAnnotation(firstAttempt) } : metadata,
    spec: { ...rest, retryCount: rest.retryCount || undefined, lineage: lineageUnder(owner, placement) },
  });
}

export async function stepsOf({ values }: Context, { metadata, spec }: Chain): Promise<Step[]> {
  if (spec.stepsRef) return (await values.value(metadata.namespace, spec.stepsRef)) as unknown as Step[];
  return spec.steps ?? [];
}

export async function cancelChild({ kube }: Context, { kind, metadata, spec }: Chain | Task): Promise<void> {
  if (spec.cancel) return;
  await kube.patch(kind, metadata.namespace, metadata.name, {
    metadata: { uid: metadata.uid },
    spec: { cancel: true },
  });
}

/** Has a child that failed or was cancelled go on from where it stopped. */
export async function reopenChild(
  { kube }: Context,
  { kind, metadata, spec: before }: Chain | Task,
  retryCount: number,
  inputs?: ValueRefs,
): Promise<void> {
  // A merge patch removes only what it names.
  const replacing = (old: object = {}, now: object): JsonObject => ({
    ...mapValues({ ...old }, () => null),
    ...JSON.parse(JSON.stringify(now)),
  });
  const rebound =
    inputs &&
    replacing(
      before.inputs,
      mapValues(inputs, (ref, name) => replacing(own(before.inputs, name), ref)),
    );
  const spec = {
    retryCount,
    cancel: null,
    ...(kind === "Task" && { decision: null }),
    ...(rebound && { inputs: rebound }),
  };
  await kube.patch(kind, metadata.namespace, metadata.name, { metadata: { uid: metadata.uid }, spec });
}
