import { nestingOf, own } from "../../api/json.ts";
import { formatCount, LIMITS } from "../../api/limits.ts";
import { didYouMean, invalidSpec, type Path, type Problem } from "../../api/problems.ts";
import { inputsOf, type Step, type ValueRefs } from "../../api/resources.ts";
import { VALUE_NAME } from "../../api/schema/fields.ts";
import type { Texts } from "../../api/stored.ts";
import { validateSteps } from "../../api/validate.ts";
import { inputsOfItem } from "../../engine/batch.ts";
import { checkChain } from "../../engine/check.ts";
import type { CallingTask } from "./caller.ts";
import { refuseProblems } from "./problems.ts";
import type { CallBody } from "./requests.ts";

/** A chain that is fit to start. */
export interface CheckedChain {
  steps: Step[];
  /** References to the caller's own values, so that they are not stored again. */
  inherited: ValueRefs;
  injected: Texts;
  once?: string;
}

const inChain = (problems: Problem[]): Problem[] =>
  problems.map((problem) => (problem.path[0] === "spec" ? problem : { ...problem, path: ["chain", ...problem.path] }));

function* sizeProblems(path: Path, text: string): Generator<Problem> {
  const bytes = Buffer.byteLength(text);
  if (bytes <= LIMITS.valueBytes) return;
  yield invalidSpec(path, `takes ${formatCount(bytes)} bytes, over the limit of ${formatCount(LIMITS.valueBytes)}`);
}

function* injectionProblems(injected: Texts, names: ReadonlySet<string>): Generator<Problem> {
  if (names.size > LIMITS.namesPerBag) {
    yield invalidSpec(["inject"], `has ${names.size} names, over the limit of ${LIMITS.namesPerBag}`);
  }
  for (const [name, text] of injected) {
    yield* sizeProblems(["inject", name], text);
    if (!VALUE_NAME.test(name)) yield invalidSpec(["inject", name], "is not a valid name");
    if (nestingOf(text) > LIMITS.valueNesting) {
      yield invalidSpec(["inject", name], `nests deeper than the limit of ${LIMITS.valueNesting} levels`);
    }
  }
}

/** The caller's own values. In a batch they are those of one item. */
function bagOfCaller({ task }: CallingTask, item: number | undefined): ValueRefs {
  const bag = inputsOf(task) ?? {};
  const place = task.spec.batch?.items.indexOf(item ?? -1);
  if (place === -1) refuseProblems(422, [invalidSpec(["item"], "must be one of the items of this Task's batch")]);
  return place === undefined ? bag : inputsOfItem(bag, place);
}

function inheritedRefs(bag: ValueRefs, inherit: CallBody["inherit"] = false): ValueRefs {
  const names = inherit === true ? Object.keys(bag) : inherit || [];
  const absent = names.filter((name) => !own(bag, name));
  refuseProblems(
    422,
    absent.map((name) => invalidSpec(["inherit"], `the bag has no "${name}"${didYouMean(name, Object.keys(bag))}`)),
  );
  return Object.fromEntries(names.map((name) => [name, { ...own(bag, name), origin: "inject", via: undefined }]));
}

/** Refuses a chain for all that can be known to be wrong with it before it starts. */
export function checkCall(caller: CallingTask, body: CallBody): CheckedChain {
  refuseProblems(422, inChain(validateSteps(body.steps)));
  const steps = body.steps as Step[];
  const inherited = inheritedRefs(bagOfCaller(caller, body.item), body.inherit);
  const injected = new Map(Object.entries(body.inject ?? {}).map(([name, value]) => [name, JSON.stringify(value)]));
  const names = new Set([...Object.keys(inherited), ...injected.keys()]);
  refuseProblems(422, [...sizeProblems(["chain"], JSON.stringify(steps)), ...injectionProblems(injected, names)]);
  const { name: service, layer } = caller.target;
  refuseProblems(422, inChain(checkChain(caller.catalog, steps, names, { service, layer })));
  return { steps, inherited, injected, once: body.once };
}
