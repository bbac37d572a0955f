import { referenceIn } from "../bag.ts";
import type { Site } from "./walk.ts";
import type { Warning } from "./warning.ts";

/** `args: {new: "@old"}` renames the step's own result only while the bag has no `old`. */
export function* staleReferences({ step, path, known, results, readByBody }: Site): Generator<Warning> {
  for (const [name, value] of Object.entries(step.args ?? {})) {
    const wanted = referenceIn(value);
    if (wanted === undefined || wanted === name || !results.has(wanted)) continue;
    // What the step itself takes can only be meant as the earlier value.
    if (readByBody.has(name) || !known.has(wanted) || known.get(wanted)?.waitsFor) continue;
    const cure = `to rename this step's result, write as: {${wanted}: ${name}} instead`;
    const message = `"${name}" gets the "${wanted}" from before this step, not the one that it returns; ${cure}`;
    yield { code: "stale-reference", path: [...path, "args", name], message };
  }
}
