import { type Json, jsonType, mapValues, own } from "../../api/json.ts";
import { nearestName } from "../../api/problems.ts";
import type { Draft, Runnable, Step } from "../../api/resources.ts";
import { allSteps } from "../../api/steps.ts";
import type { Catalog } from "../../api/stored.ts";
import { expressionIn, referenceIn } from "../../engine/bag.ts";
import { calledTargets, reachable, rootSteps, topLayer } from "../../engine/catalog.ts";
import { namesRead } from "../../engine/expression.ts";
import { itemTypes } from "../../engine/list-items.ts";
import { asData, type ListHints, type ValueType } from "../../runs/convert.ts";
import { InputError } from "../exit.ts";
import type { TypedArgument } from "../free-arguments.ts";
import { typedValues } from "../typed-values.ts";

/** The names that a run can use, each with its type if that is known. The first use that has a type sets it. */
class Usable {
  readonly types = new Map<string, ValueType>();
  /** Names that an expression reads. No type is declared for them. */
  readonly tested = new Set<string>();
  /** The first default that each name has. */
  readonly defaults = new Map<string, Json | undefined>();
  readonly #catalog: Catalog;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  add(name: string | undefined, type: ValueType): void {
    if (name !== undefined) this.types.set(name, this.types.get(name) ?? type);
  }

  service(name: string): void {
    for (const { service } of (this.#catalog.get(name) ?? []).toReversed()) {
      for (const [key, param] of Object.entries(service.params ?? {})) {
        this.add(key, param.type);
        this.defaults.set(key, this.defaults.get(key) ?? param.default);
        this.#read(param.default, param.type);
      }
    }
  }

  steps(steps: readonly Step[]): void {
    for (const { service = "", args, with: passed, forEach, when = "" } of allSteps(steps)) {
      const params = topLayer(this.#catalog, service)?.service.params;
      this.#read(forEach?.in, "array");
      for (const given of [args, passed])
        for (const [name, value] of Object.entries(given ?? {})) this.#read(value, own(params, name)?.type);
      for (const name of namesRead(when)) this.tested.add(name);
      this.service(service);
    }
  }

  /** Notes what a written value takes from the bag. A reference has the type of the place where it is written. */
  #read(value: Json | undefined, type: ValueType): void {
    this.add(referenceIn(value), type);
    for (const name of namesRead(expressionIn(value) ?? ""))
      if (name !== "run" && name !== "steps") this.tested.add(name);
  }
}

function usableNames(root: Draft<Runnable>, catalog: Catalog): Usable {
  const usable = new Usable(catalog);
  usable.steps(rootSteps(root));
  for (const { name } of calledTargets(catalog, rootSteps(root))) usable.service(name);
  for (const name of reachable(catalog, root).keys()) usable.service(name);
  for (const [name, value] of Object.entries(root.spec.args ?? {})) {
    const [wanted, type] = [referenceIn(value), jsonType(value)];
    usable.add(wanted, usable.types.get(name));
    usable.add(name, wanted || type === "null" ? undefined : type === "integer" ? "number" : type);
  }
  for (const name of usable.tested) usable.add(name, undefined);
  return usable;
}

function refuseUnknown(typed: readonly TypedArgument[], { types }: Usable, flags: readonly string[]): void {
  const names = [...types.keys()].filter((name) => name !== "*").sort();
  const messages = typed.flatMap(({ name, explicit }) => {
    const nearest = nearestName(name, names) ?? nearestName(name, flags);
    // A service that takes the whole bag takes any name, but a near miss is more likely a slip.
    if (types.has(name) || (types.has("*") && (explicit || !nearest))) return [];
    const hint = nearest
      ? `did you mean --${nearest}?`
      : `it takes ${names.map((key) => `--${key}`).join(", ") || "none"}`;
    return [`no service of this run declares the argument "${name}"; ${hint}`];
  });
  if (messages.length > 0) throw new InputError(messages.join("\n"));
}

/** An expression may compare, so `true` and `3` should not reach it as text. */
function typeInCondition(text = "true"): ValueType {
  if (text === "true" || text === "false") return "boolean";
  return /^-?(0|[1-9]\d*)(\.\d+)?$/.test(text) ? "number" : undefined;
}

/** The `args` that the typed arguments stand for. They are data, never references. */
export function argumentsFor(root: Draft<Runnable>, catalog: Catalog, typed: TypedArgument[]): Record<string, Json> {
  const usable = usableNames(root, catalog);
  refuseUnknown(typed, usable, ["chain", "plugins", "sync", "local", "namespace", "output"]);
  const typeOf = (name: string): ValueType =>
    usable.types.get(name) ??
    (usable.tested.has(name) ? typeInCondition(typed.find((argument) => argument.name === name)?.text) : undefined);
  const items = itemTypes(catalog, [{ args: root.spec.args }, ...rootSteps(root)]);
  const listOf = (name: string): ListHints => ({
    items: items.get(name),
    example: own(root.spec.args, name) ?? usable.defaults.get(name),
  });
  return mapValues(typedValues(typed, typeOf, listOf), asData);
}
