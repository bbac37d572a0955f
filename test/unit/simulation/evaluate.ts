import type { Json, JsonObject } from "../../../operator/api/json.ts";
import type { Service, Step } from "../../../operator/api/resources.ts";
import { type Behaviour, callId, isBrokenFor, resultsOf } from "./behaviour.ts";
import { FINALLY_SERVICE, type Program } from "./generate.ts";

export interface Expected {
  phase: "Succeeded" | "Failed";
  /** None when the chain fails. */
  results?: JsonObject;
  /** Every call that may be made. After a failure a real run may leave some of its fan-out unstarted. */
  calls: Set<string>;
  /** The services that may be named as the root cause. */
  culprits: Set<string>;
}

function written(value: Json, bag: JsonObject): Json {
  if (typeof value !== "string" || !value.startsWith("@")) return value;
  return value.startsWith("@@") ? value.slice(1) : (bag[value.slice(1)] as Json);
}

/** The documented meaning of a workflow, one call after another. It shares no code with the engine. */
export function evaluate({ spec, behaviours }: Program, repaired: boolean): Expected {
  const calls = new Set<string>();
  const culprits = new Set<string>();
  const serviceOf = (name: string): Service => spec.services?.[name] as Service;

  const declared = ({ service, parallel = [] }: Step): string[] =>
    service ? (serviceOf(service).returns ?? []) : parallel.flatMap((branch) => branch.chain.flatMap(declared));

  function call({ service: name = "", retry }: Step, bag: JsonObject): JsonObject | undefined {
    const service = serviceOf(name);
    const args: JsonObject = {};
    for (const [param, { default: fallback }] of Object.entries(service.params ?? {})) {
      if (param in bag) args[param] = bag[param] as Json;
      else if (fallback !== undefined) args[param] = written(fallback, bag);
    }
    const through = (steps: Step[]): JsonObject | undefined => {
      const made = chain(steps, args);
      return made && Object.fromEntries((service.returns ?? []).map((result) => [result, made[result] as Json]));
    };
    if (service.chain) return through(service.chain);
    const id = callId(name, args);
    const behaviour = behaviours.get(name) as Behaviour;
    calls.add(id);
    const fails =
      behaviour.failures > ((retry ?? service.retry)?.limit ?? 0) || (!repaired && isBrokenFor(behaviour, id));
    if (fails) culprits.add(name);
    const { child } = behaviour;
    const fromChild = child && through(child.steps);
    if (fails) return undefined;
    return child && child.manner !== "forget" ? fromChild : resultsOf(id, service.returns ?? []);
  }

  /** Each call or branch, with nothing in the place of one that failed. */
  function parts(step: Step, bag: JsonObject): (JsonObject | undefined)[] {
    if (step.approval) return [{}];
    return step.parallel ? step.parallel.map((branch) => chain(branch.chain, bag)) : [call(step, bag)];
  }

  const merged = (all: (JsonObject | undefined)[]): JsonObject => Object.assign({}, ...all);

  function run(step: Step, bag: JsonObject): JsonObject | undefined {
    const { forEach, continueOnFailure } = step;
    if (!forEach) {
      const made = parts(step, bag);
      return made.includes(undefined) && !continueOnFailure ? undefined : merged(made);
    }
    const items = (written(forEach.in, bag) as Json[])
      .map((item) => parts(step, { ...bag, [forEach.item]: item }))
      .map((made) => (made.includes(undefined) ? undefined : merged(made)));
    if (items.includes(undefined) && !continueOnFailure) return undefined;
    return Object.fromEntries(declared(step).map((name) => [name, items.map((item) => item?.[name] ?? null)]));
  }

  function chain(steps: Step[], start: JsonObject): JsonObject | undefined {
    const bag = { ...start };
    const results: JsonObject = {};
    for (const step of steps) {
      const [tested] = step.when?.split(" % 3 != 0") ?? [];
      if (tested && (bag[tested] as number) % 3 === 0) continue;
      for (const [name, value] of Object.entries(step.args ?? {})) bag[name] = written(value, bag);
      const made = run(step, bag);
      if (!made) return undefined;
      Object.assign(bag, made);
      Object.assign(results, made);
    }
    return results;
  }

  const results = chain(spec.chain, spec.args ?? {});
  const tidied = !spec.finally || call({ service: FINALLY_SERVICE }, {});
  return { phase: results && tidied ? "Succeeded" : "Failed", results, calls, culprits };
}
