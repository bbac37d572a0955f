import { type Chain, isFinished } from "../../api/resources.ts";
import { keyOf } from "../../kube/store.ts";
import type { Context } from "../../state/context.ts";
import type { CallingTask } from "./caller.ts";
import type { Changes } from "./changes.ts";
import { childOf, predatesRetry } from "./children.ts";
import { outcomeText } from "./outcome.ts";

/** An answer takes no more children once it is this long; the client asks again for the rest. */
const ANSWER_CHARACTERS = 2_000_000;

interface Awaited {
  id: string;
  chain: Chain;
}

async function finishedOf(
  context: Context,
  caller: CallingTask,
  ids: readonly string[],
): Promise<[Awaited[], Chain[]]> {
  const children: Awaited[] = [];
  for (const id of new Set(ids)) children.push({ id, chain: await childOf(context, caller, id) });
  const endedAt = ({ chain }: Awaited): number => Date.parse(chain.status?.finishedAt ?? "");
  const finished = children.filter(({ chain }) => isFinished(chain)).sort((a, b) => endedAt(a) - endedAt(b));
  return [finished, children.map(({ chain }) => chain)];
}

/** The children that have ended, earliest first, as JSON text. With none, it waits up to `ms` for one. */
export async function waitForAny(
  context: Context,
  changes: Changes,
  caller: CallingTask,
  { ids, ms, signal }: { ids: readonly string[]; ms: number; signal: AbortSignal },
): Promise<string> {
  let [finished, chains] = await finishedOf(context, caller, ids);
  if (finished.length === 0) {
    // One that leaves the cache has been deleted; one that is not in it yet is only new.
    const cached = new Set(chains.filter((chain) => context.cache.Chain.byKey(keyOf(chain))));
    const hasEnded = (chain: Chain): boolean => {
      const current = context.cache.Chain.byKey(keyOf(chain));
      return current ? isFinished(current) && !predatesRetry(current, caller) : cached.has(chain);
    };
    await changes.until(chains, hasEnded, { ms, signal });
    if (!signal.aborted) [finished] = await finishedOf(context, caller, ids);
  }
  const outcomes: string[] = [];
  let size = 0;
  for (const child of finished) {
    const text = await outcomeText(context, caller, child);
    outcomes.push(text);
    size += text.length;
    if (size > ANSWER_CHARACTERS) break;
  }
  return `{"finished":[${outcomes.join(",")}]}`;
}
