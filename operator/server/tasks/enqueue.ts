import { LIMITS } from "../../api/limits.ts";
import { LABEL, labelValue } from "../../api/names.ts";
import { type Chain, isFinished, ownedBy } from "../../api/resources.ts";
import { runTooLarge } from "../../engine/run-limits.ts";
import { childName, createChain, reopenChild } from "../../state/children.ts";
import type { Context } from "../../state/context.ts";
import { HttpError } from "../http-error.ts";
import type { CheckedChain } from "./call.ts";
import type { CallingTask } from "./caller.ts";
import { chainNameOf, isOwnedBy, onceId, predatesRetry } from "./children.ts";

export interface Place {
  role: "child" | "next";
  /** The same for the same call, in any attempt. */
  key: string;
  index?: number;
}

function checkLimits({ cache, settings }: Context, { task }: CallingTask): void {
  if ((task.spec.lineage?.depth ?? 0) + 1 >= LIMITS.callDepth) {
    const message = `${task.spec.service} cannot enqueue: calls would nest deeper than the limit of ${LIMITS.callDepth}`;
    throw new HttpError(403, "TooDeep", message);
  }
  // A chain whose steps are all skipped makes no Task, so each child counts as one.
  const tasks = Math.max(cache.tasksOfRun(task).counts.total, cache.children(task).members.size) + 1;
  const size = { tasks, chains: cache.chainsInRun(task) + 1 };
  const tooLarge = runTooLarge(size, settings.runs.maxTasks, task.spec.lineage?.cleanup);
  if (tooLarge) throw new HttpError(403, tooLarge.reason, `${task.spec.service} cannot enqueue: ${tooLarge.message}`);
}

function checkOnlyHandOver({ cache }: Context, { task, attempt }: CallingTask, name: string): void {
  for (const { spec, metadata } of cache.children(task).handOvers) {
    if (spec.lineage?.attempt === attempt && metadata.name !== name) {
      throw new HttpError(409, "AlreadyHandedOver", "A call can hand over to only one chain");
    }
  }
}

function checkNotWithin(context: Context, { task }: CallingTask, chain: Chain): void {
  for (let above = context.cache.owner(task); above; above = context.cache.owner(above)) {
    if (above.metadata.uid !== chain.metadata.uid) continue;
    const message = `once: this call is itself part of the chain "${chain.spec.lineage?.once}", so it would wait for ever`;
    throw new HttpError(422, "InvalidSpec", message);
  }
}

async function create(
  context: Context,
  caller: CallingTask,
  call: CheckedChain,
  name: string,
  place: Place,
): Promise<Chain> {
  const { task, attempt, target } = caller;
  checkLimits(context, caller);
  const { role, index = context.cache.children(task).members.size } = place;
  return createChain(context, task, {
    name,
    placement: { role, index, attempt, once: call.once, caller: { service: target.name, layer: target.layer } },
    steps: call.steps,
    inputs: { ...call.inherited, ...(await context.values.store(task, call.injected, "inject")) },
    retryCount: task.status?.round,
  });
}

/** Makes a chain that was there already this attempt's, and runs it again if it failed before a retry. */
async function pickUp(context: Context, caller: CallingTask, chain: Chain, { index }: Place): Promise<void> {
  const { task, attempt } = caller;
  const { namespace, name, uid } = chain.metadata;
  const reopens = predatesRetry(chain, caller);
  const owner = context.cache.owner(chain);
  // A shared chain that runs again needs an owner which is still there to wait for it, or to cancel it.
  const takesOver = reopens && !isOwnedBy(chain, caller) && owner !== undefined && isFinished(owner);
  if (takesOver || (isOwnedBy(chain, caller) && (chain.spec.lineage?.attempt ?? 0) < attempt)) {
    const ownership = {
      ownerReferences: ownedBy(task).map((reference) => ({ ...reference })),
      labels: { [LABEL.task]: labelValue(task.metadata.name) },
    };
    await context.kube.patch("Chain", namespace, name, {
      metadata: { uid, ...(takesOver && ownership) },
      spec: { lineage: { attempt, ...(index !== undefined && { index }) } },
    });
  }
  if (reopens) await reopenChild(context, chain, task.status?.round ?? 0);
}

/** Creates the Chain for a call, or finds the one that an earlier request or attempt made. */
export async function enqueue(
  context: Context,
  caller: CallingTask,
  call: CheckedChain,
  place: Place,
): Promise<{ id: string; name: string }> {
  const hint = call.steps[0]?.service ?? place.role;
  const id = call.once === undefined ? childName(caller.task, hint, `${place.role}/${place.key}`) : onceId(call.once);
  const name = chainNameOf(caller.root, id);
  if (place.role === "next") checkOnlyHandOver(context, caller, name);
  const chain = context.cache.chainUnder(caller.task, name) ?? (await create(context, caller, call, name, place));
  if (call.once !== undefined) checkNotWithin(context, caller, chain);
  await pickUp(context, caller, chain, place);
  return { id, name };
}
