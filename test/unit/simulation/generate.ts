import type { JsonObject } from "../../../operator/api/json.ts";
import type { Param, Retry, Service, Step, WorkflowSpec } from "../../../operator/api/resources.ts";
import { type Behaviour, MANNERS, receiptOf } from "./behaviour.ts";
import type { Chance } from "./chance.ts";

/** What is known of a name before the run. One that is `maybe` may have no value. */
type Shape = "number" | "list" | "other" | "maybe";
type Shapes = Map<string, Shape>;

interface Place {
  depth: number;
  /** A failure here would be passed over, so whether it was repaired in time would decide the results. */
  tolerant: boolean;
}

export interface Program {
  spec: WorkflowSpec;
  behaviours: Map<string, Behaviour>;
  /** It starts with a fan-out of LARGE_RUN_TASKS items. */
  large?: boolean;
}

export const FINALLY_SERVICE = "tidy";
export const FINALLY_TIMEOUT_MS = 180_000;
/** When a run of this size is deleted, the operator sweeps up what it made. */
export const LARGE_RUN_TASKS = 21;
/** Only top-level composites and parents take `outer`, and only other scripts the rest, so the workflows cannot deadlock. */
export const SEMAPHORES: Record<string, number> = { one: 1, two: 2, outer: 1 };

const RESULT_SHAPES: Record<string, Shape> = { a: "number", b: "number", list: "list", text: "other" };
export const SCRIPT = { language: "node", source: "// played by the simulated node" } as const;
const CONTAINER = { image: "played-by-the-simulated-node" };

const retrying = (limit: number): Retry => ({ limit, maxBackoff: "4s", infrastructure: 100 });
const namesThat = (shapes: Shapes, ...wanted: Shape[]): string[] =>
  [...shapes].filter(([, shape]) => wanted.includes(shape)).map(([name]) => name);
const certain = (shapes: Shapes): string[] => namesThat(shapes, "number", "list", "other");
const allAs = (shapes: Shapes, shape: Shape): Shapes => new Map([...shapes.keys()].map((name) => [name, shape]));

function layOver(below: Shapes, above: Shapes): void {
  for (const [name, shape] of above)
    below.set(name, shape === "maybe" && (below.get(name) ?? "maybe") !== "maybe" ? "other" : shape);
}

