import type { JSX } from "preact";
import type { Attempt } from "../../api/resources.ts";
import type { NamedValue, TaskDetail } from "../../server/runs/wire.ts";
import { Facts, Section, ValueList } from "../components/values.tsx";
import { formatSpan, localTime } from "../model/format.ts";
import { isActive, pathTo } from "../model/items.ts";
import { hrefWith } from "../route.ts";
import { ApprovalForm } from "./approval-form.tsx";
import { People } from "./people.tsx";
import type { LiveRun } from "./use-run.ts";

const ORIGINS: Record<NonNullable<NamedValue["origin"]>, string> = {
  args: "the run's args",
  step: "a step's args",
  default: "default",
  result: "result of",
  item: "forEach item",
  inject: "injected by the caller",
  outcome: "the run's outcome",
};

function Origin({ run, value: { origin, from, via } }: { run: LiveRun; value: NamedValue }): JSX.Element {
  const source = pathTo(run.items, from).at(-1);
  return (
    <>
      {origin && ORIGINS[origin]} {source ? <a href={hrefWith({ task: source.id })}>{source.label}</a> : from}
      {via && (
        <>
          {" "}
          via <code>@{via}</code>
        </>
      )}
    </>
  );
}

function Trouble({ task }: { task: TaskDetail }): JSX.Element | null {
  if (task.phase === "Succeeded" || !task.message || (task.approval && isActive(task))) return null;
  const deeper = task.cause && task.cause.task !== task.name ? task.cause : undefined;
  return (
    <div class="callout" data-phase={task.phase === "Failed" ? "Failed" : "Pending"}>
      <strong>{(task.phase === "Failed" && task.error?.type) || task.reason}</strong>
      <p>{task.message}</p>
      {deeper && <a href={hrefWith({ task: deeper.task })}>It began in {deeper.service}</a>}
    </div>
  );
}

const between = (from: string | undefined, to: string | undefined): string | undefined =>
  from && to && formatSpan(Date.parse(to) - Date.parse(from));

function AttemptCard({ attempt }: { attempt: Attempt }): JSX.Element {
  const { number, pod, createdAt, startedAt, finishedAt, exitCode } = attempt;
  return (
    <div class="attempt">
      <header>
        <strong>Attempt {number}</strong>
        <span class="quiet">{[attempt.reason, exitCode && `exit code ${exitCode}`].filter(Boolean).join(", ")}</span>
        <span class="spacer" />
        {pod && <a href={hrefWith({ tab: "logs", attempt: String(number) })}>Log</a>}
      </header>
      <Facts
        facts={{
          Error: attempt.message,
          Pod: pod && <code>{pod}</code>,
          Node: attempt.node,
          "Pod start": pod && (attempt.warm ? "warm" : between(createdAt, startedAt)),
          Work: between(startedAt, finishedAt),
        }}
      />
    </div>
  );
}

export function TaskDetails({ run, task }: { run: LiveRun; task: TaskDetail }): JSX.Element {
  const { decision, approval, attempts = [] } = task;
  const owner = { namespace: run.namespace, kind: "Task", name: task.name };
  const origin = (value: NamedValue): JSX.Element => <Origin run={run} value={value} />;
  return (
    <>
      {task.description && <p class="quiet prose">{task.description}</p>}
      <Trouble task={task} />
      {approval && !decision && isActive(task) && (
        <ApprovalForm namespace={run.namespace} task={task.name} approval={approval} />
      )}
      {task.error?.traceback && task.phase !== "Succeeded" && (
        <Section title="Traceback">
          <pre class="code traceback">{task.error.traceback}</pre>
        </Section>
      )}
      {!approval && <ValueList owner={owner} title="Arguments" values={task.arguments} empty="None." origin={origin} />}
      {task.phase === "Succeeded" && <ValueList owner={owner} title="Results" values={task.results} empty="None." />}
      {task.bag.length > 0 && (
        <ValueList owner={owner} title="Also in its bag" values={task.bag} empty="" origin={origin} />
      )}
      {attempts.length > 0 && (
        <Section title="Attempts">
          {attempts.toReversed().map((attempt) => (
            <AttemptCard key={attempt.number} attempt={attempt} />
          ))}
        </Section>
      )}
      <People people={task.people} />
      <Section title="About">
        <Facts
          facts={{
            Task: <code>{task.name}</code>,
            Started: localTime(task.startedAt),
            Body: task.body,
            [task.plugin ? "Plugin" : "Library"]: task.plugin ?? task.library,
            Decision: decision && (decision.approved ? "Approved" : "Rejected"),
            Comment: decision?.comment,
          }}
        />
      </Section>
    </>
  );
}
