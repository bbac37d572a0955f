import { readsName } from "../expression.ts";
import type { Site } from "./walk.ts";
import type { Warning } from "./warning.ts";

/** A `when` that names the item is judged for each, unless the bag already has that name. */
export function* hiddenItems({ step: { when, forEach }, path, known }: Site): Generator<Warning> {
  const item = forEach?.item;
  if (!when || !item || !known.has(item) || known.get(item)?.waitsFor || !readsName(when, item)) return;
  const cure = `to judge each item, name it each_${item} in forEach and when, and add ${item}: "@each_${item}" to args`;
  const message = `the bag already has "${item}", so this is judged once, with that value and not the item; ${cure}`;
  yield { code: "hidden-item", path: [...path, "when"], message };
}
