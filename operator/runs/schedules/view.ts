import { cronLines, instantsAfter, instantsAround } from "../../api/cron.ts";
import { ANNOTATION, LABEL } from "../../api/names.ts";
import { didYouMean } from "../../api/problems.ts";
import { ownerOf, type Phase, phaseOf, type Schedule } from "../../api/resources.ts";
import { backfillOf } from "../../engine/backfill.ts";
import { observedCron } from "../../engine/schedule.ts";
import { scheduledTime, startedBy } from "../../engine/scheduled-run.ts";
import { type Kube, listAll, type Scope } from "../../kube/port.ts";
import { rootScope } from "../list.ts";
import { Refusal } from "../refusal.ts";
import { summarize } from "../summary.ts";
import type { ScheduledRun, ScheduleSummary } from "./shapes.ts";

const NEXT_TIMES = 5;
const RECENT_RUNS = 10;

export async function findSchedule(kube: Kube, namespace: string, name: string): Promise<Schedule> {
  const schedule = /^[a-z0-9][-.a-z0-9]*$/.test(name) && (await kube.get("Schedule", namespace, name));
  if (schedule) return schedule;
  const { items } = await kube
    .list("Schedule", { namespace, limit: 500, metadataOnly: true })
    .catch(() => ({ items: [] }));
  const hint = didYouMean(
    name,
    items.map(({ metadata }) => metadata.name),
  );
  throw new Refusal("NotFound", `there is no Schedule "${name}" in namespace ${namespace}${hint}`);
}

/** The runs that Schedules own, by the owner's UID, newest first. Of finished runs it reads only the metadata. */
async function runsByOwner(kube: Kube, scope: Scope): Promise<Map<string, ScheduledRun[]>> {
  const found = new Map<string, Map<string, ScheduledRun>>();
  // In this order, a run that is labelled meanwhile is seen twice, and not missed.
  for (const finished of [false, true]) {
    const options = { ...rootScope("Workflow", scope, finished), metadataOnly: finished };
    for await (const run of listAll(kube, "Workflow", options)) {
      const { name: id, labels, annotations, creationTimestamp: createdAt } = run.metadata;
      const owner = ownerOf(run)?.uid ?? "";
      const phase = finished ? (labels?.[LABEL.finished] as Phase) : phaseOf(run);
      const scheduledAt = annotations?.[ANNOTATION.scheduledAt] ?? createdAt;
      const runs = found.get(owner) ?? new Map<string, ScheduledRun>();
      found.set(owner, runs.set(id, { id, phase, scheduledAt, startedBy: startedBy(run), createdAt }));
    }
  }
  const newestFirst = (a: ScheduledRun, b: ScheduledRun): number =>
    b.createdAt.localeCompare(a.createdAt) || b.scheduledAt.localeCompare(a.scheduledAt);
  return new Map(found.entries().map(([owner, runs]) => [owner, [...runs.values()].sort(newestFirst)]));
}

export async function runsOfSchedule(kube: Kube, { metadata }: Schedule): Promise<ScheduledRun[]> {
  const scope = { namespace: metadata.namespace, labelSelector: `${LABEL.schedule}=${metadata.name}` };
  return (await runsByOwner(kube, scope)).get(metadata.uid) ?? [];
}

export function summarizeSchedule(schedule: Schedule, runs: ScheduledRun[], now = Date.now()): ScheduleSummary {
  const { metadata, spec, status } = schedule;
  const since = Date.parse(observedCron(schedule, now).since);
  const around = instantsAround(spec, now, since);
  const fault = "error" in around ? { reason: "InvalidSpec", message: around.error } : undefined;
  // The status lags behind a change of `suspend`.
  const { reason, message } = fault ?? (status?.reason === "Suspended" ? undefined : status) ?? {};
  const isIdle = reason === "InvalidSpec" || spec.suspend;
  return {
    name: metadata.name,
    namespace: metadata.namespace,
    crons: cronLines(spec),
    timeZone: "error" in around && around.path[0] === "timeZone" ? "UTC" : (spec.timeZone ?? "UTC"),
    overlap: spec.overlap ?? "Forbid",
    suspended: spec.suspend === true,
    reason,
    message,
    next: isIdle ? [] : [...instantsAfter(spec, now, since).take(NEXT_TIMES).map(scheduledTime)],
    active: runs.filter(({ phase }) => phase === "Pending" || phase === "Running").length,
    runs: runs.slice(0, RECENT_RUNS),
    backfill: backfillOf(schedule, now),
    createdAt: metadata.creationTimestamp,
  };
}

export async function listSchedules(kube: Kube, scope: Scope): Promise<ScheduleSummary[]> {
  const runs = await runsByOwner(kube, { namespace: scope.namespace, labelSelector: LABEL.schedule });
  return Array.fromAsync(listAll(kube, "Schedule", scope), (schedule) =>
    summarizeSchedule(schedule, runs.get(schedule.metadata.uid) ?? []),
  );
}

/** As in a list, and each run that did not succeed says why. */
export async function describeSchedule(kube: Kube, schedule: Schedule): Promise<ScheduleSummary> {
  const summary = summarizeSchedule(schedule, await runsOfSchedule(kube, schedule));
  const explained = async (run: ScheduledRun): Promise<ScheduledRun> => {
    const root = run.phase !== "Succeeded" && (await kube.get("Workflow", summary.namespace, run.id));
    if (!root) return run;
    const { phase, cause, message } = summarize(root);
    return { ...run, phase, message: cause ? `${cause.service}: ${cause.message}` : message };
  };
  return { ...summary, runs: await Promise.all(summary.runs.map(explained)) };
}
