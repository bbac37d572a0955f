import { formatInZone } from "../../api/zoned-time.ts";
import type { ScheduleSummary } from "../../runs/schedules/shapes.ts";
import { describeProgress } from "../../runs/schedules/words.ts";
import { table } from "../output.ts";
import { formatDuration, indent, oneLine } from "../text.ts";

const stateOf = ({ suspended, reason }: ScheduleSummary): string =>
  reason === "InvalidSpec" ? "Invalid" : suspended ? "Suspended" : "On";

export function scheduleTable(schedules: ScheduleSummary[], withNamespace = false): string {
  const titles = ["NAMESPACE", "NAME", "CRON", "ZONE", "STATE", "NEXT", "ACTIVE", "LAST RUN", "REASON"];
  const rows = schedules.map((schedule) => {
    const { namespace, name, crons, timeZone, next, active, runs, reason = "" } = schedule;
    const [cron, nextTime] = [oneLine(crons.join("; "), 40), next[0] ? formatInZone(next[0], timeZone) : ""];
    return [namespace, name, cron, timeZone, stateOf(schedule), nextTime, String(active), runs[0]?.phase ?? "", reason];
  });
  return table([titles, ...rows].map((row) => row.slice(withNamespace ? 0 : 1)));
}

export function scheduleText(schedule: ScheduleSummary, now: number): string {
  const { name, crons, timeZone, overlap, reason, message = "", next, runs, backfill } = schedule;
  const shown = (time: string): string => formatInZone(time, timeZone);
  const facts = {
    Schedule: [name],
    State: [stateOf(schedule)],
    Cron: crons,
    "Time zone": [timeZone],
    Overlap: [overlap],
    [reason ?? ""]: reason ? message.split("\n") : [],
    Next: next.map((time) => `${shown(time)}  in ${formatDuration(Date.parse(time) - now)}`),
    Backfill: backfill
      ? [
          `${backfill.phase}, ${shown(backfill.from)} to ${shown(backfill.to)}: ${describeProgress(backfill)}`,
          ...(backfill.message ? [backfill.message] : []),
        ]
      : [],
  };
  const head = table(
    Object.entries(facts).flatMap(([title, lines]) => lines.map((line, at) => [at === 0 ? `${title}:` : "", line])),
  );
  if (runs.length === 0) return `${head}\n\nIt has no runs.`;
  const rows = runs.map((run) => [
    run.id,
    shown(run.scheduledAt),
    run.startedBy,
    run.phase,
    oneLine(run.message ?? "", 100),
  ]);
  return `${head}\n\nRecent runs:\n${indent(table([["ID", "SCHEDULED", "STARTED BY", "PHASE", "MESSAGE"], ...rows]))}`;
}
