import { durationMs, timestamp } from "../api/duration.ts";
import { LIMITS } from "../api/limits.ts";
import {
  type Attempt,
  type Chain,
  type CommonStatus,
  isFinished,
  phaseOf,
  type Retry,
  type Task,
  type TaskStatus,
} from "../api/resources.ts";
import type { Failure } from "./progress.ts";
import { clip, failedWith } from "./status.ts";
import { evaluateWhen } from "./when.ts";

/** Whose fault a failed attempt was, which decides the budget that pays for another. */
export type Blame = "service" | "infrastructure" | "permanent" | "nobody";

export interface AttemptFailure extends Failure {
  blame?: Blame;
  /** The pod may still be running. */
  interrupted?: boolean;
  exitCode?: number;
  error?: TaskStatus["error"];
}

const DEFAULT_INFRASTRUCTURE_RETRIES = 3;

/** A round is one go of an owner at its children. Each retry of the owner starts another. */
export const isFromEarlierRound = (child: Chain | Task, round: number | undefined): boolean =>
  (child.spec.retryCount ?? 0) < (round ?? 0);

/** Whether a child failed or was cancelled before its owner's latest retry, and so has to run again. */
export const failedInEarlierRound = (child: Chain | Task, round: number | undefined): boolean =>
  isFinished(child) && phaseOf(child) !== "Succeeded" && isFromEarlierRound(child, round);

/** Whether a child succeeded past tolerated failures before its owner was retried for those, and so has to run again. */
export const awaitsRedo = (child: Chain | Task, redo: CommonStatus["redo"]): boolean =>
  isFromEarlierRound(child, redo?.round) && phaseOf(child) === "Succeeded" && !!child.status?.toleratedFailures;

export const openAttempt = (status: TaskStatus): Attempt | undefined => {
  const last = status.attempts?.at(-1);
  return last?.finishedAt ? undefined : last;
};

export function withAttempt(status: TaskStatus, attempt: Attempt): TaskStatus {
  const others = (status.attempts ?? []).filter(({ number }) => number !== attempt.number);
  return { ...status, attempts: [...others, attempt].slice(-LIMITS.attemptsKept) };
}

export function closeAttempt(
  status: TaskStatus,
  now: number,
  outcome: Pick<Attempt, "reason" | "message" | "exitCode" | "interrupted">,
): TaskStatus {
  const attempt = openAttempt(status);
  const { reason, message, exitCode, interrupted } = outcome;
  const closed = attempt && {
    ...attempt,
    finishedAt: timestamp(now),
    reason,
    message: message && clip(message, 512),
    exitCode,
    interrupted,
  };
  return { ...(closed ? withAttempt(status, closed) : status), waitingSince: undefined };
}

/** What `retry.when` can read. */
export const RETRY_NAMES = ["exitCode", "reason", "message"];

function whyNotRetried({ exitCode, reason, message }: AttemptFailure, retry: Retry | undefined): string | undefined {
  if (retry?.when === undefined) return undefined;
  const answer = evaluateWhen(retry.when, new Map(Object.entries({ exitCode: exitCode ?? null, reason, message })));
  if (answer === true) return undefined;
  return answer === false ? "retry.when is false" : `retry.when failed: ${answer.error}`;
}

/** When `retry.maxDuration` is over; Infinity without one. */
export const attemptsEndAt = ({ firstAttemptAt }: TaskStatus, retry: Retry | undefined): number =>
  firstAttemptAt && retry?.maxDuration ? Date.parse(firstAttemptAt) + durationMs(retry.maxDuration) : Infinity;

/** Ends the open attempt, and the Task too if the policy allows no other. */
export function afterFailure(
  before: TaskStatus,
  failed: AttemptFailure,
  retry: Retry | undefined,
  now: number,
): TaskStatus {
  const status = { ...closeAttempt(before, now, failed), error: failed.error };
  const { blame = "service" } = failed;
  const failures = (status.failures ?? 0) + (blame === "service" ? 1 : 0);
  const losses = (status.losses ?? 0) + (blame === "infrastructure" ? 1 : 0);
  const spent = failures > (retry?.limit ?? 0) || losses > (retry?.infrastructure ?? DEFAULT_INFRASTRUCTURE_RETRIES);
  const counted = { ...status, failures: failures || undefined, losses: losses || undefined };
  if (spent || blame === "permanent" || failed.withdrawn) return { ...counted, ending: failedWith(failed) };
  const declined = blame === "service" ? whyNotRetried(failed, retry) : undefined;
  const late = Math.max(now, nextAttemptAt(counted, retry)) >= attemptsEndAt(counted, retry);
  const why =
    declined ?? (late ? `retry.maxDuration, ${retry?.maxDuration}, leaves no time for another attempt` : undefined);
  if (why) return { ...counted, ending: failedWith({ ...failed, message: `${failed.message} (${why})` }) };
  return blame === "service" ? { ...counted, round: (status.round ?? 0) + 1 } : counted;
}

/** When the next attempt may start. */
export function nextAttemptAt(status: TaskStatus, retry: Retry | undefined): number {
  const spent = (status.failures ?? 0) + (status.losses ?? 0);
  const endedAt = status.attempts?.at(-1)?.finishedAt;
  if (spent === 0 || !endedAt) return 0;
  const wait = durationMs(retry?.backoff ?? "1s") * 2 ** (spent - 1);
  return Date.parse(endedAt) + Math.min(wait, durationMs(retry?.maxBackoff ?? "5m"));
}
