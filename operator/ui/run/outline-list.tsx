import type { ComponentChildren, JSX } from "preact";
import { Icon } from "../components/icon.tsx";
import { Notice } from "../components/notice.tsx";
import { StatusIcon } from "../components/status.tsx";
import { VirtualList } from "../components/virtual-list.tsx";
import type { Item } from "../model/items.ts";
import type { Row } from "../model/rows.ts";
import { type Outline, useOutlineKeys } from "./use-outline.ts";
import { awaitsDecision } from "./use-run.ts";

export function ItemStatus({ item }: { item: Item }): JSX.Element {
  return <StatusIcon phase={awaitsDecision(item.task) ? "Attention" : item.phase} />;
}

export function FoldButton(props: { row: Row; outline: Outline }): JSX.Element | null {
  const { item, open } = props.row;
  if (item.children.length === 0) return null;
  const toggle = (event: Event): void => {
    event.stopPropagation();
    props.outline.setOpen(item, !open);
  };
  const label = `${open ? "Fold" : "Unfold"} ${item.label}`;
  return (
    <button type="button" class="fold" data-open={open} tabIndex={-1} aria-label={label} onClick={toggle}>
      <Icon name="chevron" />
    </button>
  );
}

interface Props {
  outline: Outline;
  name: "tree" | "timeline";
  estimate(row: Row): number;
  children(row: Row): ComponentChildren;
}

/** An outline as an ARIA tree. The keys act on the selection, so no row needs the focus. */
export function OutlineList({ outline, name, estimate, children }: Props): JSX.Element {
  useOutlineKeys(outline);
  const { rows, selected } = outline;
  if (rows.length === 0) return <Notice icon="search" title="No Task matches" />;
  const attributes = {
    class: name,
    role: "tree",
    tabIndex: 0,
    "aria-label": name === "tree" ? "Call tree" : "Timeline",
    "aria-activedescendant": selected && `row-${selected}`,
  };
  return (
    <VirtualList rows={rows} keyOf={(row) => row.item.id} estimate={estimate} reveal={selected} attributes={attributes}>
      {(row) => (
        // biome-ignore lint/a11y/useKeyWithClickEvents lint/a11y/useFocusableInteractive: the tree takes the keys
        <div
          id={`row-${row.item.id}`}
          class={`${name}-row`}
          role="treeitem"
          aria-level={row.depth + 1}
          aria-selected={row.item.id === selected}
          aria-expanded={row.item.children.length > 0 ? row.open : undefined}
          data-label={row.item.label}
          data-link={row.chained ? "chained" : row.item.spawned ? "spawned" : "first"}
          style={{ "--depth": row.depth }}
          onClick={() => outline.select(row.item.id)}
        >
          {children(row)}
        </div>
      )}
    </VirtualList>
  );
}
