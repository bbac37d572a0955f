import { durationMs } from "../../api/duration.ts";
import type { Attempt, Pod, TaskStatus } from "../../api/resources.ts";
import { failure } from "../../engine/progress.ts";
import type { AttemptFailure } from "../../engine/retry.ts";
import { waiting, working } from "../../engine/task-status.ts";
import type { PodState, Trouble } from "../../pods/state.ts";
import type { Context } from "../../state/context.ts";
import type { TaskUpdate, Work } from "../executor.ts";
import { troubleInEvents } from "./pod-events.ts";

/** An ordinary start is over before this, and costs no status write. */
const SLOW_START_MS = 15_000;
const MOUNT_CHECK_MS = 5000;

/** Says why a pod has not started, and gives up on it at its deadline. */
export async function awaitStart(
  context: Context,
  { service }: Work,
  status: TaskStatus,
  attempt: Attempt,
  pod: Pod,
  state: Omit<Extract<PodState, { state: "starting" }>, "state">,
): Promise<TaskUpdate | AttemptFailure> {
  const { startTimeout, brokenStartTimeout } = context.settings.pods;
  const [now, createdAt] = [context.clock.now(), Date.parse(attempt.createdAt)];
  const hasVolumes = !state.trouble && service.pod?.volumes !== undefined;
  const unmounted =
    hasVolumes && now - createdAt >= MOUNT_CHECK_MS ? await troubleInEvents(context, pod, "FailedMount") : undefined;
  const slow: Trouble | undefined =
    now - createdAt >= SLOW_START_MS
      ? { reason: "PodStarting", message: `Pod ${attempt.pod} has not started yet` }
      : undefined;
  const trouble = state.trouble ?? unmounted ?? slow;
  const update = trouble ? waiting(status, now, trouble.reason, trouble.message) : { status: working(status) };

  const broken = state.broken || /not found|non-existent/.test(unmounted?.message ?? "");
  const [since, allowed] = broken
    ? [Date.parse(update.status.waitingSince ?? ""), brokenStartTimeout]
    : [createdAt, startTimeout];
  const giveUpAt = since + durationMs(allowed);
  if (now >= giveUpAt) {
    const reason = trouble && trouble !== slow ? trouble.reason : "StartTimeout";
    return {
      ...failure(reason, `its pod did not start within ${allowed}${trouble ? `: ${trouble.message}` : ""}`),
      interrupted: true,
    };
  }
  return {
    ...update,
    wakeAt: Math.min(
      giveUpAt,
      slow ? Infinity : createdAt + SLOW_START_MS,
      hasVolumes ? now + MOUNT_CHECK_MS : Infinity,
    ),
  };
}
