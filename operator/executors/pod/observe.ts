import { durationMs, timestamp } from "../../api/duration.ts";
import { type Attempt, ownerOf, type Pod, type TaskStatus } from "../../api/resources.ts";
import { failure } from "../../engine/progress.ts";
import { type AttemptFailure, withAttempt } from "../../engine/retry.ts";
import { waiting, working } from "../../engine/task-status.ts";
import { hasCode } from "../../kube/port.ts";
import { blamingFiles, endAfterReport, lost } from "../../pods/ending.ts";
import type { PodOutcome } from "../../pods/outcome.ts";
import type { Output } from "../../pods/output.ts";
import { mainState, podState } from "../../pods/state.ts";
import type { Context } from "../../state/context.ts";
import { classify, REFUSAL_RETRY_MS } from "../../state/refusals.ts";
import type { Observation, Work } from "../executor.ts";
import { hearReports, withDisplay } from "../reports.ts";
import type { AttachSession } from "./attach-session.ts";
import type { PodContext } from "./context.ts";
import { DELIVERIES } from "./delivery.ts";
import { afterExit } from "./exit.ts";
import { ATTACH_FAILED } from "./receipt.ts";
import { awaitStart } from "./starting.ts";
import { WarmPodTaken } from "./warm-pool.ts";

/** Work that ends sooner than this has its start recorded with its end, in one write. */
const RECORD_START_MS = 3000;
/** A container's start is known only to the second, and a sandbox keeps its own time. */
const TIMEOUT_SLACK_MS = { attach: 0, mount: 1000, sandbox: 5000 };

/** If the API server refused the pod for now, the attempt is taken back, so that it uses no retry. */
export function afterRefusal({ clock }: Context, status: TaskStatus, error: unknown): Observation | undefined {
  const takenBack = { ...status, attempts: status.attempts?.slice(0, -1) };
  if (error instanceof WarmPodTaken) return { status: takenBack };
  const refusal = hasCode(error, 409, 429)
    ? ({ state: "waiting", reason: "ApiUnavailable", message: error.message } as const)
    : classify(error);
  if (refusal?.state === "failed")
    return { status, outcome: { ...refusal, reason: "PodRejected", blame: "permanent" } };
  return refusal && waiting(takenBack, clock.now(), refusal.reason, refusal.message, clock.now() + REFUSAL_RETRY_MS);
}

function workStart(attempt: Attempt, pod: Pod | undefined, session: AttachSession | undefined): number | undefined {
  if (attempt.startedAt) return Date.parse(attempt.startedAt);
  const { running, terminated } = pod ? mainState(pod) : {};
  const since = terminated?.startedAt ?? (attempt.delivery === "mount" ? running?.startedAt : undefined);
  return (
    session?.receipt.receivedAt ?? (since ? Math.max(Date.parse(since), Date.parse(attempt.createdAt)) : undefined)
  );
}

/** When to give up on a running attempt, and the failure to record then. */
export function runningDeadline(
  { settings }: Context,
  { service, timeout }: Work,
  attempt: Attempt,
  startedAt: number | undefined,
  unreachableSince = Infinity,
): [number, AttemptFailure] {
  const allowed = timeout ?? (service.sandbox ? settings.sandbox.timeout : undefined);
  const slack = TIMEOUT_SLACK_MS[service.sandbox ? "sandbox" : (attempt.delivery ?? "mount")];
  const timesOutAt = allowed && startedAt !== undefined ? startedAt + durationMs(allowed) + slack : Infinity;
  const { lostNodeTimeout } = settings.pods;
  const lostAt = unreachableSince + durationMs(lostNodeTimeout);
  if (lostAt < timesOutAt)
    return [
      lostAt,
      lost({
        reason: "NodeLost",
        message: `the node of pod ${attempt.pod} has been unreachable for ${lostNodeTimeout}`,
      }),
    ];
  return [timesOutAt, { ...failure("Timeout", `it did not finish within ${allowed}`), interrupted: true }];
}

