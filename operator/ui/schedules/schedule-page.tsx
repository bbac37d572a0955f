import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { formatInZone } from "../../api/zoned-time.ts";
import type { ScheduledRun, ScheduleSummary } from "../../runs/schedules/shapes.ts";
import { describeProgress } from "../../runs/schedules/words.ts";
import type { RunSummary } from "../../server/runs/wire.ts";
import { apiPath, post, useAction } from "../client/http.ts";
import { Icon } from "../components/icon.tsx";
import { Failure, InlineFailure, Loading, Notice } from "../components/notice.tsx";
import { StatusIcon } from "../components/status.tsx";
import { Facts, Section } from "../components/values.tsx";
import { useKeys, useLinkKeys } from "../keys.ts";
import { formatAge, formatSpan } from "../model/format.ts";
import { href, runHref, useTitle } from "../route.ts";
import { useNow } from "../time.ts";
import { BackfillDialog } from "./backfill-dialog.tsx";
import { SchedulePill, useRefreshed } from "./parts.tsx";

function RunRow({ schedule, run, now }: { schedule: ScheduleSummary; run: ScheduledRun; now: number }): JSX.Element {
  return (
    <a class="run-row scheduled-run" href={runHref(schedule.namespace, { id: run.id, kind: "Workflow" })}>
      <StatusIcon phase={run.phase} />
      <span class="run-name">
        <strong>
          {formatInZone(run.scheduledAt, schedule.timeZone)}
          {run.startedBy !== "clock" && <span class="tag">by {run.startedBy}</span>}
        </strong>
        <span class="quiet">{run.id}</span>
      </span>
      <span class="run-state" data-phase={run.phase}>
        <span>{run.phase}</span>
        <span class="quiet">{run.message}</span>
      </span>
      <time class="quiet" dateTime={run.createdAt}>
        {formatAge(now - Date.parse(run.createdAt))}
      </time>
    </a>
  );
}

function LatestBackfill({ schedule, stop }: { schedule: ScheduleSummary; stop(): void }): JSX.Element | null {
  const { backfill, timeZone } = schedule;
  if (!backfill) return null;
  const { phase, from, to, failed, message } = backfill;
  const tone = { Running: "Running", Stopped: "Cancelled", Finished: failed > 0 ? "Failed" : "Succeeded" }[phase];
  return (
    <section class="callout headline" data-phase={message ? "Attention" : tone} aria-label="Latest backfill">
      <Icon name="retry" />
      <p role="status">
        <strong>Backfill {phase.toLowerCase()}</strong> {formatInZone(from, timeZone)} to {formatInZone(to, timeZone)}:{" "}
        {describeProgress(backfill)}. {message}
      </p>
      {phase === "Running" && (
        <button type="button" class="button" onClick={stop}>
          <Icon name="stop" /> Stop backfill
        </button>
      )}
    </section>
  );
}

function Timetable({ schedule, now }: { schedule: ScheduleSummary; now: number }): JSX.Element {
  const { crons, timeZone, overlap, next } = schedule;
  const lines = crons.map((line) => <code key={line}>{line}</code>);
  return (
    <div class="card timetable">
      <Facts facts={{ Cron: lines, "Time zone": timeZone, Overlap: overlap }} />
      <Section title="Next times">
        {next.length === 0 && <p class="quiet">None, until it is {schedule.suspended ? "resumed" : "mended"}.</p>}
        {next.map((time) => (
          <p class="next-time" key={time}>
            <time dateTime={time}>{formatInZone(time, timeZone)}</time>
            <span class="quiet">in {formatSpan(Math.ceil((Date.parse(time) - now) / 1000) * 1000)}</span>
          </p>
        ))}
      </Section>
    </div>
  );
}

export function SchedulePage({ namespace, name }: { namespace: string; name: string }): JSX.Element {
  useTitle(`Schedule ${name}`);
  const path = apiPath(namespace, ["schedules", name]);
  const { data: schedule, error: failure, reload } = useRefreshed<ScheduleSummary>(path);
  const { error, act } = useAction();
  const [isBackfilling, setBackfilling] = useState(false);
  const now = useNow(true);
  useLinkKeys("a.scheduled-run");
  useKeys({ b: () => setBackfilling(true) });
  if (!schedule) return failure ? <Failure error={failure} retry={reload} /> : <Loading />;
  const control = (verb: string): void => act(() => post(`${path}/${verb}`).then(reload));
  const runNow = async (): Promise<void> => location.assign(runHref(namespace, await post<RunSummary>(`${path}/run`)));
  const closeBackfill = (): void => {
    setBackfilling(false);
    reload();
  };
  const { suspended, reason, message, runs } = schedule;
  return (
    <div class="page">
      <header class="run-title">
        <a class="quiet" href={href({ namespace, section: "schedules" })}>
          Schedules /
        </a>
        <h1>{name}</h1>
        <SchedulePill schedule={schedule} />
        <span class="spacer" />
        <button type="button" class="button" onClick={() => control(suspended ? "resume" : "suspend")}>
          <Icon name={suspended ? "play" : "pause"} /> {suspended ? "Resume" : "Suspend"}
        </button>
        <button type="button" class="button" onClick={() => setBackfilling(true)}>
          <Icon name="retry" /> Backfill
        </button>
        <button type="button" class="button primary" onClick={() => act(runNow)}>
          <Icon name="play" /> Run now
        </button>
      </header>
      <InlineFailure error={error} />
      {reason && (
        <div class="callout headline" data-phase={reason === "InvalidSpec" ? "Failed" : "Attention"}>
          <Icon name="alert" />
          <p>
            <strong>{reason}</strong> {message}
          </p>
        </div>
      )}
      <LatestBackfill schedule={schedule} stop={() => control("stop-backfill")} />
      <div class="schedule">
        <Timetable schedule={schedule} now={now} />
        <Section title="Recent runs">
          <div class="card">
            {runs.length === 0 && <Notice icon="play" title="It has no runs" />}
            {runs.map((run) => (
              <RunRow key={run.id} schedule={schedule} run={run} now={now} />
            ))}
          </div>
          {runs.length > 0 && <a href={href({ namespace, section: "runs", query: { search: name } })}>All its runs</a>}
        </Section>
      </div>
      {isBackfilling && <BackfillDialog path={`${path}/backfill`} schedule={schedule} onClose={closeBackfill} />}
    </div>
  );
}
