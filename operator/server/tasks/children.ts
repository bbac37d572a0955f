import { isStranger } from "../../api/people.ts";
import { type Chain, isFinished, ownerOf, phaseOf, type Runnable } from "../../api/resources.ts";
import { isFromEarlierRound } from "../../engine/retry.ts";
import { childName } from "../../state/children.ts";
import type { Context } from "../../state/context.ts";
import { HttpError } from "../http-error.ts";
import type { CallingTask } from "./caller.ts";

/** A once-keyed chain goes by its key, so a Task can reach it only as it could by enqueueing under that key. */
const ONCE = "once:";

export const onceId = (key: string): string => ONCE + key;

export const chainNameOf = (root: Runnable, id: string): string =>
  id.startsWith(ONCE) ? childName(root, "once", id) : id;

export const isOwnedBy = (chain: Chain, { task }: CallingTask): boolean => ownerOf(chain)?.uid === task.metadata.uid;

/** It has not succeeded, and the caller has been retried since it was last opened. */
export const predatesRetry = (chain: Chain, { task }: CallingTask): boolean =>
  phaseOf(chain) !== "Succeeded" && isFromEarlierRound(chain, task.status?.round);

/** The Chain behind an id. Another replica may just have made or reopened it, so a doubtful copy is read again. */
export async function childOf({ cache, kube }: Context, caller: CallingTask, id: string): Promise<Chain> {
  const [name, { namespace }] = [chainNameOf(caller.root, id), caller.task.metadata];
  let chain = cache.Chain.get(namespace, name);
  if (/^[a-z0-9-]{1,63}$/.test(name) && (!chain || (isFinished(chain) && predatesRetry(chain, caller)))) {
    chain = await kube.get("Chain", namespace, name);
  }
  const shared = id.startsWith(ONCE) && chain?.spec.lineage?.root.uid === caller.root.metadata.uid;
  if (chain && !isStranger(chain, caller.task) && (shared || isOwnedBy(chain, caller))) return chain;
  throw new HttpError(404, "UnknownChild", `this Task has no child "${id}", or it has been deleted`);
}