/** A valid workflow that may use any feature whose outcome does not depend on timing. */
export function generateProgram(chance: Chance): Program {
  const services: Record<string, Service> = {};
  const behaviours = new Map<string, Behaviour>();
  const [tidies, large] = [chance.odds(0.4), chance.odds(0.03)];
  const receipts: string[] = [];
  let stepsLeft = chance.between(1, large ? 2 : 6);

  const nextName = (): string => `s${Object.keys(services).length}`;

  function define(service: Service): string {
    const name = nextName();
    services[name] = service;
    return name;
  }

  function scriptCall(bag: Shapes, { tolerant }: Place): [Step, Shapes] {
    const params: Record<string, Param> = {};
    for (const name of chance.some(bag.keys(), 0.6)) params[name] = bag.get(name) === "maybe" ? { optional: true } : {};
    if (chance.odds(0.2))
      params.p = {
        default: chance.pick([
          7,
          ...certain(bag)
            .filter((name) => name !== "p")
            .map((name) => `@${name}`),
        ]),
      };
    const returns = chance.some(Object.keys(RESULT_SHAPES), 0.45);
    const cached = chance.odds(0.2);
    if (tidies && !cached) {
      receipts.push(receiptOf(nextName()));
      returns.push(receiptOf(nextName()));
    }
    const failures = chance.odds(tolerant ? 0.4 : 0.2) ? chance.between(1, 2) : 0;
    const limit = Math.max(0, failures - (chance.odds(tolerant ? 0.6 : 0.15) ? 1 : 0));
    const onStep = !cached && chance.odds(0.3);
    const semaphore = chance.odds(0.3) ? chance.pick(["one", "two"]) : undefined;
    const hangs = failures > 0 && chance.odds(0.15);
    const service = define({
      ...(chance.odds(0.2) ? { container: CONTAINER } : { script: SCRIPT }),
      ...(hangs && { timeout: "2m" }),
      params,
      returns,
      retry: retrying(onStep ? chance.between(0, 2) : limit),
      ...(cached && { cache: {} }),
      ...(semaphore && { semaphore: { name: semaphore, limit: SEMAPHORES[semaphore] } }),
    });
    behaviours.set(service, { failures, hangs, needsRepair: !tolerant && !cached && chance.odds(0.15) });
    const outputs: Shapes = new Map(returns.map((name) => [name, RESULT_SHAPES[name] ?? "other"]));
    return [{ service, ...(onStep && { retry: retrying(limit) }) }, outputs];
  }

  function compositeCall(bag: Shapes, place: Place): [Step, Shapes] {
    const taken = chance.some(certain(bag), 0.7);
    const inner: Shapes = new Map([...bag].filter(([name]) => taken.includes(name)));
    const [steps, made] = chain(inner, { ...place, depth: place.depth + 1 });
    const returns = chance.some(certain(made), 0.8);
    const service = define({
      chain: steps,
      params: Object.fromEntries(taken.map((name) => [name, {}])),
      returns,
      ...(chance.odds(0.2) && { retry: retrying(1) }),
      ...(place.depth === 0 && chance.odds(0.3) && { semaphore: { name: "outer", limit: SEMAPHORES.outer } }),
    });
    return [{ service }, new Map([...made].filter(([name]) => returns.includes(name)))];
  }

  /** A composite whose steps a script enqueues at run time. */
  function parentCall(bag: Shapes, place: Place): [Step, Shapes] {
    const manner = chance.pick(MANNERS);
    const [call, made] = compositeCall(bag, { ...place, tolerant: place.tolerant || manner === "forget" });
    const name = call.service as string;
    const { chain: steps = [], returns, ...rest } = services[name] as Service;
    const failures = chance.odds(0.3) ? 1 : 0;
    const retry = retrying(chance.odds(0.85) ? failures : chance.between(0, 1));
    const outputs: Shapes = manner === "forget" ? new Map([["b", "number"]]) : made;
    services[name] = { ...rest, script: SCRIPT, children: true, returns: [...outputs.keys()], retry };
    behaviours.set(name, { failures, needsRepair: !place.tolerant && chance.odds(0.15), child: { steps, manner } });
    return [call, outputs];
  }

  function branches(bag: Shapes, place: Place): [Step, Shapes] {
    const made = [1, 2].map(() => chain(bag, { ...place, depth: place.depth + 1 }));
    const outputs: Shapes = new Map();
    for (const [, shapes] of made) layOver(outputs, shapes);
    return [{ parallel: made.map(([steps]) => ({ chain: steps })) }, outputs];
  }

  /** Adds to the bag what the step leaves there, and answers with its results alone. */
  function step(bag: Shapes, place: Place): [Step, Shapes] {
    stepsLeft--;
    if (chance.odds(0.04)) return [{ approval: {} }, new Map()];
    const [numbers, lists] = [namesThat(bag, "number"), namesThat(bag, "list")];
    const when = numbers.length > 0 && chance.odds(0.2) ? `${chance.pick(numbers)} % 3 != 0` : undefined;
    const continueOnFailure = chance.odds(0.2) || undefined;
    const items = chance.pick([[1, 1, 2], [3, 4], ...lists.map((name) => `@${name}`)]);
    const forEach = chance.odds(place.depth === 0 ? 0.3 : 0.1) ? { item: "item", in: items } : undefined;
    const argValues = [5, "@@text", ...certain(bag).map((name) => `@${name}`)];
    const args: JsonObject = chance.odds(0.3) ? { [chance.pick(["p", "q"])]: chance.pick(argValues) } : {};
    // An arg that refers to the item would not flow on, and that rule has tests of its own.
    if (forEach) for (const name of Object.keys(args)) if (args[name] === "@item") args[name] = 6;
    const given: Shapes = new Map(Object.keys(args).map((name) => [name, "other"]));
    const seen: Shapes = new Map([...bag, ...given, ...(forEach ? [["item", "other"] as const] : [])]);
    const body = place.depth < 2 && chance.odds(0.35) ? chance.pick([compositeCall, parentCall, branches]) : scriptCall;
    const [call, made] = body(seen, { ...place, tolerant: place.tolerant || continueOnFailure === true });
    const maxParallel = (forEach || call.parallel) && chance.odds(0.4) ? chance.between(1, 2) : undefined;
    const unsure = when || (continueOnFailure && !forEach);
    const outputs = unsure ? allAs(made, "maybe") : forEach ? allAs(made, "list") : made;
    layOver(bag, when ? allAs(given, "maybe") : given);
    layOver(bag, outputs);
    return [{ ...call, args, when, forEach, maxParallel, continueOnFailure }, outputs];
  }

  function chain(start: Shapes, place: Place): [Step[], Shapes] {
    const bag = new Map(start);
    const steps: Step[] = [];
    const outputs: Shapes = new Map();
    do {
      const [next, made] = step(bag, place);
      steps.push(next);
      layOver(outputs, made);
    } while (stepsLeft > 0 && (place.depth === 0 || chance.odds(0.4)));
    return [steps, outputs];
  }

  const args = { a: chance.between(0, 99), list: [chance.between(0, 9), 10] };
  const [steps] = chain(
    new Map([
      ["a", "number"],
      ["list", "list"],
    ]),
    { depth: 0, tolerant: false },
  );
  const spec: WorkflowSpec = { args, chain: steps, services };
  if (large) {
    const service = define({ script: SCRIPT, retry: retrying(0) });
    behaviours.set(service, { failures: 0, needsRepair: false });
    steps.unshift({ service, forEach: { item: "item", in: Array(LARGE_RUN_TASKS).fill(0) } });
  }
  if (tidies) {
    const params = { outcome: {}, ...Object.fromEntries(receipts.map((name) => [name, { optional: true }])) };
    services[FINALLY_SERVICE] = { script: SCRIPT, params, retry: retrying(1) };
    behaviours.set(FINALLY_SERVICE, { failures: chance.pick([0, 0, 0, 1, 2]), needsRepair: false });
    spec.finally = [{ service: FINALLY_SERVICE }];
    spec.finallyTimeout = `${FINALLY_TIMEOUT_MS}ms`;
  }
  if (chance.odds(0.25)) spec.warm = { ahead: chance.between(1, 3) };
  return { spec, behaviours, large };
}
