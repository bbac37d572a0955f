import type { Chain, Step, ValueRef } from "../api/resources.ts";
import { stepLabel } from "../api/steps.ts";
import type { Texts } from "../api/stored.ts";
import { type Bag, refsOf } from "../engine/bag.ts";
import { outputsByItem } from "../engine/batch.ts";
import type { StepState } from "../engine/fan-out.ts";
import { bodyOutputs, renamed } from "../engine/outputs.ts";
import type { Scope } from "../engine/plan.ts";
import { gather, mergeOutputs, type Outputs, outputsOf } from "../engine/position.ts";
import type { Failure } from "../engine/progress.ts";
import { supply } from "../state/computing.ts";
import type { Context } from "../state/context.ts";

async function store(
  { values }: Context,
  chain: Chain,
  texts: Texts,
  about: (name: string) => Pick<ValueRef, "from" | "file">,
): Promise<Outputs> {
  const refs = Object.entries(await values.writeAll(chain, "results", texts));
  const outputs: Bag = new Map(refs.map(([name, ref]) => [name, { ...ref, origin: "result", ...about(name) }]));
  return { outputs, configMaps: [...new Set(refs.flatMap(([, ref]) => ref.configMap ?? []))] };
}

/** The results of a step whose children have all ended. */
export async function collect(
  context: Context,
  { chain, step, scope }: { chain: Chain; step: Step; scope: Scope },
  count: number,
  children: StepState,
): Promise<Outputs | Failure> {
  const { namespace } = chain.metadata;
  const given = new Map([...children.byIndex.values()].flatMap(outputsByItem));
  const parts = Array.from({ length: count }, (_, index) => given.get(index) ?? outputsOf(undefined));
  if (step.forEach) {
    const lists = await supply(
      context,
      namespace,
      gather(bodyOutputs(scope.catalog, step, scope.caller), parts, !!context.store),
    );
    if ("state" in lists) return lists;
    const hasFiles = (name: string): true | undefined =>
      parts.some(({ outputs }) => outputs.get(name)?.file) || undefined;
    const files = renamed(step, new Map([...lists.keys()].map((name) => [name, hasFiles(name)])));
    return store(context, chain, renamed(step, lists), (name) => ({ from: stepLabel(step), file: files.get(name) }));
  }
  const merged = mergeOutputs(parts);
  if (!step.as) return merged;
  // Clients take a result's name from its key in a ConfigMap, so renamed results are stored anew.
  const outputs = renamed(step, merged.outputs);
  return store(context, chain, await context.values.texts(namespace, refsOf(outputs)), (name) => ({
    from: outputs.get(name)?.from,
    file: outputs.get(name)?.file,
  }));
}
