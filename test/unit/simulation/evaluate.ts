import type { Json, JsonObject } from "../../../operator/api/json.ts";
import type { Service, Step } from "../../../operator/api/resources.ts";
import { type Behaviour, callId, isBrokenFor, resultsOf } from "./behaviour.ts";
import type { Program } from "./generate.ts";

export interface Expected {
  phase: "Succeeded" | "Failed";
  /** None when the chain fails. */
  results?: JsonObject;
  /** Every call that may be made. After a failure a real run may leave some of its fan-out unstarted. */
  calls: Set<string>;
  /** The calls that no failure can withdraw. */
  certainCalls: string[];
  /** The services that may be named as the root cause. */
  culprits: Set<string>;
}

/** What an item, a branch or a step leaves behind, whether or not it all succeeded. */
interface Made {
  succeeded: boolean;
  results: JsonObject;
  /** What goes into the bag without being a result: the values of `args` alone, and `steps.NAME`. */
  values: JsonObject;
}

const made = (results: JsonObject | undefined): Made => ({ succeeded: !!results, results: results ?? {}, values: {} });
const merged = (parts: Made[]): Made => ({
  succeeded: parts.every(({ succeeded }) => succeeded),
  results: Object.assign({}, ...parts.map(({ results }) => results)),
  values: Object.assign({}, ...parts.map(({ values }) => values)),
});
const renamed = ({ as = {} }: Step, results: JsonObject): JsonObject =>
  Object.fromEntries(Object.entries(results).map(([name, value]) => [as[name] ?? name, value]));

/** Each form of expression that is generated, and what it makes of the one name that it reads. */
const FORMS: [RegExp, (value: Json) => Json][] = [
  [/^(\w+)$/, (value) => value],
  [/^(\w+) \+ 1$/, (value) => (value as number) + 1],
  [/^(\w+) % 3 != 0$/, (value) => (value as number) % 3 !== 0],
  [/^range\((\w+) % 3\)$/, (value) => [0, 1].slice(0, (value as number) % 3)],
  [/^size\(bag\.(\w+)\)$/, (value) => (value as Json[]).length],
  [/^(run\.id) \+ '!'$/, (value) => `${value}!`],
  [/^(steps\.\w+)\.phase$/, (value) => value],
  [/^(steps\.\w+)\.phase != 'Skipped'$/, (value) => value !== "Skipped"],
];

