import { type Chain, inputsOf, phaseOf, type Step, type Task } from "../api/resources.ts";
import { isArgsAlone } from "../api/steps.ts";
import { type Bag, bagOf, isBound } from "./bag.ts";
import { computedNames } from "./outputs.ts";
import { outputsOf } from "./position.ts";
import { factsRecordedBy } from "./step-facts.ts";

/** The values that a graph's step has computed. What was merely handed to it is not its own. */
function computedBy(step: Step, child: Chain | Task | undefined): Bag {
  if (child?.kind !== "Chain" || phaseOf(child) !== "Succeeded") return new Map();
  const { bag, skipped, tolerated } = child.status ?? {};
  const [values, given] = [bagOf(bag), bagOf(inputsOf(child))];
  const isOwn = (name: string): boolean =>
    (isArgsAlone(step) && !skipped && !tolerated) ||
    JSON.stringify(values.get(name)) !== JSON.stringify(given.get(name));
  return new Map(
    computedNames(step).flatMap((name) => {
      const ref = values.get(name);
      return isBound(ref) && isOwn(name) ? [[name, ref]] : [];
    }),
  );
}

/** What some of a graph's steps leave in the bag. `indexes` are in written order, and a later one wins. */
export function passedOnBy(
  steps: readonly Step[],
  indexes: readonly number[],
  children: ReadonlyMap<number, Chain | Task>,
): Bag {
  return new Map(
    indexes.flatMap((index) => {
      const child = children.get(index);
      return [...computedBy(steps[index] as Step, child), ...outputsOf(child).outputs, ...factsRecordedBy(child)];
    }),
  );
}
