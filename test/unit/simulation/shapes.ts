import type { Json } from "../../../operator/api/json.ts";
import type { Chance } from "./chance.ts";

/** What is known of a name before the run. One that is `maybe` may have no value. A `step` is one of `steps.NAME`. */
export type Shape = "number" | "list" | "other" | "maybe" | "step";
export type Shapes = Map<string, Shape>;

export const namesThat = (shapes: Shapes, ...wanted: Shape[]): string[] =>
  [...shapes].filter(([, shape]) => wanted.includes(shape)).map(([name]) => name);
export const certain = (shapes: Shapes): string[] => namesThat(shapes, "number", "list", "other");
export const allAs = (shapes: Shapes, shape: Shape): Shapes =>
  new Map([...shapes].filter(([, old]) => old !== "step").map(([name]) => [name, shape]));

export function layOver(below: Shapes, above: Shapes): void {
  for (const [name, shape] of above)
    below.set(name, shape === "maybe" && (below.get(name) ?? "maybe") !== "maybe" ? "other" : shape);
}

/** A literal, a reference or an expression that is valid over the bag. `evaluate.ts` knows each form. */
export function drawValue(chance: Chance, bag: Shapes): [Json, Shape] {
  const forms = (shape: Shape, ...made: ((name: string) => [Json, Shape])[]): [Json, Shape][] => {
    const names = namesThat(bag, shape);
    return names.length > 0 ? made.map((form) => form(chance.pick(names))) : [];
  };
  return chance.pick<[Json, Shape]>([
    [5, "number"],
    ["@@text", "other"],
    ["@run.id + '!'", "other"],
    ...certain(bag).map((name): [Json, Shape] => [`@${name}`, bag.get(name) as Shape]),
    ...forms(
      "number",
      (name) => [`@${name} + 1`, "number"],
      (name) => [`@range(${name} % 3)`, "list"],
    ),
    ...forms("list", (name) => [`@size(bag.${name})`, "number"]),
    ...namesThat(bag, "step").map((name): [Json, Shape] => [`@${name}.phase`, "other"]),
  ]);
}
