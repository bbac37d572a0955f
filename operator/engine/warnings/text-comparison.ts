import type { ASTNode } from "@marcbachmann/cel-js";
import { bagName } from "../cel/syntax.ts";
import { nodesIn } from "../expression.ts";
import type { Site } from "./walk.ts";
import type { Warning } from "./warning.ts";

const COMPARISONS = new Set(["==", "!=", "<", "<=", ">", ">=", "in"]);

/** The number or boolean that a node spells; of a list, the first, unless it also holds something else. */
function literalOf(node: ASTNode): bigint | number | boolean | undefined {
  if (node.op === "-_") return literalOf(node.args);
  if (node.op === "list") {
    const items = node.args.map(literalOf);
    return items.includes(undefined) ? undefined : items[0];
  }
  const value = node.op === "value" ? node.args : undefined;
  return typeof value === "bigint" || typeof value === "number" || typeof value === "boolean" ? value : undefined;
}

/** Text never equals a number or a boolean, so `failures != 0` is true for "0". */
export function* textComparisons({ step, path, known }: Site): Generator<Warning> {
  for (const [node, locals] of step.when ? nodesIn(step.when) : []) {
    if (!COMPARISONS.has(node.op)) continue;
    const sides = node.args as [ASTNode, ASTNode];
    for (const [side, other] of [sides, sides.toReversed()] as [ASTNode, ASTNode][]) {
      const [name, literal] = [side.op === "in" ? undefined : bagName([side, locals]), literalOf(other)];
      const why = name === undefined ? undefined : known.get(name)?.text;
      if (!why || literal === undefined) continue;
      const [kind, cure] =
        typeof literal === "boolean"
          ? ["a boolean", `compare it with "${literal}"`]
          : ["a number", `write ${typeof literal === "bigint" ? "int" : "double"}(${name})`];
      const message = `"${name}" is text, because ${why}, and is compared with ${kind}; ${cure}`;
      yield { code: "text-comparison", path: [...path, "when"], message };
    }
  }
}
