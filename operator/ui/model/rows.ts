import type { Item } from "./items.ts";

/** A vertical line that passes a row on its way to a later one. */
export interface Lane {
  depth: number;
  kind: "chain" | "trunk" | "spawn";
}

export interface Row {
  item: Item;
  parent?: Item;
  depth: number;
  open: boolean;
  /** It is the next step of the entry above it at the same depth. */
  chained: boolean;
  lanes: Lane[];
}

/** The entries that match, with those above them. */
export function prune(items: Item[], matches: (item: Item) => boolean): Item[] {
  return items.flatMap((item) => {
    const children = item.children.length > 0 ? prune(item.children, matches) : item.children;
    return children.length > 0 || matches(item) ? { ...item, children } : [];
  });
}

/** The visible entries from top to bottom, with the lines that join them. */
export function flatten(items: Item[], isOpen: (item: Item) => boolean): Row[] {
  const rows: Row[] = [];
  const visit = (siblings: Item[], parent: Item | undefined, depth: number, inherited: Lane[]): void => {
    const follows = (at: number): boolean => at > 0 && siblings[at]?.sequence === siblings[at - 1]?.sequence;
    const lastStart = siblings.findLastIndex((_, at) => !follows(at));
    const trunk: Lane = { depth, kind: siblings[lastStart]?.spawned ? "spawn" : "trunk" };
    const withTrunk = depth > 0 ? [...inherited, trunk] : inherited;
    for (const [at, item] of siblings.entries()) {
      const lanes = at < lastStart ? withTrunk : inherited;
      const open = item.children.length > 0 && isOpen(item);
      rows.push({ item, parent, depth, open, chained: follows(at), lanes });
      if (open) visit(item.children, item, depth + 1, follows(at + 1) ? [...lanes, { depth, kind: "chain" }] : lanes);
    }
  };
  visit(items, undefined, 0, []);
  return rows;
}
