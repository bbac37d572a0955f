import { own } from "../api/json.ts";
import type { Param, Step } from "../api/resources.ts";
import { allSteps, stepsOfService } from "../api/steps.ts";
import type { Catalog } from "../api/stored.ts";
import { referenceIn } from "./bag.ts";
import { calledTargets, topLayer } from "./catalog.ts";

type ValueType = NonNullable<Param["type"]>;

/** The type of the first param that a fan-out's item reaches. */
function typeOfItem(catalog: Catalog, fanOut: Step, item: string): ValueType | undefined {
  for (const { service = "", args, with: passed } of allSteps([fanOut])) {
    for (const [name, { type, default: fallback }] of Object.entries(
      topLayer(catalog, service)?.service.params ?? {},
    )) {
      const given =
        own(passed, name) ?? own(args, name) ?? own(fanOut.args, name) ?? (name === item ? `@${item}` : fallback);
      if (type && referenceIn(given) === item) return type;
    }
  }
  return undefined;
}

/** For each list that these steps or their composites fan out over, the type that its items must have. */
export function itemTypes(catalog: Catalog, steps: readonly Step[]): Map<string, ValueType> {
  const inComposites = calledTargets(catalog, steps).flatMap(({ service }) => stepsOfService(service));
  const all = [...allSteps([...steps, ...inComposites])];
  const types = new Map<string, ValueType>();
  const note = (name: string | undefined, type: ValueType | undefined): void => {
    if (name !== undefined && type && !types.has(name)) types.set(name, type);
  };
  for (const { service } of calledTargets(catalog, steps))
    for (const [name, { items }] of Object.entries(service.params ?? {})) note(name, items);
  for (const step of all) {
    if (step.forEach) note(referenceIn(step.forEach.in), typeOfItem(catalog, step, step.forEach.item));
  }
  // A list may have been given another name on its way there.
  for (const step of all.toReversed()) {
    for (const [name, value] of Object.entries({ ...step.args, ...step.with }))
      note(referenceIn(value), types.get(name));
  }
  return types;
}
