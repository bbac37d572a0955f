import { timestamp } from "../api/duration.ts";
import { ANNOTATION, API_VERSION, LABEL } from "../api/names.ts";
import { type Draft, type Metadata, ownedBy, type Resource, type Schedule, type Workflow } from "../api/resources.ts";
import type { StartedBy } from "../api/schema/schedule.ts";

/** One name per instant, so that no restart, hand-over or backfill can start it twice. */
export const runName = ({ metadata }: Schedule, instant: number): string =>
  `${metadata.name}-${Math.floor(instant / 1000)}`;

export function instantInName(name: string): number | undefined {
  const seconds = /-(\d{1,10})$/.exec(name)?.[1];
  return seconds === undefined ? undefined : Number(seconds) * 1000;
}

export function startedBy({ metadata: { labels = {} } }: Resource): StartedBy {
  if (LABEL.manual in labels) return "hand";
  return LABEL.backfill in labels ? "backfill" : "clock";
}

/** The instant that a Schedule's run stands for. One that was started by hand stands for none. */
export const instantOf = (run: Resource): number | undefined =>
  startedBy(run) === "hand" ? undefined : instantInName(run.metadata.name);

/** As `run.scheduledAt` has it. */
export const scheduledTime = (instant: number): string => timestamp(instant).replace(/\.\d+Z$/, "Z");

export function runFor(
  schedule: Schedule,
  instant: number,
  own: Pick<Metadata, "labels" | "annotations">,
): Draft<Workflow> {
  const { metadata, spec } = schedule;
  // GitOps tools would prune a run that carried their tracking labels, so the Schedule's own are not passed on.
  const instance = metadata.labels?.[LABEL.instance];
  const labels = {
    ...spec.metadata?.labels,
    ...own.labels,
    [LABEL.schedule]: metadata.name,
    ...(instance !== undefined && { [LABEL.instance]: instance }),
  };
  return {
    apiVersion: API_VERSION,
    kind: "Workflow",
    metadata: {
      name: runName(schedule, instant),
      namespace: metadata.namespace,
      labels,
      annotations: {
        ...spec.metadata?.annotations,
        [ANNOTATION.scheduledAt]: scheduledTime(instant),
        ...own.annotations,
      },
      ownerReferences: ownedBy(schedule),
    },
    spec: spec.workflow,
  };
}
