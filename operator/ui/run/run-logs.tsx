import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { SearchBox } from "../components/controls.tsx";
import { isActive } from "../model/items.ts";
import { type Route, setQuery } from "../route.ts";
import { LogView } from "./log-view.tsx";
import { type LiveRun, runPath } from "./use-run.ts";

function Choice(props: { name: string; value: string | undefined; options: (string | undefined)[] }): JSX.Element {
  const options = [...new Set([...props.options, props.value])].filter(Boolean).sort();
  return (
    <select
      class="input"
      aria-label={`Filter by ${props.name}`}
      value={props.value ?? ""}
      onChange={(event) => setQuery({ [props.name]: event.currentTarget.value })}
    >
      <option value="">All {props.name}s</option>
      {options.map((option) => (
        <option key={option}>{option}</option>
      ))}
    </select>
  );
}

export function RunLogs({ run, query }: { run: LiveRun; query: Route["query"] }): JSX.Element {
  const { service, node, search } = query;
  const withPods = [...run.nodes.values()].filter((task) => task.attempts?.some((attempt) => attempt.pod));
  const nodes = withPods.flatMap((task) => task.attempts?.map((attempt) => attempt.node));
  const path = runPath(run, ["logs"], { service, node, follow: "true" });
  // The stream ends with the run, so a retry needs a new one.
  const rounds = useRef({ count: 0, wasActive: true }).current;
  if (isActive(run.summary) && !rounds.wasActive) rounds.count++;
  rounds.wasActive = isActive(run.summary);
  return (
    <>
      <div class="toolbar">
        <SearchBox label="Search the lines" value={search ?? ""} onChange={(text) => setQuery({ search: text })} />
        <Choice name="service" value={service} options={withPods.map((task) => task.service)} />
        <Choice name="node" value={node} options={nodes} />
      </div>
      <LogView key={`${path}/${rounds.count}`} path={path} search={search} sources />
    </>
  );
}