/** The documented meaning of a workflow, one call after another. It shares no code with the engine. */
export function evaluate({ spec, behaviours }: Program, run: string, repaired: boolean): Expected {
  const calls = new Set<string>();
  const certainCalls: string[] = [];
  const culprits = new Set<string>();
  const serviceOf = (name: string): Service => spec.services?.[name] as Service;

  function compute(expression: string, bag: JsonObject): Json {
    for (const [form, meaning] of FORMS) {
      const name = form.exec(expression)?.[1];
      if (name) return meaning(name === "run.id" ? run : (bag[name] as Json));
    }
    throw new Error(`no meaning is known for ${expression}`);
  }

  function written(value: Json, bag: JsonObject): Json {
    if (typeof value !== "string" || !value.startsWith("@")) return value;
    return value.startsWith("@@") ? value.slice(1) : compute(value.slice(1), bag);
  }

  const allWritten = (values: JsonObject | undefined, bag: JsonObject): JsonObject =>
    Object.fromEntries(Object.entries(values ?? {}).map(([name, value]) => [name, written(value, bag)]));

  function declared({ service, parallel = [], graph = [] }: Step): string[] {
    if (service) return serviceOf(service).returns ?? [];
    const inner = [...parallel.flatMap((branch) => branch.chain), ...graph];
    return inner.flatMap((step) => declared(step).map((name) => step.as?.[name] ?? name));
  }

  function fails({ service: name = "", retry = serviceOf(name).retry }: Step, id: string): boolean {
    const behaviour = behaviours.get(name) as Behaviour;
    const isRetried = !retry?.when || (retry.when === "reason == 'Timeout'") === Boolean(behaviour.hangs);
    const failing =
      behaviour.failures > (isRetried ? (retry?.limit ?? 0) : 0) || (!repaired && isBrokenFor(behaviour, id));
    if (failing) culprits.add(name);
    return failing;
  }

  const tidies = (steps: Step[] = []): boolean => steps.every((step) => !fails(step, ""));

  function call(step: Step, before: JsonObject): JsonObject | undefined {
    const { service: name = "" } = step;
    const service = serviceOf(name);
    const bag = { ...before, ...allWritten(step.with, before) };
    const args: JsonObject = {};
    for (const [param, { default: fallback }] of Object.entries(service.params ?? {})) {
      if (param in bag) args[param] = bag[param] as Json;
      else if (fallback !== undefined) args[param] = written(fallback, bag);
    }
    const through = (steps: Step[]): JsonObject | undefined => {
      const results = chain(steps, args);
      return results && Object.fromEntries((service.returns ?? []).map((result) => [result, results[result] as Json]));
    };
    if (service.chain) {
      const results = through(service.chain);
      return tidies(service.finally) ? results : undefined;
    }
    const id = callId(name, args);
    calls.add(id);
    const sure = certainCalls.push(id);
    const { child } = behaviours.get(name) as Behaviour;
    const fromChild = child && through(child.steps);
    if (!fails(step, id)) return child && child.manner !== "forget" ? fromChild : resultsOf(id, service.returns ?? []);
    // A parent that fails takes its child with it.
    certainCalls.length = sure;
    return undefined;
  }

  /** Each step sees what its ancestors left, in written order. One whose ancestor failed never starts. */
  function graph(steps: Step[], bag: JsonObject): Made[] {
    const ancestorsOf = ({ after = [] }: Step): Step[] =>
      steps.filter(({ name = "" }) => after.includes(name)).flatMap((parent) => [parent, ...ancestorsOf(parent)]);
    const done = new Map<Step, Made>();
    function outcome(step: Step): Made {
      if (done.has(step)) return done.get(step) as Made;
      const above = merged(steps.filter((other) => ancestorsOf(step).includes(other)).map(outcome));
      const passed = above.succeeded && pass(step, { ...bag, ...above.values, ...above.results });
      done.set(step, passed || made(undefined));
      return outcome(step);
    }
    return steps.map(outcome);
  }

  /** The parts of a step, of which a failure may withdraw any that is not sure to run. */
  function together(runsAll: boolean, evaluateParts: () => Made[]): Made[] {
    const sure = certainCalls.length;
    const parts = evaluateParts();
    if (!runsAll && !merged(parts).succeeded) certainCalls.length = sure;
    return parts;
  }

  function body(step: Step, bag: JsonObject): Made {
    const { parallel, graph: steps, forEach, continueOnFailure, failFast } = step;
    if (!parallel && !steps) return made(step.service ? call(step, bag) : {});
    // With `forEach`, it is the items that `continueOnFailure` passes over.
    const runsAll = failFast === false || Boolean(continueOnFailure && !forEach);
    return merged(
      together(runsAll, () => parallel?.map((branch) => made(chain(branch.chain, bag))) ?? graph(steps ?? [], bag)),
    );
  }

  function fanOut(step: Step, bag: JsonObject, judgedPerItem: boolean): Made {
    const { forEach: { item = "", in: list = [] } = {}, when = "", continueOnFailure, failFast } = step;
    const items = together(failFast === false || continueOnFailure === true, () =>
      (written(list, bag) as Json[]).map((value) =>
        judgedPerItem && !compute(when, { [item]: value }) ? made({}) : body(step, { ...bag, [item]: value }),
      ),
    );
    const listOf = (name: string): Json[] =>
      items.map((each) => (each.succeeded ? (each.results[name] ?? null) : null));
    const results = Object.fromEntries(declared(step).map((name) => [name, listOf(name)]));
    return { succeeded: merged(items).succeeded, results, values: {} };
  }

  /** Takes the step and updates the bag. Answers nothing if the step failed and its chain cannot go on. */
  function pass(step: Step, bag: JsonObject): Made | undefined {
    const { name, when, forEach, service, approval, parallel, graph: steps } = step;
    const judgedPerItem = Boolean(forEach && when?.startsWith(`${forEach.item} `));
    let left = { ...made({}), values: { [`steps.${name}`]: "Skipped" } as JsonObject };
    if (!when || judgedPerItem || compute(when, bag)) {
      const args = allWritten(step.args, bag);
      Object.assign(bag, args);
      const { succeeded, results, values } = forEach ? fanOut(step, bag, judgedPerItem) : body(step, bag);
      if (!succeeded && !step.continueOnFailure) return undefined;
      const own = (service ?? approval ?? parallel ?? steps) ? values : args;
      left = {
        ...made(renamed(step, results)),
        values: { ...own, [`steps.${name}`]: succeeded ? "Succeeded" : "Failed" },
      };
    }
    Object.assign(bag, left.values, left.results);
    return left;
  }

  function chain(steps: Step[], start: JsonObject): JsonObject | undefined {
    const bag = { ...start };
    const results: JsonObject = {};
    for (const step of steps) {
      const left = pass(step, bag);
      if (!left) return undefined;
      Object.assign(results, left.results);
    }
    return results;
  }

  const results = chain(spec.chain, spec.args ?? {});
  const tidied = tidies(spec.finally);
  return { phase: results && tidied ? "Succeeded" : "Failed", results, calls, certainCalls, culprits };
}
