import { BUILT_IN, SPRIG, translateCall } from "./functions.ts";
import { jsonPath } from "./jsonpath.ts";
import { binary, member, slice } from "./operators.ts";
import { type Node, PREDICATES, parse } from "./parse.ts";
import { timeMethod } from "./time.ts";
import { Untranslatable } from "./tokens.ts";
import {
  as,
  atom,
  bound,
  call,
  choice,
  constantText,
  infix,
  listOf,
  literal,
  method,
  not,
  orNull,
  refuse,
  TIGHTEST,
  type Typed,
  UNARY,
} from "./typed.ts";

export type { Type, Typed } from "./typed.ts";

/** The CEL for one of Argo's variables, such as `["inputs", "parameters", "day"]`. One that may be null is `any`. */
export type Resolve = (path: string[]) => Typed | undefined;

interface Scope {
  resolve: Resolve;
  locals: ReadonlyMap<string, Typed>;
  /** A name for a macro's variable that hides no other. */
  fresh: () => string;
}

const withLocal = (scope: Scope, name: string, value: Typed): Scope => ({
  ...scope,
  locals: new Map([...scope.locals, [name, value]]),
});

function pathOf(node: Node): string[] | undefined {
  if (node.is === "name") return [node.name];
  if (node.is !== "member" || node.key.is !== "constant" || typeof node.key.value !== "string") return undefined;
  const start = pathOf(node.of);
  return start && [...start, node.key.value];
}

/** The longest start of the path that names a variable, and then its members. */
function variable(node: Node, scope: Scope): Typed | undefined {
  const path = pathOf(node);
  if (!path || scope.locals.has(path[0] as string)) return undefined;
  if (path.join(".") === "workflow.parameters")
    refuse("workflow.parameters is a map here, which Baton does not have; name each parameter");
  const isKnown = path.some((_, at) => scope.resolve(path.slice(0, path.length - at)));
  return isKnown ? scope.resolve(path) : refuse(`Baton has nothing for ${path.join(".")} here`);
}

function overItems(name: string, [of, body, ...extra]: Node[], scope: Scope): Typed {
  if (!of || !body || extra.length > 0) return refuse(`${name}() is translated with 2 arguments`);
  const items = as("list", translate(of, scope), `${name}()`);
  const item = atom(items.items ?? "any", scope.fresh());
  const each = translate(body, withLocal(scope, "#", item));
  if (name === "map") return { ...method("list", items, "map", item, orNull(each)), items: each.type };
  const test = as("boolean", each, `${name}()`);
  const macros: Record<string, string> = { all: "all", any: "exists", one: "exists_one" };
  if (macros[name]) return method("boolean", items, macros[name], item, test);
  if (name === "none") return not(method("boolean", items, "exists", item, test));
  const kept = { ...method("list", items, "filter", item, test), items: item.type };
  if (name === "filter") return kept;
  return translateCall(BUILT_IN, { count: "len", find: "first" }[name] ?? "last", name, [kept]);
}

function called({ callee, args }: Node & { is: "call" }, scope: Scope): Typed {
  const [first = "", second, ...rest] = pathOf(callee) ?? [];
  const isPlain = callee.is === "name";
  if (isPlain && PREDICATES.has(first)) return overItems(first, args, scope);
  const values = args.map((arg) => translate(arg, scope));
  if (isPlain && first === "jsonpath") {
    const root = call("any", "fromJson", as("string", values[0], "jsonpath()"));
    const condition = (source: string, item: Typed): Typed =>
      as("boolean", translate(parse(source), withLocal(scope, "@", item)), "a JSONPath filter");
    return jsonPath(root, constantText(values[1], "a JSONPath"), scope.fresh, condition);
  }
  if (isPlain) return translateCall(BUILT_IN, first, first, values);
  if (first === "sprig" && second && rest.length === 0) return translateCall(SPRIG, second, `sprig.${second}`, values);
  if (callee.is !== "member" || callee.key.is !== "constant") return refuse("only a function's name can be called");
  const of = translate(callee.of, scope);
  const name = String(callee.key.value);
  return of.type === "time" ? timeMethod(name, of, values) : refuse(`Baton has nothing for the method ${name}()`);
}

function negative(operand: Typed): Typed {
  const { constant } = operand;
  if (typeof constant === "bigint" || typeof constant === "number") return literal(-constant);
  const { type } = operand.type === "float" ? operand : as("number", operand, '"-"');
  return { cel: `-${bound(operand, TIGHTEST)}`, type, binding: UNARY };
}

/** Sprig's `split` gives a map with the keys `_0`, `_1` and so on. */
function splitPart({ of, key }: Node & { is: "member" }, scope: Scope): Typed | undefined {
  if (of.is !== "call" || pathOf(of.callee)?.join(".") !== "sprig.split") return undefined;
  const [, index] = /^_(\d+)$/.exec(key.is === "constant" ? String(key.value) : "") ?? [];
  if (index === undefined) return undefined;
  const parts = translateCall(
    SPRIG,
    "splitList",
    "sprig.split",
    of.args.map((arg) => translate(arg, scope)),
  );
  const at = literal(BigInt(index));
  return choice(infix("boolean", call("number", "size", parts), ">", at), member(parts, at, false), literal(""));
}

function translate(node: Node, scope: Scope): Typed {
  const inner = (child: Node): Typed => translate(child, scope);
  switch (node.is) {
    case "constant":
      return literal(node.value);
    case "name":
      return scope.locals.get(node.name) ?? (variable(node, scope) as Typed);
    case "member":
      return variable(node, scope) ?? splitPart(node, scope) ?? member(inner(node.of), inner(node.key), node.optional);
    case "slice":
      return slice(inner(node.of), node.from && inner(node.from), node.to && inner(node.to));
    case "call":
      return called(node, scope);
    case "unary":
      return node.operator === "!" ? not(as("boolean", inner(node.operand), '"!"')) : negative(inner(node.operand));
    case "binary":
      return binary(node.operator, inner(node.left), inner(node.right));
    case "choice":
      return choice(as("boolean", inner(node.test), "a condition"), inner(node.yes), inner(node.no));
    case "list":
      return listOf(node.items.map((item) => orNull(inner(item))));
    case "map":
      return atom(
        "map",
        `{${node.entries.map(([key, value]) => `${inner(key).cel}: ${orNull(inner(value)).cel}`).join(", ")}}`,
      );
    case "let":
      return translate(node.body, withLocal(scope, node.name, inner(node.value)));
  }
}

/** An expression of Argo's as CEL that gives the same value, or why there is none. */
export function toCel(source: string, resolve: Resolve): Typed | { why: string } {
  let count = 0;
  try {
    return translate(parse(source), { resolve, locals: new Map(), fresh: () => `_${count++ || ""}it` });
  } catch (error) {
    if (error instanceof Untranslatable) return { why: error.message };
    throw error;
  }
}

/** CEL for the text that `{{= }}` pastes: a string as it is, and anything else as JSON. It can stand beside `+`. */
export function asText(value: Typed): string {
  if (value.type === "string") return bound(value, 4);
  if (["number", "boolean", "time"].includes(value.type)) return call("string", "string", value).cel;
  return call("string", "goText", value).cel;
}