/** Reads the state of the open attempt's pod. */
export async function observePod(
  context: PodContext,
  work: Work,
  before: TaskStatus,
  attempt: Attempt,
): Promise<Observation> {
  const { cache, kube, clock, sessions, launches } = context;
  const { namespace, uid } = work.task.metadata;
  const { pod: name = "", number, delivery = "mount" } = attempt;
  const launch = launches.errors.get(uid);
  const launchError = launch?.attempt === number ? launch.error : undefined;
  const refused = launchError !== undefined && afterRefusal(context, before, launchError);
  if (refused) return refused;

  const isOurs = (found: Pod | undefined): Pod | undefined =>
    found && ownerOf(found)?.uid === uid ? found : undefined;
  const pod = isOurs(cache.Pod.get(namespace, name)) ?? isOurs(await kube.get("Pod", namespace, name));
  const session = pod
    ? DELIVERIES[delivery].send(context, work, attempt, pod, false)
    : sessions.session(namespace, name);
  const startedAt = workStart(attempt, pod, session);
  const frames = context.logs.reportsOf(namespace, name) ?? session?.listener.output.frames;
  const status = withDisplay(before, frames);
  const started = {
    ...attempt,
    node: pod?.spec.nodeName ?? attempt.node,
    startedAt: startedAt === undefined ? undefined : timestamp(startedAt),
  };
  const over = (outcome: PodOutcome, output?: Output): Observation => {
    if (outcome.state === "failed" && outcome.reason === ATTACH_FAILED) sessions.giveUpOn(namespace);
    const last = output?.frames.reports ? output.frames : frames;
    const ended = hearReports(context, work, started, last, true).attempt;
    return { status: withAttempt(withDisplay(status, last), ended), outcome: blamingFiles(work.service, outcome) };
  };

  const state = pod && podState(pod);
  const disruption = state?.state === "lost" ? state : state?.state === "exited" ? state.disruption : undefined;
  const payload = session?.task.metadata.uid === uid ? session.listener.output.frames.complete.result : undefined;
  // Work that was told to stop may still report, but its runtime never exits with 0.
  const isCertain = !session?.followsGap || (state?.state === "exited" && state.exit.exitCode === 0);
  if (payload !== undefined && isCertain) {
    launches.resultSeen(work.task, session?.listener.resultAt ?? clock.now());
    return over(endAfterReport(payload, disruption), session?.listener.output);
  }
  if (!pod || !state) {
    const why = launchError instanceof Error ? `could not be created: ${launchError.message}` : "is gone";
    return over(lost({ reason: "PodDeleted", message: `Pod ${name} ${why}` }));
  }
  if (state.state === "lost") return over(lost(state));
  if (state.state === "refused") return over({ ...failure(state.reason, state.message), blame: "permanent" });
  if (state.state === "exited") {
    launches.resultSeen(work.task, clock.now());
    return over(...(await afterExit(context, work, attempt, pod, state)));
  }

  const unreachableSince = state.state === "running" ? state.unreachableSince : undefined;
  // A node that is down is no reason to stop attaching to the others.
  if (session?.failure && unreachableSince === undefined) return over(session.failure);
  const [endsAt, ending] = runningDeadline(context, work, attempt, startedAt, unreachableSince);
  if (clock.now() >= endsAt) return over(ending);
  if (startedAt === undefined) {
    const update = await awaitStart(context, work, status, attempt, pod, state.state === "starting" ? state : {});
    return "state" in update ? over(update) : { ...update, wakeAt: Math.min(update.wakeAt ?? Infinity, endsAt) };
  }
  const recordAt = startedAt + RECORD_START_MS;
  if (clock.now() < recordAt) return { status: working(status), wakeAt: Math.min(recordAt, endsAt) };
  const heard = hearReports(context, work, started, frames);
  return { status: working(withAttempt(status, heard.attempt)), wakeAt: Math.min(heard.dueAt, endsAt) };
}
