import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { describeTolerated } from "../../api/counts.ts";
import { hasWorkLeft } from "../../api/resources.ts";
import { awaitsOperator } from "../../runs/unnoticed.ts";
import type { RunSummary } from "../../server/runs/wire.ts";
import { post, useAction } from "../client/http.ts";
import type { StreamState } from "../client/stream.ts";
import { CopyButton, Dialog } from "../components/controls.tsx";
import { Icon, type IconName } from "../components/icon.tsx";
import { InlineFailure, Liveness } from "../components/notice.tsx";
import { Elapsed, PhasePill, Progress, runLook } from "../components/status.tsx";
import { counted } from "../model/format.ts";
import { isActive, isTask, spanOf } from "../model/items.ts";
import { href, hrefWith, runHref } from "../route.ts";
import { Unnoticed } from "./unnoticed.tsx";
import { awaitsDecision, type LiveRun, runPath } from "./use-run.ts";

function Tolerated({ run, failures }: { run: LiveRun; failures: number }): JSX.Element {
  const first = [...run.nodes.values()].find((node) => isTask(node) && node.phase === "Failed");
  return (
    <section class="callout headline" data-phase="Attention" aria-label="Tolerated failures">
      <Icon name="alert" />
      <p>
        <strong>{describeTolerated(failures)}</strong> Retry runs what failed again, and then the steps after it.
      </p>
      {first && (
        <a class="button" href={hrefWith({ task: first.name, tab: undefined })}>
          Show the first
        </a>
      )}
    </section>
  );
}

/** What the reader should know first: why the run failed, or what it waits for. */
function Headline({ run }: { run: LiveRun }): JSX.Element | null {
  const { phase, cause, reason, message, toleratedFailures } = run.summary;
  const approvals = [...run.nodes.values()].filter(awaitsDecision);
  if (approvals[0] && !run.summary.cancelling) {
    return (
      <div class="callout headline" data-phase="Attention">
        <Icon name="person" />
        <p>
          <strong>Waiting for {counted(approvals.length, "approval")}</strong> {approvals[0].message}
        </p>
        <a class="button" href={hrefWith({ task: approvals[0].name, tab: undefined })}>
          Review
        </a>
      </div>
    );
  }
  if (awaitsOperator(run.summary)) return <Unnoticed run={run} />;
  if (toleratedFailures) return <Tolerated run={run} failures={toleratedFailures} />;
  if (phase !== "Failed") return null;
  return (
    <section class="callout headline" data-phase="Failed" aria-label="Root cause">
      <Icon name="alert" />
      <p>
        <strong>{cause ? `${cause.service} failed` : reason}</strong> {cause?.message ?? message}
      </p>
      {cause && (
        <a class="button" href={hrefWith({ task: cause.task, tab: undefined })}>
          Show root cause
        </a>
      )}
    </section>
  );
}

export function RunHeader({ run, stream }: { run: LiveRun; stream: StreamState }): JSX.Element {
  const { summary, namespace } = run;
  const { busy, error, act } = useAction();
  const [confirming, setConfirming] = useState(false);
  const control = (verb: string): void => act(() => post(runPath(run, [verb], { uid: summary.uid })));
  const button = (icon: IconName, label: string, onClick: () => void): JSX.Element => (
    <button key={label} type="button" class="button" disabled={busy} onClick={onClick}>
      <Icon name={icon} /> {label}
    </button>
  );
  const resubmit = async (): Promise<void> =>
    location.assign(runHref(namespace, await post<RunSummary>(runPath(run, ["resubmit"], { uid: summary.uid }))));
  const steerable = isActive(summary) && !summary.cancelling;
  const cancel = (): void => {
    setConfirming(false);
    control("cancel");
  };
  return (
    <header class="run-header">
      <div class="run-title">
        <a class="quiet" href={href({ namespace, section: "runs" })}>
          Runs /
        </a>
        <h1>{summary.id}</h1>
        <CopyButton text={summary.id} what="the run's ID" />
        <PhasePill {...runLook(summary)} />
        <span class="spacer" />
        {(isActive(summary) || stream.error) && <Liveness stream={stream} />}
        <Progress counts={summary.counts} />
        <Elapsed {...spanOf(summary)} />
        {steerable && summary.suspended && button("play", "Resume", () => control("resume"))}
        {steerable && !summary.suspended && button("pause", "Suspend", () => control("suspend"))}
        {steerable && button("stop", "Cancel", () => setConfirming(true))}
        {!isActive(summary) && hasWorkLeft(summary) && button("retry", "Retry", () => control("retry"))}
        {!isActive(summary) && button("play", "Run again", () => act(resubmit))}
      </div>
      <InlineFailure error={error} />
      <Headline run={run} />
      {confirming && (
        <Dialog title={`Cancel ${summary.id}?`} onClose={() => setConfirming(false)}>
          <p class="quiet">Its pods are stopped and its finally steps run. Retry goes on from where it stopped.</p>
          <div class="actions">
            <button type="button" class="button" onClick={() => setConfirming(false)}>
              Keep running
            </button>
            <button type="button" class="button danger" onClick={cancel}>
              Cancel the run
            </button>
          </div>
        </Dialog>
      )}
    </header>
  );
}
