import type { JSX } from "preact";
import { formatInZone } from "../../api/zoned-time.ts";
import type { ScheduleSummary } from "../../runs/schedules/shapes.ts";
import { apiPath } from "../client/http.ts";
import { SearchBox } from "../components/controls.tsx";
import { Failure, Loading, Notice } from "../components/notice.tsx";
import { StatusIcon } from "../components/status.tsx";
import { useLinkKeys } from "../keys.ts";
import { href, type Route, setQuery, useTitle } from "../route.ts";
import { SchedulePill, useRefreshed } from "./parts.tsx";

function ScheduleRow({ schedule }: { schedule: ScheduleSummary }): JSX.Element {
  const { namespace, name, crons, timeZone, next, runs, backfill } = schedule;
  return (
    <a class="run-row schedule-row" href={href({ namespace, section: "schedules", name })}>
      <span class="run-name">
        <strong>
          {name}
          {backfill?.phase === "Running" && <span class="tag">backfilling</span>}
        </strong>
        <code class="quiet">{crons.join("; ")}</code>
      </span>
      <SchedulePill schedule={schedule} />
      <span class="run-name">
        {next[0] && <time dateTime={next[0]}>Next {formatInZone(next[0], timeZone)}</time>}
        <span class="quiet">{timeZone}</span>
      </span>
      <span class="outcomes" title="Recent runs, the newest last">
        {runs.toReversed().map((run) => (
          <StatusIcon key={run.id} phase={run.phase} />
        ))}
      </span>
    </a>
  );
}

export function ScheduleList({ route: { namespace, query } }: { route: Route }): JSX.Element {
  useTitle(`Schedules in ${namespace}`);
  const { data, error, reload } = useRefreshed<ScheduleSummary[]>(apiPath(namespace, ["schedules"]));
  useLinkKeys("a.schedule-row");
  const found = data?.filter(({ name }) => name.includes(query.search?.trim().toLowerCase() ?? ""));
  return (
    <div class="page">
      <header class="page-head">
        <h1>Schedules</h1>
      </header>
      <SearchBox label="Search Schedules" value={query.search ?? ""} onChange={(search) => setQuery({ search })} />
      <div class="card">
        {error && <Failure error={error} retry={reload} />}
        {!error && !data && <Loading />}
        {data?.length === 0 && (
          <Notice icon="timeline" title={`No Schedules in ${namespace} yet`}>
            <p>A Schedule starts a Workflow at the times of its cron lines. Apply one from a terminal:</p>
            <pre class="code">kubectl apply -n {namespace} -f schedule.yaml</pre>
          </Notice>
        )}
        {found?.length === 0 && data?.length !== 0 && <Notice icon="search" title="No Schedule matches" />}
        {found?.map((schedule) => (
          <ScheduleRow key={schedule.name} schedule={schedule} />
        ))}
      </div>
    </div>
  );
}
