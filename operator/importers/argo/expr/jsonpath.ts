import { member, slice } from "./operators.ts";
import { atom, bound, literal, refuse, TIGHTEST, type Typed } from "./typed.ts";

const SEGMENT = new RegExp(
  [
    String.raw`\.(?<name>[^.[\]*()\s]+)`,
    String.raw`\.?\[(?:(?<quote>['"])(?<key>[^\\]*?)\k<quote>|(?<index>-?\d+)|(?<from>\d*):(?<to>\d*)|(?<all>\*)|\?\((?<filter>.*?)\))\]`,
  ].join("|"),
  "y",
);

/** Writes a filter's condition, in which `@` is the given item. */
type Condition = (source: string, item: Typed) => Typed;

/** After `[*]`, a slice or a filter, the rest of the path applies to each item, and items that lack it are left out. */
export function jsonPath(root: Typed, path: string, fresh: () => string, condition: Condition): Typed {
  const unknown = (): never => refuse(`Baton cannot follow the JSONPath ${path}; compute the value in a step`);
  if (!path.startsWith("$")) unknown();
  let value = root;
  let many: { items: Typed; name: string } | undefined;
  for (let at = 1; at < path.length; ) {
    SEGMENT.lastIndex = at;
    const { name, key = name, index, from, to, filter } = SEGMENT.exec(path)?.groups ?? unknown();
    at = SEGMENT.lastIndex;
    if (name === "length") unknown();
    if (key !== undefined) value = member(value, literal(key), false);
    else if (many) unknown();
    else if (index !== undefined) value = member(value, literal(BigInt(index)), false);
    else {
      const item = atom("any", fresh());
      let items: Typed = { ...value, type: "list" };
      if (from !== undefined) items = slice(items, literal(BigInt(from)), to ? literal(BigInt(to)) : undefined);
      if (filter !== undefined)
        items = atom("list", `${bound(items, TIGHTEST)}.filter(${item.cel}, ${condition(filter, item).cel})`);
      many = { items, name: item.cel };
      value = item;
    }
  }
  if (!many) return atom("any", value.cel);
  const { items, name } = many;
  if (!value.optional) return items;
  return atom("list", `${bound(items, TIGHTEST)}.map(${name}, ${value.optional}.orValue(null) != null, ${value.cel})`);
}
