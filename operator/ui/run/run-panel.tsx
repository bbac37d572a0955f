import type { ComponentChildren, JSX } from "preact";
import type { RunDetail } from "../../server/runs/wire.ts";
import { useLoaded } from "../client/http.ts";
import { IconButton } from "../components/controls.tsx";
import { Failure, Loading } from "../components/notice.tsx";
import { Elapsed, PhasePill } from "../components/status.tsx";
import { Facts, ValueList } from "../components/values.tsx";
import { localTime } from "../model/format.ts";
import { type Item, isActive } from "../model/items.ts";
import { href } from "../route.ts";
import { People } from "./people.tsx";
import { select } from "./use-outline.ts";
import { type LiveRun, runPath } from "./use-run.ts";

export function PanelHead({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <header class="panel-head">
      <h2>{title}</h2>
      {children}
      <span class="spacer" />
      <IconButton icon="close" label="Back to the run's summary" onClick={() => select(undefined)} />
    </header>
  );
}

export function RunPanel({ run }: { run: LiveRun }): JSX.Element {
  const { summary } = run;
  const { data, error, reload } = useLoaded<RunDetail>(runPath(run), `${summary.phase} ${summary.reason}`);
  const owner = { namespace: run.namespace, kind: summary.kind, name: summary.id };
  return (
    <>
      <header class="panel-head">
        <h2>Summary</h2>
      </header>
      <div class="panel-body">
        <Facts
          facts={{
            Kind: summary.kind,
            Status: summary.phase !== "Succeeded" && [summary.reason, summary.message].filter(Boolean).join(": "),
            Started: localTime(summary.startedAt),
            Finished: !isActive(summary) && localTime(summary.finishedAt),
            Trigger: summary.trigger,
            Schedule: summary.schedule && (
              <a href={href({ namespace: run.namespace, section: "schedules", name: summary.schedule })}>
                {summary.schedule}
              </a>
            ),
            Libraries: data?.libraries.join(", "),
            Plugins: summary.plugins.join(", "),
          }}
        />
        <People people={data?.people} />
        {error && <Failure error={error} retry={reload} />}
        {!data && !error && <Loading />}
        {data && <ValueList owner={owner} title="Arguments" values={data.arguments} empty="None." />}
        {data && (
          <ValueList
            owner={owner}
            title="Results"
            values={data.results}
            empty={isActive(data) ? "None yet." : "None."}
          />
        )}
      </div>
    </>
  );
}

/** For an entry that is not a Task: a fan-out, or a step that has not run. */
export function StepPanel({ item }: { item: Item }): JSX.Element {
  const byPhase = Object.entries(Object.groupBy(item.children, (child) => child.phase));
  return (
    <>
      <PanelHead title={item.label}>
        <PhasePill phase={item.phase} />
      </PanelHead>
      <div class="panel-body">
        {item.problem && (
          <div class="callout" data-phase="Failed">
            {item.problem}
          </div>
        )}
        <Facts
          facts={{
            Step: item.note ?? (item.phase === "Upcoming" && "has not started"),
            Duration: item.start !== undefined && <Elapsed start={item.start} end={item.end} />,
            ...Object.fromEntries(byPhase.map(([phase, children]) => [phase, children.length])),
          }}
        />
      </div>
    </>
  );
}
