import { lineageOf, ownerOf, type Runnable, type Task } from "../../../operator/api/resources.ts";
import { type Program, SEMAPHORES } from "./generate.ts";
import type { Referee } from "./referee.ts";
import { LAG_MS, type World } from "./world.ts";

/** The longest that a reconcile which began before a failure can take to record its attempt. */
const RECONCILE_MS = 2000;

const roundOf = ({ spec }: Runnable): number => spec.retryCount ?? 0;

/**
 * The failure that should have kept a Task from recording its latest attempt: that of another item or branch, when
 * nothing of the Task's own item or branch had begun.
 */
export function failureBefore(world: World, referee: Referee, program: Program, task: Task): Runnable | undefined {
  const all = referee.all();
  const hasBegun = (object: Runnable): boolean =>
    (object.kind === "Task" &&
      (object.status?.attempts ?? []).filter(({ pod }) => pod).length > (object === task ? 1 : 0)) ||
    all.some((inner) => ownerOf(inner)?.uid === object.metadata.uid && hasBegun(inner));
  // An operator that loses the answer to a write learns of it only from its watch.
  const lagMs = world.count("lostAnswer") > 0 ? LAG_MS : RECONCILE_MS;
  const semaphore = program.spec.services?.[task.spec.service ?? ""]?.semaphore?.name ?? "";
  const wasKnown = (failed: Runnable): boolean =>
    world.clock.now() > Date.parse(failed.status?.finishedAt ?? "") + lagMs ||
    // It can have got the only permit only after the operator had seen the failure.
    (failed.kind === "Task" && failed.spec.service === task.spec.service && SEMAPHORES[semaphore] === 1);

  let child: Runnable = task;
  for (const owner of referee.ancestors(task)) {
    const { step: index = -1, role } = lineageOf(child) ?? {};
    if (role === "finally") return undefined;
    const step = owner.kind === "Chain" ? owner.spec.steps?.[index] : undefined;
    const failed =
      step &&
      !step.continueOnFailure &&
      step.failFast !== false &&
      all.find(
        (other) =>
          ownerOf(other)?.uid === owner.metadata.uid &&
          lineageOf(other)?.step === index &&
          other.status?.phase === "Failed" &&
          (other.status.retryCount ?? 0) === roundOf(owner) &&
          wasKnown(other),
      );
    if (failed && !hasBegun(child)) return failed;
    child = owner;
  }
  return undefined;
}
