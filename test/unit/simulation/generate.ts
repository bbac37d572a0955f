import type { JsonObject } from "../../../operator/api/json.ts";
import type { Param, Retry, Service, Step, WorkflowSpec } from "../../../operator/api/resources.ts";
import { type Behaviour, MANNERS, receiptOf } from "./behaviour.ts";
import type { Chance } from "./chance.ts";
import { allAs, certain, drawValue, layOver, namesThat, type Shape, type Shapes } from "./shapes.ts";

interface Place {
  depth: number;
  /** A failure here would be passed over, so whether it was repaired in time would decide the results. */
  tolerant: boolean;
  /** Within an item or a branch, where a queue for a semaphore and a failure are worth having together. */
  crowded?: boolean;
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

/** A step, its results, and what else it passes to the steps after it in a graph. */
type Drawn = [step: Step, outputs: Shapes, values?: Shapes];

/** A valid workflow that may use any feature whose outcome does not depend on timing. */
export function generateProgram(chance: Chance): Program {
  const services: Record<string, Service> = {};
  const behaviours = new Map<string, Behaviour>();
  const [tidies, large] = [chance.odds(0.4), chance.odds(0.03)];
  const receipts: string[] = [];
  let stepsLeft = chance.between(1, large ? 2 : 6);

  let named = 0;

  const nextName = (): string => `s${Object.keys(services).length}`;

  function define(service: Service): string {
    const name = nextName();
    services[name] = service;
    return name;
  }

  function scriptCall(bag: Shapes, { tolerant, crowded }: Place): Drawn {
    const params: Record<string, Param> = {};
    // A name that is not in the bag must stay unset, whatever steps elsewhere have made of it by then.
    for (const name of chance.some(["a", "b", "c", "d", "text"], 0.3))
      if (!bag.has(name)) params[name] = { optional: true };
    for (const name of chance.some(certain(bag), 0.6)) params[name] = {};
    for (const name of chance.some(namesThat(bag, "maybe"), 0.6)) params[name] = { optional: true };
    const own = chance.odds(0.2) ? chance.pick(["w", "q"]) : undefined;
    if (own) params[own] = {};
    if (chance.odds(0.2))
      params.p = { default: drawValue(chance, new Map([...bag].filter(([name]) => name !== "p" && name !== own)))[0] };
    const returns = chance.some(Object.keys(RESULT_SHAPES), 0.45);
    const cached = chance.odds(0.2);
    if (tidies && !cached) {
      receipts.push(receiptOf(nextName()));
      returns.push(receiptOf(nextName()));
    }
    const failures = chance.odds(tolerant ? 0.4 : 0.2) ? chance.between(1, 2) : 0;
    const limit = Math.max(0, failures - (chance.odds(tolerant ? 0.6 : 0.15) ? 1 : 0));
    const onStep = !cached && chance.odds(0.3);
    const semaphore = chance.odds(crowded ? 0.5 : 0.25) ? chance.pick(["one", "one", "two"]) : undefined;
    const hangs = failures > 0 && chance.odds(0.15);
    const when = chance.odds(0.2) ? chance.pick(["reason == 'Timeout'", "reason == 'Error'"]) : undefined;
    const retry = { ...retrying(limit), when };
    const service = define({
      ...(chance.odds(0.2) ? { container: CONTAINER } : { script: SCRIPT }),
      ...(hangs && { timeout: "2m" }),
      params,
      returns,
      retry: onStep ? retrying(chance.between(0, 2)) : retry,
      ...(cached && { cache: {} }),
      ...(semaphore && { semaphore: { name: semaphore, limit: SEMAPHORES[semaphore] } }),
    });
    behaviours.set(service, {
      failures,
      hangs,
      needsRepair: !tolerant && !cached && chance.odds(crowded ? 0.45 : 0.12),
    });
    const outputs: Shapes = new Map(returns.map((name) => [name, RESULT_SHAPES[name] ?? "other"]));
    return [{ service, ...(onStep && { retry }), ...(own && { with: { [own]: drawValue(chance, bag)[0] } }) }, outputs];
  }

  /** A service for a `finally`, which takes whichever of `results` there are. */
  function defineCleanUp(name: string, results: string[]): Step[] {
    const params = { outcome: {}, ...Object.fromEntries(results.map((result) => [result, { optional: true }])) };
    services[name] = { script: SCRIPT, params, retry: retrying(1) };
    behaviours.set(name, { failures: chance.pick([0, 0, 0, 0, 1, 2]), needsRepair: false });
    return [{ service: name }];
  }

  function compositeCall(bag: Shapes, place: Place): Drawn {
    const drawn = subChain(bag, place);
    const name = drawn[0].service as string;
    // Its clean-up may have a long wait for its turn.
    if (chance.odds(0.4))
      Object.assign(services[name] as Service, { finally: defineCleanUp(`undo_${name}`, []), finallyTimeout: "2h" });
    if (chance.odds(0.25)) Object.assign(services[name] as Service, { maxParallel: chance.between(1, 2) });
    return drawn;
  }

  function subChain(bag: Shapes, place: Place): Drawn {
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
  function parentCall(bag: Shapes, place: Place): Drawn {
    const manner = chance.pick(MANNERS);
    const [call, made] = subChain(bag, { ...place, tolerant: place.tolerant || manner === "forget" });
    const name = call.service as string;
    const { chain: steps = [], returns, ...rest } = services[name] as Service;
    const failures = chance.odds(0.3) ? 1 : 0;
    const retry = retrying(chance.odds(0.85) ? failures : chance.between(0, 1));
    const outputs: Shapes = manner === "forget" ? new Map([["b", "number"]]) : made;
    services[name] = { ...rest, script: SCRIPT, children: true, returns: [...outputs.keys()], retry };
    behaviours.set(name, { failures, needsRepair: !place.tolerant && chance.odds(0.15), child: { steps, manner } });
    return [call, outputs];
  }

  function branches(bag: Shapes, place: Place): Drawn {
    const made = [1, 2].map(() => chain(bag, { ...place, depth: place.depth + 1 }));
    const outputs: Shapes = new Map();
    for (const [, shapes] of made) layOver(outputs, shapes);
    return [{ parallel: made.map(([steps]) => ({ chain: steps })) }, outputs];
  }

  /** It is written in any order, so a step may stand before one that it comes after. */
  function graph(bag: Shapes, place: Place): Drawn {
    const drawn: { parts: Drawn; ancestors: Set<Drawn> }[] = [];
    const written: Drawn[] = [];
    const leftBy = (some: Drawn[], part: 1 | 2, below: Shapes = new Map()): Shapes => {
      for (const each of some) layOver(below, each[part] ?? new Map());
      return below;
    };
    for (let count = chance.between(2, 4); count > 0; count--) {
      const parents = chance.some(drawn, 0.45);
      const ancestors = new Set(parents.flatMap((parent) => [parent.parts, ...parent.ancestors]));
      const above = written.filter((each) => ancestors.has(each));
      const parts = step(leftBy(above, 1, leftBy(above, 2, new Map(bag))), { ...place, depth: place.depth + 1 });
      if (parents.length > 0) parts[0].after = parents.map((parent) => parent.parts[0].name as string);
      drawn.push({ parts, ancestors });
      written.splice(chance.between(0, written.length), 0, parts);
    }
    return [{ graph: written.map(([each]) => each) }, leftBy(written, 1), leftBy(written, 2)];
  }

  function argsAlone(bag: Shapes): Drawn {
    const [value, shape] = drawValue(chance, bag);
    const name = chance.pick(["c", "q"]);
    return [{ args: { [name]: value } }, new Map(), new Map([[name, shape]])];
  }

  /** A call or a group of steps, with the fields that either can have. It adds its own `args` to the bag. */
  function work(bag: Shapes, place: Place, when: string | undefined): Drawn {
    const continueOnFailure = chance.odds(0.2) || undefined;
    const judgesItems = !when && chance.odds(0.25);
    const computed = namesThat(bag, "number").map((name) => `@range(${name} % 3)`);
    const lists = judgesItems ? [] : namesThat(bag, "list").map((name) => `@${name}`);
    const items = chance.pick([[1, 1, 2], [3, 4], [5, 6, 7], ...computed.slice(0, 1), ...lists]);
    // A `when` is judged per item only if the item's name is new to the bag.
    const item = judgesItems ? `item${place.depth}` : "item";
    const forEach = chance.odds(place.depth === 0 ? 0.35 : 0.1) ? { item, in: items } : undefined;
    // An arg that refers to the item would not flow on, and that rule has tests of its own.
    const readable: Shapes = new Map([...bag].filter(([name]) => !forEach || name !== item));
    const names = ["p", "q"].filter((name) => !forEach || !JSON.stringify(items).match(`\\b${name}\\b`));
    const args: JsonObject = chance.odds(0.3) ? { [chance.pick(names)]: drawValue(chance, readable)[0] } : {};
    const given: Shapes = new Map(Object.keys(args).map((name) => [name, "other"]));
    const seen: Shapes = new Map([...bag, ...given, ...(forEach ? [[item, "other"] as const] : [])]);
    const bodies = [compositeCall, parentCall, branches, graph];
    const body = place.depth < 2 && chance.odds(0.35) ? chance.pick(bodies) : scriptCall;
    const isMany = forEach !== undefined || body === branches || body === graph;
    const tolerant = place.tolerant || continueOnFailure === true;
    const [call, made, values = new Map()] = body(seen, { ...place, tolerant, crowded: place.crowded || isMany });
    const [old, renamed] = chance.pick([
      ["a", "b"],
      ["b", "d"],
      ["list", "d"],
    ] as const);
    const as = made.has(old) && !made.has(renamed) && chance.odds(0.4) ? { [old]: renamed } : undefined;
    const results: Shapes = new Map([...made].map(([name, shape]) => [as?.[name] ?? name, shape]));
    layOver(bag, when ? allAs(given, "maybe") : given);
    const fields: Step = {
      args,
      as,
      forEach,
      continueOnFailure,
      when: forEach && judgesItems ? `${item} % 3 != 0` : undefined,
      maxParallel: isMany && chance.odds(0.4) ? chance.between(1, 2) : undefined,
      failFast: isMany && chance.odds(0.25) ? false : undefined,
    };
    if (forEach) return [{ ...call, ...fields }, allAs(results, "list")];
    const sure = (shapes: Shapes): Shapes => (continueOnFailure ? allAs(shapes, "maybe") : shapes);
    return [{ ...call, ...fields }, sure(results), sure(values)];
  }

  /** Adds to the bag what the step leaves there. */
  function step(bag: Shapes, place: Place): Drawn {
    stepsLeft--;
    const name = `n${named++}`;
    if (chance.odds(0.04)) return [{ name, approval: {} }, new Map()];
    const conditions = [
      ...namesThat(bag, "number").map((number) => `${number} % 3 != 0`),
      ...namesThat(bag, "step").map((other) => `${other}.phase != 'Skipped'`),
    ];
    const when = conditions.length > 0 && chance.odds(0.2) ? chance.pick(conditions) : undefined;
    const [drawn, results, left = new Map()] = chance.odds(0.12) ? argsAlone(bag) : work(bag, place, when);
    const [outputs, values] = [results, left].map((shapes) => (when ? allAs(shapes, "maybe") : shapes)) as [
      Shapes,
      Shapes,
    ];
    values.set(`steps.${name}`, "step");
    layOver(bag, values);
    layOver(bag, outputs);
    return [{ name, ...drawn, when: when ?? drawn.when }, outputs, values];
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
    spec.finally = defineCleanUp(FINALLY_SERVICE, receipts);
    spec.finallyTimeout = `${FINALLY_TIMEOUT_MS}ms`;
  }
  if (chance.odds(0.3)) spec.maxParallel = chance.between(1, 2);
  if (chance.odds(0.25)) spec.warm = { ahead: chance.between(1, 3) };
  return { spec, behaviours, large };
}

/** The spec to submit. Every other container is written as a program under the launcher, which means the same. */
export function manifestOf({ spec }: Program): WorkflowSpec {
  const services = Object.entries(spec.services ?? {}).map(([name, service], at): [string, Service] => {
    const { returns = [], ...rest } = service;
    if (!service.container || returns.length === 0 || at % 2 === 0) return [name, service];
    const results = Object.fromEntries(returns.map((result) => [result, { path: `/out/${result}` }]));
    return [name, { ...rest, results, container: { ...CONTAINER, command: ["program", { $from: "task.attempt" }] } }];
  });
  return { ...spec, services: Object.fromEntries(services) };
}
