import type { JSX } from "preact";
import { useEffect, useState } from "preact/hooks";
import { formatCount } from "../../api/limits.ts";
import type { PageDelta, RunSummary } from "../../server/runs/wire.ts";
import { apiPath } from "../client/http.ts";
import { useStream } from "../client/stream.ts";
import { SearchBox, Toggle } from "../components/controls.tsx";
import { Icon } from "../components/icon.tsx";
import { Failure, Liveness, Loading, Notice } from "../components/notice.tsx";
import { Elapsed, Progress, runLook, StatusIcon } from "../components/status.tsx";
import { useLinkKeys } from "../keys.ts";
import { formatAge } from "../model/format.ts";
import { spanOf } from "../model/items.ts";
import { href, hrefWith, type Route, runHref, setQuery, useTitle } from "../route.ts";
import { setServerTime, useNow } from "../time.ts";

const FILTERS = ["Running", "Pending", "Failed", "Succeeded", "Cancelled"] as const;
const TYPING_PAUSE_MS = 200;

function useSettled(text: string | undefined): string | undefined {
  const [settled, setSettled] = useState(text);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(text), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [text]);
  return settled;
}

function RunRow({ namespace, run, now }: { namespace: string; run: RunSummary; now: number }): JSX.Element {
  const look = runLook(run);
  const trouble = run.cause ? `${run.cause.service}: ${run.cause.message}` : run.message;
  return (
    <a class="run-row" href={runHref(namespace, run)}>
      <StatusIcon phase={look.phase} />
      <span class="run-name">
        <strong>
          {run.id}
          {run.kind !== "Workflow" && <span class="tag">{run.kind}</span>}
          {run.schedule && <span class="tag">schedule {run.schedule}</span>}
          {run.trigger && <span class="tag">trigger {run.trigger}</span>}
          {run.submitter && <span class="tag">by {run.submitter}</span>}
        </strong>
        <span class="quiet">{run.chain.join(" → ")}</span>
      </span>
      <span class="run-state" data-phase={look.phase}>
        <span>{look.text}</span>
        {(run.phase !== "Succeeded" || run.toleratedFailures) && <span class="quiet">{trouble}</span>}
      </span>
      <Progress counts={run.counts} />
      <Elapsed {...spanOf(run)} />
      <time class="quiet" dateTime={run.createdAt} title={new Date(run.createdAt).toLocaleString()}>
        {formatAge(now - Date.parse(run.createdAt))}
      </time>
    </a>
  );
}

function NoRuns({ namespace, filtered }: { namespace: string; filtered: boolean }): JSX.Element {
  return filtered ? (
    <Notice icon="search" title="No run matches">
      <a href={href({ namespace, section: "runs" })}>Clear the filters</a>
    </Notice>
  ) : (
    <Notice icon="play" title={`No runs in ${namespace} yet`}>
      <p>
        Start one from a <a href={href({ namespace, section: "services" })}>service</a>, or from a terminal:
      </p>
      <pre class="code">baton submit -n {namespace} -f workflow.yaml</pre>
    </Notice>
  );
}

export function RunsPage({ route: { namespace, query } }: { route: Route }): JSX.Element {
  useTitle(`Runs in ${namespace}`);
  const { phase, after } = query;
  const search = useSettled(query.search);
  const [page, setPage] = useState<PageDelta>();
  const now = useNow(true);
  const stream = useStream(apiPath(namespace, ["run-events"], { phase, search, after }), {
    page(delta: PageDelta) {
      setServerTime(delta.now);
      setPage((before) => {
        const known = new Map([...(before?.runs ?? []), ...delta.runs].map((run) => [run.uid, run]));
        return { ...delta, runs: delta.order.flatMap((uid) => known.get(uid) ?? []) };
      });
    },
  });
  useLinkKeys("a.run-row");
  const total = Object.values(page?.phases ?? {}).reduce((sum, count) => sum + count, 0);
  const failure = stream.phase === "refused" || !page ? stream.error : undefined;
  return (
    <div class="page">
      <header class="page-head">
        <h1>Runs</h1>
        <Liveness stream={stream} />
        <a class="button primary" href={href({ namespace, section: "services" })}>
          <Icon name="plus" /> New run
        </a>
      </header>
      <div class="toolbar">
        <SearchBox
          label="Search names, services, errors"
          value={query.search ?? ""}
          onChange={(text) => setQuery({ search: text, after: undefined })}
        />
        {[undefined, ...FILTERS].map((filter) => (
          <Toggle key={filter} on={phase === filter} onChange={() => setQuery({ phase: filter, after: undefined })}>
            {filter ?? "All"} <span class="count">{page && formatCount(filter ? page.phases[filter] : total)}</span>
          </Toggle>
        ))}
      </div>
      <div class="card">
        {failure && <Failure error={failure} />}
        {!failure && !page && <Loading />}
        {!failure && page?.runs.length === 0 && (
          <NoRuns namespace={namespace} filtered={Boolean(phase || search || after)} />
        )}
        {!failure && page?.runs.map((run) => <RunRow key={run.uid} namespace={namespace} run={run} now={now} />)}
      </div>
      <nav class="pager" aria-label="Pages">
        {after && (
          <a class="button" href={hrefWith({ after: undefined })}>
            Newest
          </a>
        )}
        {page?.next && (
          <a class="button" href={hrefWith({ after: page.next })}>
            Older <Icon name="chevron" />
          </a>
        )}
      </nav>
    </div>
  );
}
