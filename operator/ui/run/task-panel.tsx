import type { JSX } from "preact";
import type { TaskDetail } from "../../server/runs/wire.ts";
import { apiPath, useLoaded } from "../client/http.ts";
import { Failure, Loading } from "../components/notice.tsx";
import { Elapsed, PhasePill, WorkBar } from "../components/status.tsx";
import { type Item, spanOf, type TaskNode } from "../model/items.ts";
import { hrefWith, setQuery, useRoute } from "../route.ts";
import { LogView } from "./log-view.tsx";
import { PanelHead } from "./run-panel.tsx";
import { TaskDetails } from "./task-details.tsx";
import { awaitsDecision, type LiveRun } from "./use-run.ts";

function TaskLog({ namespace, task }: { namespace: string; task: TaskNode }): JSX.Element {
  const numbers = (task.attempts ?? []).filter((attempt) => attempt.pod).map((attempt) => String(attempt.number));
  const { attempt: asked } = useRoute().query;
  const attempt = numbers.find((number) => number === asked) ?? numbers.at(-1);
  const path = apiPath(namespace, ["tasks", task.name, "logs"], { attempt, follow: "true" });
  return (
    <>
      {numbers.length > 1 && (
        <div class="toolbar">
          <select
            class="input"
            aria-label="Attempt"
            value={attempt}
            onChange={(event) => setQuery({ attempt: event.currentTarget.value })}
          >
            {numbers.map((number) => (
              <option key={number} value={number}>
                Attempt {number}
              </option>
            ))}
          </select>
        </div>
      )}
      <LogView key={path} path={path} sources={false} />
    </>
  );
}

export function TaskPanel(props: { run: LiveRun; item: Item; task: TaskNode; tab?: string }): JSX.Element {
  const { run, item, task, tab } = props;
  const { data, error, reload } = useLoaded<TaskDetail>(apiPath(run.namespace, ["tasks", task.name]), task);
  const tabs = {
    details: "Details",
    ...(task.attempts?.some((attempt) => attempt.pod) && { logs: "Log" }),
    ...(data?.source !== undefined && { source: "Source" }),
  };
  const shown = tab && Object.hasOwn(tabs, tab) ? tab : "details";
  return (
    <>
      <PanelHead title={task.service ?? task.label}>
        {awaitsDecision(task) ? <PhasePill phase="Attention" text="Waiting" /> : <PhasePill phase={item.phase} />}
        <WorkBar task={task} />
        <Elapsed {...spanOf(task)} />
      </PanelHead>
      <nav class="tabs" aria-label="Task">
        {Object.entries(tabs).map(([name, label]) => (
          <a key={name} href={hrefWith({ tab: name })} aria-current={shown === name ? "page" : undefined}>
            {label}
          </a>
        ))}
      </nav>
      {shown === "logs" && <TaskLog namespace={run.namespace} task={task} />}
      {shown === "source" && <pre class="source">{data?.source}</pre>}
      {shown === "details" && (
        <div class="panel-body">
          {error && <Failure error={error} retry={reload} />}
          {data ? <TaskDetails run={run} task={data} /> : !error && <Loading />}
        </div>
      )}
    </>
  );
}
