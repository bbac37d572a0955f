import { type Chain, isFinished, phaseOf, type TaskStatus, type ValueRefs } from "../api/resources.ts";
import { quoted } from "../engine/arguments.ts";
import { bagOf, boundOnly, refsOf } from "../engine/bag.ts";
import { filesIn } from "../engine/file-values.ts";
import { failure, type Progress } from "../engine/progress.ts";
import { withinLimits } from "../engine/results.ts";
import { awaitsRedo, failedInEarlierRound } from "../engine/retry.ts";
import { failureOf } from "../engine/status.ts";
import { withFactsWanted } from "../engine/step-facts.ts";
import { childName, createChain, reopenChild } from "../state/children.ts";
import type { Context } from "../state/context.ts";
import { runFinally } from "./composite-finally.ts";
import type { Executor, Work } from "./executor.ts";
import { withoutPod } from "./without-pod.ts";

/** A Task's outcome when a Chain does its work: the declared `returns` are picked from that Chain's bag. */
export async function progressOfChain({ values }: Context, { service }: Work, chain: Chain): Promise<Progress> {
  if (!isFinished(chain)) return { state: "running" };
  if (phaseOf(chain) !== "Succeeded") return failureOf(chain);
  const { returns = [] } = service;
  const bag = boundOnly(bagOf(chain.status?.bag));
  const missing = returns.filter((name) => name !== "*" && !bag.has(name));
  if (missing.length > 0) return failure("InvalidResults", `its chain gave no ${quoted(missing)}`);
  const picked = new Map([
    ...bagOf(returns.includes("*") ? chain.status?.outputs : {}),
    ...[...bag].filter(([name]) => returns.includes(name)),
  ]);
  const progress = withinLimits(await values.texts(chain.metadata.namespace, refsOf(picked)));
  return progress.state === "succeeded" ? { ...progress, files: filesIn(picked) } : progress;
}

async function bodyInputs({ values }: Context, { root, name, layer, service, inputs }: Work): Promise<ValueRefs> {
  if (!service.finally) return inputs;
  return refsOf(withFactsWanted(bagOf(inputs), await values.catalog(root), service.finally, { service: name, layer }));
}

/** The body of a `chain` service. A retry goes on from the step that failed. */
async function advanceComposite(context: Context, work: Work, { round = 0, redo }: TaskStatus): Promise<Progress> {
  const { task, service, layer } = work;
  const name = childName(task, work.name, "body");
  const { defaults, maxParallel } = service;
  const self = { service: work.name, layer, uid: task.metadata.uid, maxParallel };
  const within = defaults || maxParallel ? [...(task.spec.lineage?.within ?? []), self] : undefined;
  const placement = { role: "body", caller: { service: work.name, layer }, within } as const;
  const chain =
    context.cache.chainUnder(task, name) ??
    (await createChain(context, task, {
      name,
      placement,
      steps: service.chain ?? [],
      inputs: await bodyInputs(context, work),
      retryCount: round,
    }));
  if (!failedInEarlierRound(chain, round) && !awaitsRedo(chain, redo)) return progressOfChain(context, work, chain);
  await reopenChild(context, chain, round);
  return { state: "running" };
}

export const compositeExecutor = (context: Context): Executor => ({
  ...withoutPod(
    context,
    (service) => service.chain !== undefined,
    (work, status) => advanceComposite(context, work, status),
  ),
  finalize: (task, status, ending) => runFinally(context, task, status, ending),
});
