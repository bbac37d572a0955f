import { timestamp } from "../api/duration.ts";
import { canonicalJson } from "../api/json.ts";
import { ANNOTATION, API_VERSION, LABEL } from "../api/names.ts";
import { isFinished, ownedBy, ownerOf, type Schedule, type ScheduleStatus, type Workflow } from "../api/resources.ts";
import { planSchedule, surplusRuns } from "../engine/schedule.ts";
import { clip } from "../engine/status.ts";
import { isAlreadyExists, listAll } from "../kube/port.ts";
import type { Context } from "../state/context.ts";
import { classify, REFUSAL_RETRY_MS } from "../state/refusals.ts";

/** One name per instant, so that no restart or hand-over can start it twice. */
const runName = ({ metadata }: Schedule, instant: number): string => `${metadata.name}-${Math.floor(instant / 1000)}`;

function runsOf({ cache }: Context, { metadata: { namespace, uid } }: Schedule): Workflow[] {
  const cached = [...cache.Workflow.values().filter((run) => ownerOf(run)?.uid === uid)];
  const uids = new Set(cached.map(({ metadata }) => metadata.uid));
  return [...cached, ...cache.history.runsOfSchedule(namespace, uid).filter(({ metadata }) => !uids.has(metadata.uid))];
}

/** The runs that were retried while no operator led, if this one has not been through the finished runs yet. */
async function retriedUnseen({ cache, kube }: Context, { metadata }: Schedule, known: Workflow[]): Promise<Workflow[]> {
  if (cache.history.isComplete) return [];
  const scope = { namespace: metadata.namespace, labelSelector: `${LABEL.schedule}=${metadata.name}` };
  const isUnseen = (run: Workflow): boolean => known.every((other) => other.metadata.uid !== run.metadata.uid);
  const runs = await Array.fromAsync(listAll(kube, "Workflow", scope));
  return runs.filter((run) => ownerOf(run)?.uid === metadata.uid && !isFinished(run) && isUnseen(run));
}

const started = (schedule: Schedule, instant: number): ScheduleStatus => ({
  lastScheduledAt: timestamp(instant),
  lastWorkflow: runName(schedule, instant),
  reason: undefined,
  message: undefined,
});

async function startRun(
  { kube }: Context,
  schedule: Schedule,
  instant: number,
  active: Workflow[],
): Promise<ScheduleStatus> {
  const { metadata, spec } = schedule;
  const name = runName(schedule, instant);
  const others = active.filter((run) => run.metadata.name !== name);
  if (others.length > 0 && (spec.overlap ?? "Forbid") === "Forbid") {
    return {
      lastScheduledAt: timestamp(instant),
      reason: "Overlap",
      message: `Skipped ${timestamp(instant)}: ${others[0]?.metadata.name} was still running`,
    };
  }
  for (const run of spec.overlap === "Replace" ? others : []) {
    await kube.patch("Workflow", metadata.namespace, run.metadata.name, { spec: { cancel: true } });
  }
  // GitOps tools would prune a run that carried their tracking labels, so the Schedule's own are not passed on.
  const instance = metadata.labels?.[LABEL.instance];
  const labels = {
    ...spec.metadata?.labels,
    [LABEL.schedule]: metadata.name,
    ...(instance !== undefined && { [LABEL.instance]: instance }),
  };
  const annotations = {
    ...spec.metadata?.annotations,
    [ANNOTATION.scheduledAt]: timestamp(instant).replace(".000Z", "Z"),
  };
  const runMetadata = { name, namespace: metadata.namespace, labels, annotations, ownerReferences: ownedBy(schedule) };
  try {
    await kube.create("Workflow", {
      apiVersion: API_VERSION,
      kind: "Workflow",
      metadata: runMetadata,
      spec: spec.workflow,
    });
  } catch (error) {
    if (!isAlreadyExists(error)) throw error;
  }
  return started(schedule, instant);
}

async function advance(
  context: Context,
  schedule: Schedule,
  active: Workflow[],
): Promise<[ScheduleStatus, number | undefined]> {
  const now = context.clock.now();
  const { status, wakeAt, due, missed } = planSchedule(schedule, now);
  const instant = due ?? missed;
  if (instant === undefined) return [status, wakeAt];
  try {
    // Its run may have started just before a crash. Creating it again would not show that, if a quota refused first.
    if (await context.kube.get("Workflow", schedule.metadata.namespace, runName(schedule, instant)))
      return [{ ...status, ...started(schedule, instant) }, wakeAt];
    if (due === undefined) return [status, wakeAt];
    const overlapping = [...active, ...(await retriedUnseen(context, schedule, active))];
    return [{ ...status, ...(await startRun(context, schedule, due, overlapping)) }, wakeAt];
  } catch (error) {
    const refusal = classify(error);
    if (!refusal) throw error;
    return [{ ...status, reason: refusal.reason, message: clip(refusal.message) }, now + REFUSAL_RETRY_MS];
  }
}

export async function reconcileSchedule(context: Context, schedule: Schedule | undefined): Promise<number | undefined> {
  if (!schedule || schedule.metadata.deletionTimestamp) return undefined;
  const runs = runsOf(context, schedule);
  const active = runs.filter((run) => !isFinished(run));
  const [changes, wakeAt] = await advance(context, schedule, active);
  const status = {
    ...schedule.status,
    ...changes,
    active: active.length,
    observedGeneration: schedule.metadata.generation,
  };
  if (canonicalJson(status) !== canonicalJson(schedule.status ?? {}))
    await context.kube.updateStatus("Schedule", { ...schedule, status });
  // Only now: until its instant is recorded, a run is all that stops a second one.
  for (const { metadata } of surplusRuns(schedule, runs))
    await context.kube.delete("Workflow", metadata.namespace, metadata.name, { uid: metadata.uid });
  return wakeAt;
}
