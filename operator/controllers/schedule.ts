import { instantsAround } from "../api/cron.ts";
import { durationMs, timestamp } from "../api/duration.ts";
import { canonicalJson } from "../api/json.ts";
import { API_VERSION, LABEL } from "../api/names.ts";
import { formatProblem } from "../api/problems.ts";
import {
  isFinished,
  ownedBy,
  ownerOf,
  phaseOf,
  type Schedule,
  type ScheduleStatus,
  type Workflow,
} from "../api/resources.ts";
import { validateResource } from "../api/validate.ts";
import { clip } from "../engine/status.ts";
import { isAlreadyExists } from "../kube/port.ts";
import type { Context } from "./context.ts";
import { REFUSAL_RETRY_MS } from "./lifecycle.ts";
import { classify } from "./refusals.ts";

const DEFAULT_HISTORY = 3;

/** One name per instant, so that no restart or hand-over can start it twice. */
const runName = ({ metadata }: Schedule, instant: number): string => `${metadata.name}-${Math.floor(instant / 1000)}`;

async function startRun(
  { kube }: Context,
  schedule: Schedule,
  instant: number,
  active: Workflow[],
): Promise<ScheduleStatus> {
  const { metadata, spec } = schedule;
  const name = runName(schedule, instant);
  const others = active.filter((run) => run.metadata.name !== name);
  const dealtWith = { lastScheduledAt: timestamp(instant), reason: undefined, message: undefined };
  if (others.length > 0 && others.length === active.length && (spec.overlap ?? "Forbid") === "Forbid") {
    return {
      ...dealtWith,
      reason: "Overlap",
      message: `Skipped ${timestamp(instant)}: ${others[0]?.metadata.name} was still running`,
    };
  }
  for (const run of spec.overlap === "Replace" ? others : []) {
    await kube.patch("Workflow", metadata.namespace, run.metadata.name, { spec: { cancel: true } });
  }
  // GitOps tools would prune a run that carried their tracking labels, so only ours are passed on.
  const instance = metadata.labels?.[LABEL.instance];
  const labels = { [LABEL.schedule]: metadata.name, ...(instance !== undefined && { [LABEL.instance]: instance }) };
  const runMetadata = { name, namespace: metadata.namespace, labels, ownerReferences: ownedBy(schedule) };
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
  return { ...dealtWith, lastWorkflow: name };
}

/** Only the latest instant that is due can start: a backlog is never worked off. */
async function advance(
  context: Context,
  schedule: Schedule,
  active: Workflow[],
): Promise<[ScheduleStatus, number | undefined]> {
  const { metadata, spec, status } = schedule;
  const now = context.clock.now();
  const problems = validateResource(schedule).map(formatProblem);
  const instants = problems.length === 0 ? instantsAround(spec, now) : undefined;
  if (!instants || "error" in instants) {
    const message = instants?.error ?? problems.join("\n");
    return [{ reason: "InvalidSpec", message: clip(message), nextScheduledAt: undefined }, undefined];
  }
  if (spec.suspend)
    return [
      { reason: "Suspended", message: "No run starts until it is resumed", nextScheduledAt: undefined },
      undefined,
    ];
  const { latest = -Infinity, next } = instants;
  const mended = ["Suspended", "InvalidSpec"].includes(status?.reason ?? "") && {
    reason: undefined,
    message: undefined,
  };
  const upcoming = { ...mended, nextScheduledAt: next === undefined ? undefined : timestamp(next) };
  if (latest <= Date.parse(status?.lastScheduledAt ?? metadata.creationTimestamp)) return [upcoming, next];
  const { startingDeadline = "5m" } = spec;
  // Instants are whole seconds, and no timer is exact.
  if (now > latest + durationMs(startingDeadline) + 1000) {
    const message = `Missed ${timestamp(latest)} by more than ${startingDeadline}`;
    return [{ ...upcoming, lastScheduledAt: timestamp(latest), reason: "Missed", message }, next];
  }
  try {
    return [{ ...upcoming, ...(await startRun(context, schedule, latest, active)) }, next];
  } catch (error) {
    const refusal = classify(error);
    if (!refusal) throw error;
    return [{ ...upcoming, reason: refusal.reason, message: clip(refusal.message) }, now + REFUSAL_RETRY_MS];
  }
}

async function pruneHistory({ kube }: Context, { spec }: Schedule, runs: Workflow[]): Promise<void> {
  const newestFirst = runs.filter(isFinished).sort((a, b) => b.metadata.name.localeCompare(a.metadata.name));
  const surplus = [
    ...newestFirst.filter((run) => phaseOf(run) === "Succeeded").slice(spec.successfulHistory ?? DEFAULT_HISTORY),
    ...newestFirst.filter((run) => phaseOf(run) !== "Succeeded").slice(spec.failedHistory ?? DEFAULT_HISTORY),
  ];
  for (const { metadata } of surplus)
    await kube.delete("Workflow", metadata.namespace, metadata.name, { uid: metadata.uid });
}

export async function reconcileSchedule(context: Context, schedule: Schedule | undefined): Promise<number | undefined> {
  if (!schedule || schedule.metadata.deletionTimestamp) return undefined;
  const runs = [...context.cache.Workflow.values().filter((run) => ownerOf(run)?.uid === schedule.metadata.uid)];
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
  await pruneHistory(context, schedule, runs);
  return wakeAt;
}
