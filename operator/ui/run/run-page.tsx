import type { JSX } from "preact";
import { useLayoutEffect, useMemo } from "preact/hooks";
import type { StreamState } from "../client/stream.ts";
import { SearchBox, Toggle } from "../components/controls.tsx";
import { Icon } from "../components/icon.tsx";
import { Failure, Loading, Notice } from "../components/notice.tsx";
import { runLook } from "../components/status.tsx";
import { useKeys } from "../keys.ts";
import { everyItem, type Item, isActive, pathTo } from "../model/items.ts";
import { criticalPath } from "../model/timing.ts";
import { hrefWith, type Route, setQuery, useTitle } from "../route.ts";
import { GraphView } from "./graph.tsx";
import { RunHeader } from "./run-header.tsx";
import { RunLogs } from "./run-logs.tsx";
import { RunPanel, StepPanel } from "./run-panel.tsx";
import { TaskPanel } from "./task-panel.tsx";
import { Timeline } from "./timeline.tsx";
import { Tree } from "./tree.tsx";
import { select, useOutline } from "./use-outline.ts";
import { type LiveRun, useRun } from "./use-run.ts";

const VIEWS = { tree: "Tree", timeline: "Timeline", logs: "Logs", graph: "Graph" } as const;
type View = keyof typeof VIEWS;

const toView = (view: View): Route["query"] => ({ view: view === "tree" ? undefined : view, search: undefined });

function filterOf({ search, only }: Route["query"], critical: Set<string>): ((item: Item) => boolean) | undefined {
  if (!search && !only) return undefined;
  const wanted = search?.toLowerCase() ?? "";
  return ({ id, label, note, phase, task }) =>
    (only !== "failed" || phase === "Failed") &&
    (only !== "critical" || critical.has(id)) &&
    [label, note, task?.name, task?.message].some((text) => text?.toLowerCase().includes(wanted));
}

function Calls({ run, view, query }: { run: LiveRun; view: View; query: Route["query"] }): JSX.Element {
  const { search, only } = query;
  const critical = useMemo(() => criticalPath(run.items), [run.items]);
  const filter = useMemo(() => filterOf(query, critical), [search, only, critical]);
  const outline = useOutline(run.items, { selected: query.task, cause: run.summary.cause?.task, filter });
  if (run.items.length === 0) {
    const title = isActive(run.summary) ? "Nothing has started yet" : "Nothing ran";
    return (
      <Notice icon="tree" title={title}>
        {run.summary.message}
      </Notice>
    );
  }
  return (
    <>
      <div class="toolbar">
        <SearchBox label="Find a Task" value={search ?? ""} onChange={(text) => setQuery({ search: text })} />
        {Object.entries({ failed: "Failed", critical: "Critical path" }).map(([name, label]) => (
          <Toggle key={name} on={only === name} onChange={(on) => setQuery({ only: on ? name : undefined })}>
            {label}
          </Toggle>
        ))}
        <span class="spacer" />
        <button type="button" class="toggle" disabled={Boolean(filter)} onClick={() => outline.setAllOpen(true)}>
          Unfold all
        </button>
        <button type="button" class="toggle" disabled={Boolean(filter)} onClick={() => outline.setAllOpen(false)}>
          Fold all
        </button>
      </div>
      {view === "tree" ? (
        <Tree namespace={run.namespace} outline={outline} />
      ) : (
        <Timeline run={run} outline={outline} critical={critical} />
      )}
    </>
  );
}

function Run({ run, stream, query }: { run: LiveRun; stream: StreamState; query: Route["query"] }): JSX.Element {
  useTitle(`${run.summary.id} (${runLook(run.summary).text})`);
  const [graph, ...graphs] = useMemo(() => [...everyItem(run.items).filter(({ isGraph }) => isGraph)], [run.items]);
  const views = (Object.keys(VIEWS) as View[]).filter((name) => graph || name !== "graph");
  const view = views.find((name) => name === query.view) ?? "tree";
  const cause = run.summary.phase === "Failed" ? run.summary.cause?.task : undefined;
  useLayoutEffect(() => {
    if (cause && !query.task) select(cause);
  }, [cause]);
  useKeys({
    1: () => setQuery(toView("tree")),
    2: () => setQuery(toView("timeline")),
    3: () => setQuery(toView("logs")),
    4: () => graph && setQuery(toView("graph")),
    c: () => cause && select(cause),
    Escape: () => select(undefined),
  });
  const selected = useMemo(() => pathTo(run.items, query.task).at(-1), [run.items, query.task]);
  return (
    <div class="run">
      <RunHeader run={run} stream={stream} />
      <div class="run-main">
        <nav class="tabs" aria-label="Views">
          {views.map((name) => (
            <a key={name} href={hrefWith(toView(name))} aria-current={view === name ? "page" : undefined}>
              <Icon name={name} /> {VIEWS[name]}
            </a>
          ))}
        </nav>
        {view === "logs" && <RunLogs run={run} query={query} />}
        {view === "graph" && graph && <GraphView graphs={[graph, ...graphs]} selected={query.task} />}
        {(view === "tree" || view === "timeline") && <Calls run={run} view={view} query={query} />}
      </div>
      <aside class="panel" aria-label="Details">
        {selected?.task && (
          <TaskPanel key={selected.task.id} run={run} item={selected} task={selected.task} tab={query.tab} />
        )}
        {selected && !selected.task && <StepPanel item={selected} />}
        {!selected && <RunPanel run={run} />}
      </aside>
    </div>
  );
}

export function RunPage({ route, name }: { route: Route; name: string }): JSX.Element {
  const { run, stream } = useRun(route.namespace, name, route.query.kind);
  if (stream.error && (stream.phase === "refused" || !run)) return <Failure error={stream.error} />;
  return run ? <Run run={run} stream={stream} query={route.query} /> : <Loading />;
}
