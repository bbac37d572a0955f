import { useMemo, useState } from "preact/hooks";
import { useKeys } from "../keys.ts";
import { everyItem, type Item, isActive, pathTo } from "../model/items.ts";
import { flatten, prune, type Row } from "../model/rows.ts";
import { setQuery } from "../route.ts";

/** The rows that the tree and the timeline share, and what the user can do to them. */
export interface Outline {
  rows: Row[];
  selected?: string;
  cause?: string;
  select(id: string): void;
  setOpen(item: Item, open: boolean): void;
  setAllOpen(open: boolean): void;
}

export interface OutlineOptions {
  selected?: string;
  cause?: string;
  /** Keeps only the entries that match, with those above them. */
  filter?: (item: Item) => boolean;
}

export const select = (id: string | undefined): void => setQuery({ task: id });

export function useOutline(items: Item[], { selected, cause, filter }: OutlineOptions): Outline {
  const [chosen, setChosen] = useState<ReadonlyMap<string, boolean>>(new Map());
  const rows = useMemo(() => {
    const above = (id: string | undefined): Set<string> =>
      new Set(pathTo(items, id).flatMap((item) => (item.id === id ? [] : item.id)));
    const [aboveSelected, aboveCause] = [above(selected), above(cause)];
    // A service's rule never hides work under way or the root cause, and the user's choice beats the rule.
    const byDefault = (item: Item): boolean => !item.folded || isActive(item) || aboveCause.has(item.id);
    const isOpen = (item: Item): boolean => aboveSelected.has(item.id) || (chosen.get(item.id) ?? byDefault(item));
    return filter ? flatten(prune(items, filter), () => true) : flatten(items, isOpen);
  }, [items, chosen, selected, cause, filter]);

  const setOpen = (item: Item, open: boolean): void => {
    if (!open && pathTo(item.children, selected).length > 0) select(item.id);
    setChosen(new Map(chosen).set(item.id, open));
  };
  const setAllOpen = (open: boolean): void => {
    if (!open) select(pathTo(items, selected)[0]?.id);
    setChosen(new Map(everyItem(items).map((item) => [item.id, open])));
  };
  return { rows, selected, cause, select, setOpen, setAllOpen };
}

export function useOutlineKeys({ rows, selected, setOpen }: Outline): void {
  const at = (): number => rows.findIndex((row) => row.item.id === selected);
  const goTo = (index: number): void => select(rows[Math.min(Math.max(index, 0), rows.length - 1)]?.item.id);
  const [down, up] = [(): void => goTo(at() + 1), (): void => goTo(at() - 1)];
  useKeys({
    j: down,
    k: up,
    ArrowDown: down,
    ArrowUp: up,
    Home: () => goTo(0),
    End: () => goTo(rows.length),
    ArrowLeft() {
      const row = rows[at()];
      if (row?.open) setOpen(row.item, false);
      else if (row?.parent) select(row.parent.id);
    },
    ArrowRight() {
      const row = rows[at()];
      if (row?.open) down();
      else if (row?.item.children.length) setOpen(row.item, true);
    },
  });
}
