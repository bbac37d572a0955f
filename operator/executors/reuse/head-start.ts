import { timestamp } from "../../api/duration.ts";
import { attemptAtCreation } from "../../api/first-attempt.ts";
import type { Attempt, Task } from "../../api/resources.ts";
import type { HeadStart, PlannedCall } from "../executor.ts";
import { needsToken, poolOf, type ReuseContext } from "./start.ts";

// With an idle worker, one write both creates a Task and records its first attempt.

/** None for a call with a token, which other replicas check against the Task's status. */
export function headStartOnWorker(
  { pools, clock }: ReuseContext,
  call: PlannedCall,
  code: string,
): HeadStart | undefined {
  if (needsToken(call)) return undefined;
  const pool = poolOf(call);
  return {
    width: pool.pods,
    reserve(task) {
      const worker = pools.reserve(pool, task);
      return worker && { number: 1, pod: worker.name, worker: true, createdAt: timestamp(clock.now()), code };
    },
  };
}

/** The attempt of a Task with no status, if its call may have been sent. Called once in each reconcile. */
export function unstoredAttempt({ pools }: ReuseContext, task: Task): Attempt | undefined {
  const held = pools.of(task);
  const call = held?.pool ? held.call : undefined;
  if (!call) {
    const attempt = attemptAtCreation(task);
    return attempt && !pools.isOwn(task.metadata.namespace, attempt.pod ?? "") ? attempt : undefined;
  }
  if (call.isDispatched) return call.atCreation;
  // An earlier reconcile may have stored a status that the cache does not show yet, which voids the annotation.
  if (call.reconciles++ > 0) call.atCreation = undefined;
  return undefined;
}
