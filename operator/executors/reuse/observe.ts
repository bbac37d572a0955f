import { timestamp } from "../../api/duration.ts";
import type { Attempt, Pod, TaskStatus } from "../../api/resources.ts";
import { failure } from "../../engine/progress.ts";
import { withAttempt } from "../../engine/retry.ts";
import { working } from "../../engine/task-status.ts";
import { ApiError } from "../../kube/port.ts";
import { blamingFiles, endAfterExit, endAfterReport, lost } from "../../pods/ending.ts";
import { exitOutcome, type PodOutcome } from "../../pods/outcome.ts";
import { type PodState, podState } from "../../pods/state.ts";
import { classify } from "../../state/refusals.ts";
import type { Observation, Work } from "../executor.ts";
import { afterRefusal, runningDeadline } from "../pod/observe.ts";
import { undelivered } from "../pod/receipt.ts";
import { awaitStart } from "../pod/starting.ts";
import { hearReports, withDisplay } from "../reports.ts";
import type { WorkerCall } from "./call.ts";
import { firstLine } from "./lines.ts";
import { dispatch, poolOf, RECORD_MS, type ReuseContext } from "./start.ts";
import type { Worker } from "./worker.ts";

/** How long a Task waits for a new worker that finds no room, when it could wait for a running one. */
const NO_ROOM_MS = 5000;

const takenBack = (status: TaskStatus): Observation => ({
  status: { ...status, attempts: status.attempts?.slice(0, -1) },
});

/** The worker of an attempt that an earlier leader recorded. */
async function inherited(context: ReuseContext, work: Work, { pod = "", number, startedAt }: Attempt): Promise<Worker> {
  const line = await firstLine(context, work, pod, poolOf(work).idleMs);
  const worker = context.pools.inherit(work.task, pod, number);
  const call = worker.call as WorkerCall;
  call.receivedAt = startedAt ? Date.parse(startedAt) : undefined;
  await call.inheritLog().catch(() => {});
  if (await context.kube.get("Pod", worker.namespace, pod).catch(() => true)) worker.connect(line);
  return worker;
}

/** The call has not run, and never will on this worker. */
function afterNotRunning(context: ReuseContext, status: TaskStatus, worker: Worker): Observation {
  const { refusal } = worker;
  if (refusal === undefined) return takenBack(status);
  if (!(refusal instanceof ApiError)) {
    const known = classify(refusal);
    if (known?.state === "failed") return { status, outcome: { ...known, blame: "permanent" } };
  } else if (classify(refusal)?.reason === "QuotaExceeded" && context.pools.pauseGrowth(worker))
    return takenBack(status);
  const message = `Pod ${worker.name} could not be given the call: ${(refusal as Error).message}`;
  return afterRefusal(context, status, refusal) ?? { status, outcome: lost({ reason: "PodDeleted", message }) };
}

function afterExit(
  { service }: Work,
  worker: Worker,
  call: WorkerCall,
  pod: Pod,
  state: PodState & { state: "exited" },
): PodOutcome {
  const { output } = call;
  if (!worker.wasReady && call.state === "held") {
    if (worker.lastWords) output.read(worker.lastWords);
  } else if (call.receivedAt === undefined || (call.state === "inherited" && !output.frames.received))
    return lost(
      state.disruption ?? { reason: "PodDeleted", message: `Worker ${worker.name} ended without answering the call` },
    );
  const outcome =
    state.exit.exitCode === 0
      ? failure("Error", "it ended its worker's process before it returned")
      : exitOutcome(service, state.exit, output);
  return endAfterExit(pod, state, outcome, output);
}

/** Reads what has become of an open attempt on a worker. */
export async function observeWorker(
  context: ReuseContext,
  work: Work,
  before: TaskStatus,
  attempt: Attempt,
): Promise<Observation> {
  const { pools, cache, kube, clock } = context;
  const { namespace } = work.task.metadata;
  const { pod: name = "", number } = attempt;
  const held = pools.of(work.task);
  const isHeld = held?.name === name && held.call?.number === number;
  if (!isHeld && pools.hasLapsed(work.task, number)) return takenBack(before);
  const worker = isHeld ? held : await inherited(context, work, attempt);
  const call = worker.call as WorkerCall;
  // The answer to the write that recorded the attempt may have been lost.
  await dispatch(context, work, worker);
  if (call.state === "refused") return afterNotRunning(context, before, worker);

  const pod =
    cache.Pod.get(namespace, name) ?? (call.result === undefined ? await kube.get("Pod", namespace, name) : undefined);
  const state = pod && podState(pod);
  if (state?.state === "exited") await worker.catchUp();
  const { receivedAt: startedAt, result } = call;
  const { frames } = call.output;
  const status = withDisplay(before, frames);
  const node = pod?.spec.nodeName ?? attempt.node;
  const begun = { ...attempt, node, startedAt: startedAt === undefined ? undefined : timestamp(startedAt) };
  const started = (isOver: boolean): TaskStatus =>
    withAttempt(status, hearReports(context, work, begun, frames, isOver).attempt);
  const over = async (outcome: PodOutcome): Promise<Observation> => {
    await call.saveLog(true);
    return { status: started(true), outcome: blamingFiles(work.service, outcome) };
  };

  const disruption = state?.state === "lost" ? state : state?.state === "exited" ? state.disruption : undefined;
  if (result !== undefined) return over(endAfterReport(result, disruption));
  const hasEnded = !state || state.state === "lost" || state.state === "exited";
  if (hasEnded && call.state === "held" && worker.served > 0) return takenBack(before);
  if (!pod || !state) return over(lost({ reason: "PodDeleted", message: `Pod ${name} is gone` }));
  if (state.state === "lost") return over(lost(state));
  if (state.state === "refused") return over({ ...failure(state.reason, state.message), blame: "permanent" });
  if (state.state === "exited") return over(afterExit(work, worker, call, pod, state));
  if (worker.unreachable) return over(undelivered(worker.unreachable.message, { mayHaveRun: false }));

  const unreachableSince = state.state === "running" ? state.unreachableSince : undefined;
  const [endsAt, ending] = runningDeadline(
    context,
    work,
    { ...attempt, delivery: "attach" },
    startedAt,
    unreachableSince,
  );
  if (clock.now() >= endsAt) return over(ending);
  if (startedAt === undefined) {
    const noRoomAt =
      state.state === "starting" && state.trouble && call.state === "held"
        ? Date.parse(attempt.createdAt) + NO_ROOM_MS
        : Infinity;
    if (clock.now() >= noRoomAt && pools.pauseGrowth(worker)) return takenBack(before);
    const update = await awaitStart(context, work, status, attempt, pod, state.state === "starting" ? state : {});
    if ("state" in update) return over(update);
    return {
      ...update,
      wakeAt: Math.min(update.wakeAt ?? Infinity, endsAt, noRoomAt > clock.now() ? noRoomAt : Infinity),
    };
  }
  const wakeAt = Math.min(clock.now() + RECORD_MS, endsAt);
  if (clock.now() < startedAt + RECORD_MS) return { status: working(status), wakeAt };
  await call.saveLog(false);
  return { status: working(started(false)), wakeAt };
}
