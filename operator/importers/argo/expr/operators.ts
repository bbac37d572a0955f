import {
  as,
  asFloat,
  atom,
  bound,
  call,
  choice,
  described,
  infix,
  literal,
  method,
  orNull,
  refuse,
  TIGHTEST,
  type Type,
  type Typed,
} from "./typed.ts";

const isNumeric = ({ type }: Typed): boolean => type === "number" || type === "float";
const either = (type: Type, left: Typed, right: Typed): boolean => left.type === type || right.type === type;

function arithmetic(operator: string, left: Typed, right: Typed): Typed {
  if (left.type === "time" && right.type === "duration" && "+-".includes(operator))
    return infix("time", left, operator, right);
  if (operator === "+" && either("string", left, right))
    return infix("string", as("string", left, '"+" after text'), "+", as("string", right, '"+" after text'));
  if (operator === "%") return infix("number", as("number", left, '"%"'), "%", as("number", right, '"%"'));
  if (operator === "+" && left.type === "any" && right.type === "any")
    refuse('"+" may add or join here; wrap its sides in int(), float() or string()');
  // Division gives a decimal even for integers.
  if (left.type === "number" && right.type === "number" && operator !== "/")
    return infix("number", left, operator, right);
  return infix("float", asFloat(left, `"${operator}"`), operator, asFloat(right, `"${operator}"`));
}

function comparison(operator: string, left: Typed, right: Typed): Typed {
  const isEquality = operator === "==" || operator === "!=";
  const loose = (side: Typed): Typed => (side.type === "any" ? orNull(side) : call("any", "dyn", side));
  if (isEquality && either("null", left, right))
    return infix(
      "boolean",
      left.type === "null" ? left : loose(left),
      operator,
      right.type === "null" ? right : loose(right),
    );
  if (left.type === right.type || either("any", left, right))
    return isEquality
      ? infix("boolean", orNull(left), operator, orNull(right))
      : infix("boolean", left, operator, right);
  if (isNumeric(left) && isNumeric(right))
    return infix("boolean", asFloat(left, operator), operator, asFloat(right, operator));
  return refuse(`"${operator}" compares ${described(left)} with ${described(right)}, which are never equal in Argo`);
}

function orElse(left: Typed, right: Typed): Typed {
  if (left.type === "null") return right;
  if (left.type !== "any") return left;
  return choice(infix("boolean", orNull(left), "!=", literal(null)), left, right);
}

export function binary(operator: string, left: Typed, right: Typed): Typed {
  const by = `"${operator}"`;
  switch (operator) {
    case "&&":
    case "||":
      return infix("boolean", as("boolean", left, by), operator, as("boolean", right, by));
    case "contains":
    case "startsWith":
    case "endsWith":
    case "matches":
      return method("boolean", as("string", left, by), operator, as("string", right, by));
    case "in":
      if (right.items && left.type !== "any") comparison("==", left, atom(right.items, "item"));
      return infix("boolean", orNull(left), "in", right.type === "map" ? right : as("list", right, by));
    case "..": {
      const end = infix("number", as("number", right, by), "+", literal(1n));
      return { ...call("list", "range", as("number", left, by), end), items: "number" };
    }
    case "??":
      return orElse(left, right);
    case "**":
      return refuse("CEL has no power operator");
    default:
      return "+-*/%".includes(operator) ? arithmetic(operator, left, right) : comparison(operator, left, right);
  }
}

const CEL_KEYWORDS =
  /^(true|false|null|in|as|break|const|continue|else|for|function|if|import|let|loop|package|namespace|return|var|void|while)$/;

/** An index that counts from the end when it is negative. */
function position(of: Typed, index: Typed): Typed {
  const fromEnd = infix("number", call("number", "size", of), "+", index);
  if (typeof index.constant !== "bigint") return choice(infix("boolean", index, "<", literal(0n)), fromEnd, index);
  return index.constant < 0n ? infix("number", call("number", "size", of), "-", literal(-index.constant)) : index;
}

export function member(of: Typed, key: Typed, isOptional: boolean): Typed {
  if (!["list", "map", "any"].includes(of.type)) refuse(`${described(of)} has no members`);
  if (key.type === "number") return atom(of.items ?? "any", `${bound(of, TIGHTEST)}[${position(of, key).cel}]`);
  const { constant } = key;
  const name =
    typeof constant === "string" && /^[A-Za-z_]\w*$/.test(constant) && !CEL_KEYWORDS.test(constant) && constant;
  const optional = (of.optional ?? bound(of, TIGHTEST)) + (name ? `.?${name}` : `[?${key.cel}]`);
  const cel = isOptional ? `${optional}.orValue(null)` : bound(of, TIGHTEST) + (name ? `.${name}` : `[${key.cel}]`);
  return { ...atom("any", cel), optional };
}

/** Bounds outside the value are moved to its ends. */
export function slice(of: Typed, from: Typed | undefined, to: Typed | undefined): Typed {
  if (of.type === "any") refuse("a slice may be of text or of a list here; wrap the value in string() if it is text");
  const bounds = [from ?? literal(0n), ...(to ? [to] : [])].map((end) => as("number", end, "a slice"));
  return {
    ...method(of.type, of.type === "string" ? of : as("list", of, "a slice"), "cut", ...bounds),
    ...(of.items && { items: of.items }),
  };
}
