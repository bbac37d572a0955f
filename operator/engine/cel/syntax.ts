import type { ASTNode } from "@marcbachmann/cel-js";

/** The variable through which an expression tests for a name: `has(bag.name)`. */
export const BAG = "bag";

const BINDING_MACROS = new Set(["all", "exists", "exists_one", "filter", "map", "bind"]);

const isNode = (value: unknown): value is ASTNode =>
  typeof value === "object" && value !== null && "op" in value && "args" in value;

/** A node, and the variables that the macros around it bind, such as `x` in `list.all(x, x > 0)`. */
export type Scoped = [node: ASTNode, locals: readonly string[]];

/** Every node of an expression, outermost first. */
export function* nodesOf(node: ASTNode, locals: readonly string[] = []): Generator<Scoped> {
  yield [node, locals];
  if (node.op === "rcall" && BINDING_MACROS.has(node.args[0])) {
    const [macro, receiver, [variable, ...rest]] = node.args;
    if (variable?.op === "id") {
      yield* nodesOf(receiver, locals);
      // The first value of `cel.bind(name, value, body)` does not see the name.
      for (const [at, inner] of rest.entries())
        yield* nodesOf(inner, macro === "bind" && at === 0 ? locals : [...locals, variable.args]);
      return;
    }
  }
  for (const inner of ([node.args] as unknown[]).flat(2)) if (isNode(inner)) yield* nodesOf(inner, locals);
}

export const textLiteral = (node: ASTNode | undefined): string | undefined =>
  node?.op === "value" && typeof node.args === "string" ? node.args : undefined;

/** The field of a variable that a node stands for: `x` for `variable.x`, `variable["x"]` or `"x" in variable`. */
export function fieldOf([node, locals]: Scoped, variable: string): string | undefined {
  if (node.op !== "." && node.op !== ".?" && node.op !== "[]" && node.op !== "[?]" && node.op !== "in")
    return undefined;
  const [owner, key] = node.op === "in" ? [node.args[1], node.args[0]] : node.args;
  if (owner.op !== "id" || owner.args !== variable || locals.includes(variable)) return undefined;
  return typeof key === "string" ? key : textLiteral(key);
}

/** The name in the bag that a node stands for: `x`, `bag.x` or `bag["x"]`. */
export function bagName(scoped: Scoped): string | undefined {
  const [node, locals] = scoped;
  if (node.op === "id") return node.args === BAG || locals.includes(node.args) ? undefined : node.args;
  return fieldOf(scoped, BAG);
}
