import { describeTolerated } from "../api/counts.ts";
import { Graph } from "../api/graph.ts";
import { LABEL } from "../api/names.ts";
import { type Chain, type ChainStatus, phaseOf, type Runnable, type Step } from "../api/resources.ts";
import { itemsUndone } from "../engine/batch-status.ts";
import { awaitsRedo, failedInEarlierRound, isFromEarlierRound } from "../engine/retry.ts";
import type { Child } from "./child-index.ts";
import type { Context } from "./context.ts";

// Failures that `continueOnFailure` passed are counted upwards as each owner succeeds. A retry then follows those
// counts down, runs what failed again, and replaces everything that came after it.

/** More wait for the next reconcile, so that other runs get their turn in between. */
const LABELS_PER_RECONCILE = 50;

const failuresOf = (child: Child): number =>
  phaseOf(child) === "Succeeded" ? (child.status?.toleratedFailures ?? 0) : itemsUndone(child);

/** Adds the count to a status that has just succeeded. What a script enqueued, and `finally`, cannot be redone alone. */
export function withTolerated<S extends ChainStatus>({ cache }: Context, object: Runnable, status: S): S {
  const isNew = status.phase === "Succeeded" && phaseOf(object) !== "Succeeded";
  if (!isNew || status.reason === "Cached") return status;
  const failures = (status.tolerated ?? []).map(({ step }) => ({ step, count: 1 }));
  for (const child of cache.children(object).members.values()) {
    const { role, step = 0 } = child.spec.lineage ?? {};
    const count = object.kind === "Chain" || role === "main" || role === "body" ? failuresOf(child) : 0;
    if (count > 0) failures.push({ step, count });
  }
  if (failures.length === 0) return status;
  const toleratedFailures = failures.reduce((sum, { count }) => sum + count, 0);
  const first = failures.reduce((least, { step }) => Math.min(least, step), Infinity);
  return {
    ...status,
    toleratedFailures,
    message: describeTolerated(toleratedFailures),
    ...(object.kind === "Chain" && { firstToleratedStep: first }),
  };
}

/** The children from before a redo that came after what runs again: in a later step, or after it in a graph. */
function* outdated({ cache }: Context, chain: Chain, { redo }: ChainStatus, steps: Step[]): Generator<Child> {
  const { round, step: first = 0 } = redo ?? {};
  const children = cache.children(chain);
  for (let step = steps.length - 1; step > first; step--)
    yield* children
      .step(step)
      .byIndex.values()
      .filter((child) => isFromEarlierRound(child, round));
  const { graph: nodes, forEach } = steps[first] ?? {};
  if (!nodes || forEach) return;
  const [graph, { byIndex }] = [new Graph(nodes), children.step(first)];
  const runsAgain = (child: Child | undefined): boolean =>
    child !== undefined && (failedInEarlierRound(child, round) || awaitsRedo(child, redo));
  for (const [index, child] of byIndex) {
    if (isFromEarlierRound(child, round) && graph.ancestors(index).some((at) => runsAgain(byIndex.get(at))))
      yield child;
  }
}

/** A chain with a `once` key belongs to the whole run, and the next Task to ask for it will find it. */
function* leavesFirst(context: Context, child: Child): Generator<Child> {
  if (child.spec.lineage?.once !== undefined) return;
  for (const inner of context.cache.children(child).members.values()) yield* leavesFirst(context, inner);
  yield child;
}

/** Labels some of what a redo replaces, and answers whether there was any. No step may start or be passed until there is none. */
export async function supersedeSome(
  context: Context,
  chain: Chain,
  status: ChainStatus,
  steps: Step[],
): Promise<boolean> {
  const { redo, step = 0 } = status;
  if (!redo || step > (redo.step ?? 0)) return false;
  const some = outdated(context, chain, status, steps)
    .flatMap((child) => leavesFirst(context, child))
    .take(LABELS_PER_RECONCILE)
    .toArray();
  for (const { kind, metadata } of some) {
    const labels = { [LABEL.superseded]: String(redo.round) };
    await context.kube.patch(kind, metadata.namespace, metadata.name, { metadata: { uid: metadata.uid, labels } });
  }
  return some.length > 0;
}
