import { randomUUID } from "node:crypto";
import { canonicalJson, type Json } from "../../api/json.ts";
import { ANNOTATION, API_VERSION, LABEL, sha256 } from "../../api/names.ts";
import { formatProblem } from "../../api/problems.ts";
import type { Draft, Trigger, Workflow } from "../../api/resources.ts";
import { oversizedObject } from "../../api/validate.ts";
import { clip } from "../../engine/status.ts";
import { ApiError, isAlreadyExists, type Kube } from "../../kube/port.ts";
import { asData } from "../../runs/convert.ts";
import type { Settings } from "../../settings/settings.ts";
import { startedFor } from "../../state/people.ts";
import { classify } from "../../state/refusals.ts";
import { type Answer, Refused } from "./outcomes.ts";

const DELIVERY_ID_CHARACTERS = 200;

/** One name for each delivery, so that the API server lets only one run start, whichever replica asks and when. */
export const runName = ({ metadata }: Trigger, identity: Json = randomUUID()): string =>
  `${metadata.name}-${sha256(canonicalJson([metadata.namespace, metadata.name, identity])).slice(0, 16)}`;

interface NewRun {
  name: string;
  args: [string, Json][];
  deliveryId?: string;
}

/** The run has no owner: deleting a Trigger should not stop what it started. */
export function runOf(settings: Settings, trigger: Trigger, { name, args, deliveryId }: NewRun): Draft<Workflow> {
  const { metadata, spec } = trigger;
  const instance = metadata.labels?.[LABEL.instance];
  const labels = {
    ...spec.metadata?.labels,
    [LABEL.trigger]: metadata.name,
    ...(instance !== undefined && { [LABEL.instance]: instance }),
  };
  const annotations = {
    ...spec.metadata?.annotations,
    ...(deliveryId && { [ANNOTATION.delivery]: clip(deliveryId, DELIVERY_ID_CHARACTERS) }),
    ...startedFor(settings, trigger),
  };
  const given = Object.fromEntries(args.map(([key, value]) => [key, asData(value)]));
  const run: Draft<Workflow> = {
    apiVersion: API_VERSION,
    kind: "Workflow",
    metadata: { name, namespace: metadata.namespace, labels, annotations },
    spec: { ...spec.workflow, args: { ...spec.workflow.args, ...given } },
  };
  const [excess] = oversizedObject(run);
  if (excess) throw new Refused("TooLarge", `the run's ${formatProblem(excess)}`);
  return run;
}

export async function startRun(kube: Kube, run: Draft<Workflow>): Promise<Answer> {
  const id = run.metadata.name;
  try {
    await kube.create("Workflow", run);
    return { outcome: "Started", id };
  } catch (error) {
    if (isAlreadyExists(error)) return { outcome: "Duplicate", id };
    const refusal = error instanceof ApiError ? classify(error) : undefined;
    if (!refusal) throw error;
    throw new Refused(refusal.state === "waiting" ? "Unavailable" : "Rejected", clip(refusal.message));
  }
}
