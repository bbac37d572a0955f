import { type Chain, isFinished, phaseOf, type Task } from "../../api/resources.ts";
import { type Bag, bagOf, boundOnly } from "../../engine/bag.ts";
import { declaredOutputs } from "../../engine/outputs.ts";
import { outputsOf } from "../../engine/position.ts";
import { sleep } from "../../kube/clock.ts";
import type { Child } from "../../state/child-index.ts";
import { stepsOf } from "../../state/children.ts";
import type { Context } from "../../state/context.ts";
import { HttpError } from "../http-error.ts";
import type { CallingTask } from "./caller.ts";
import type { Extraction } from "./requests.ts";

const CATCH_UP_TRIES = 100;
const CATCH_UP_PAUSE_MS = 100;

const pick = (bag: Bag, names: Iterable<string>): Bag => {
  const wanted = new Set(names);
  return new Map([...bag].filter(([name]) => wanted.has(name)));
};

const placeOf = ({ spec }: Child): number => (spec.lineage?.step ?? 0) * 2 ** 31 + (spec.lineage?.index ?? 0);

/** What an object owns, in order. Tasks and Chains have separate watches, so a finished Chain's Tasks may lag. */
async function membersOf({ cache, clock }: Context, owner: Chain | Task): Promise<Child[]> {
  const expected = owner.kind === "Chain" && isFinished(owner) ? (owner.status?.counts?.total ?? 0) : 0;
  for (let tries = 0; tries < CATCH_UP_TRIES; tries++) {
    const { members, active } = cache.children(owner);
    if (members.size - active.size >= expected) return [...members.values()].sort((a, b) => placeOf(a) - placeOf(b));
    await sleep(clock, CATCH_UP_PAUSE_MS);
  }
  throw new HttpError(410, "ValueLost", `some Tasks of Chain ${owner.metadata.name} have been deleted`);
}

/** Everything under a Task, weakest first. Children that only an earlier attempt asked for do not count. */
async function fromDescendants(context: Context, caller: CallingTask, task: Task, knobs: Extraction): Promise<Bag> {
  const attempt = task.status?.attempts?.at(-1)?.number;
  const found = new Map();
  for (const child of await membersOf(context, task)) {
    const { role, attempt: askedBy } = child.spec.lineage ?? {};
    if (child.kind !== "Chain" || (role !== "body" && askedBy !== attempt)) continue;
    for (const [name, ref] of await extract(context, caller, child, knobs)) found.set(name, ref);
  }
  return found;
}

/** Where the values are that a finished chain gives under these knobs. Steps that failed give none. */
export async function extract(context: Context, caller: CallingTask, chain: Chain, knobs: Extraction): Promise<Bag> {
  const { mergeChildren, includeInputs, lastStepOnly } = knobs;
  const outputs = bagOf(chain.status?.outputs);
  const ownValues = includeInputs ? boundOnly(bagOf(chain.status?.bag ?? chain.spec.inputs)) : outputs;
  if (!mergeChildren && !lastStepOnly) return ownValues;

  const steps = await stepsOf(context, chain);
  const last = steps.length - 1;
  const members = (await membersOf(context, chain)).filter(
    (member) => phaseOf(member) === "Succeeded" && (!lastStepOnly || member.spec.lineage?.step === last),
  );
  let found = new Map(ownValues);
  if (lastStepOnly && !includeInputs) {
    // A fan-out over no items has results, but no Tasks to tell their names.
    const step = steps[last];
    const passed =
      step && (step.forEach ?? step.as) && phaseOf(chain) === "Succeeded" && !chain.status?.skipped?.includes(last);
    const declared = passed ? declaredOutputs(caller.catalog, step, chain.spec.lineage?.caller) : [];
    found = new Map(
      pick(outputs, [...declared, ...members.flatMap((member) => [...outputsOf(member).outputs.keys()])]),
    );
  }
  const deeper = { mergeChildren, includeInputs };
  for (const member of mergeChildren ? members : []) {
    const below =
      member.kind === "Task"
        ? await fromDescendants(context, caller, member, deeper)
        : await extract(context, caller, member, deeper);
    for (const [name, ref] of [...below, ...pick(ownValues, outputsOf(member).outputs.keys())]) found.set(name, ref);
  }
  return found;
}
