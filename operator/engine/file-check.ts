import { own } from "../api/json.ts";
import type { Param, Step, ValueRef } from "../api/resources.ts";
import { innerSteps } from "../api/steps.ts";
import type { Catalog } from "../api/stored.ts";
import { UNKNOWN } from "./bag.ts";
import { type Caller, resolveStep } from "./catalog.ts";
import { computedNames, declaredOutputs } from "./outputs.ts";

// Finds, before a run starts, a file that would reach a param of another type, and the reverse.

/** A type within `depth` lists. Each fan-out adds one. */
export interface Shape {
  type: NonNullable<Param["type"]>;
  depth: number;
}

/** Stands for a value that only a run can supply. */
export type StandIn = ValueRef & { shape?: Shape };

export const standIn = (shape: Shape | undefined): StandIn => (shape ? { ...UNKNOWN, shape } : UNKNOWN);

export const shapeOf = ({ type, items }: Pick<Param, "type" | "items"> = {}): Shape | undefined =>
  items ? { type: items, depth: 1 } : type && { type, depth: 0 };

export const itemOf = ({ shape }: StandIn = {}): StandIn =>
  standIn(shape && shape.depth > 0 ? { ...shape, depth: shape.depth - 1 } : undefined);

/** The shape of the result that a step puts in the bag under `name`, if only one declaration can be its source. */
export function resultShape(catalog: Catalog, step: Step, caller: Caller, name: string): Shape | undefined {
  const original = Object.keys(step.as ?? {}).find((from) => own(step.as, from) === name) ?? name;
  const mayGive = (inner: Step): boolean =>
    [...declaredOutputs(catalog, inner, caller), ...computedNames(inner)].some(
      (one) => one === original || one === "*",
    );
  const [only, another] = innerSteps(step).flatMap(({ steps }) => steps.filter(mayGive));
  const shape = step.service
    ? shapeOf(own(resolveStep(catalog, step, caller)?.service.results, original))
    : only && !another
      ? resultShape(catalog, only, caller, original)
      : undefined;
  return shape && step.forEach ? { ...shape, depth: shape.depth + 1 } : shape;
}

function fits(given: Shape, wanted: Shape): boolean {
  if (given.type !== "file" && wanted.type !== "file") return true;
  // Only a run shows what a list of no declared items holds.
  if (given.type === "array") return wanted.depth > given.depth;
  if (wanted.type === "array") return given.depth > wanted.depth;
  // A string may be an address, and a handle may be read as an object.
  const isAlike = given.type === wanted.type || given.type === "string" || wanted.type === "object";
  return isAlike && given.depth === wanted.depth;
}

const inWords = ({ type, depth }: Shape): string =>
  depth === 0 ? `${/^[aeio]/.test(type) ? "an" : "a"} ${type}` : `a list of ${"lists of ".repeat(depth - 1)}${type}s`;

function cure(given: Shape, wanted: Shape): string {
  if (given.type !== "file") return "declare the result as type: file";
  if (wanted.type !== "file") return `declare the param as ${given.depth > 0 ? "items" : "type"}: file`;
  if (given.depth < wanted.depth) return 'pass it as "@[NAME]"';
  return wanted.depth === 0 ? "use forEach, or declare the param as items: file" : 'join them with "@NAME.flatten()"';
}

export function shapeMessage(
  service: string,
  name: string,
  param: Param | undefined,
  ref: StandIn,
): string | undefined {
  const [given, wanted] = [ref.shape, shapeOf(param?.pattern ? { type: "string" } : param)];
  if (!given || !wanted || fits(given, wanted)) return undefined;
  const advice = cure(given, wanted).replace("NAME", ref.via ?? name);
  return `${service} needs "${name}" to be ${inWords(wanted)}, but it will be ${inWords(given)}; ${advice}`;
}
