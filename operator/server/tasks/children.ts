import { type Chain, isFinished, ownerOf, phaseOf, type Runnable } from "../../api/resources.ts";
import type { Context } from "../../controllers/context.ts";
import { childName } from "../../controllers/offspring.ts";
import { HttpError } from "../http-error.ts";
import type { Caller } from "./caller.ts";

/** A once-keyed chain goes by its key, so a Task can reach it only as it could by enqueueing under that key. */
const ONCE = "once:";

export const onceId = (key: string): string => ONCE + key;

export const chainNameOf = (root: Runnable, id: string): string =>
  id.startsWith(ONCE) ? childName(root, "once", id) : id;

export const isOwnedBy = (chain: Chain, { task }: Caller): boolean => ownerOf(chain)?.uid === task.metadata.uid;

/** It has not succeeded, and the caller has been retried since it was last opened. */
export const predatesRetry = (chain: Chain, { task }: Caller): boolean =>
  phaseOf(chain) !== "Succeeded" && (chain.spec.retryCount ?? 0) < (task.status?.round ?? 0);

/** The Chain behind an id. Another replica may just have made or reopened it, so a doubtful copy is read again. */
export async function childOf({ cache, kube }: Context, caller: Caller, id: string): Promise<Chain> {
  const [name, { namespace }] = [chainNameOf(caller.root, id), caller.task.metadata];
  let chain = cache.Chain.get(namespace, name);
  if (/^[a-z0-9-]{1,63}$/.test(name) && (!chain || (isFinished(chain) && predatesRetry(chain, caller)))) {
    chain = await kube.get("Chain", namespace, name);
  }
  const shared = id.startsWith(ONCE) && chain?.spec.lineage?.root.uid === caller.root.metadata.uid;
  if (chain && (shared || isOwnedBy(chain, caller))) return chain;
  throw new HttpError(404, "UnknownChild", `this Task has no child "${id}", or it has been deleted`);
}
