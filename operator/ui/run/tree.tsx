import type { JSX } from "preact";
import { Elapsed, WorkBar } from "../components/status.tsx";
import { NodeDisplay } from "../display/node-display.tsx";
import { counted } from "../model/format.ts";
import { everyItem, type Item, isActive } from "../model/items.ts";
import type { Row } from "../model/rows.ts";
import { FoldButton, ItemStatus, OutlineList } from "./outline-list.tsx";
import type { Outline } from "./use-outline.ts";

const ROW_PX = 48;
const VALUE_PX = 26;

const hasDisplay = ({ task, display }: Item): boolean => Boolean(task?.html || display?.html || display?.show);

const estimate = ({ item }: Row): number => ROW_PX + (hasDisplay(item) || item.problem ? VALUE_PX : 0);

function Tags({ item, isCause }: { item: Item; isCause: boolean }): JSX.Element {
  const { plugin, reason, attempts, files } = item.task ?? {};
  const attempt = attempts?.at(-1)?.number ?? 1;
  const reasonIsNews = reason && reason !== item.phase && (isActive(item) || reason === "Cached");
  return (
    <>
      {plugin && <span class="tag plugin">plugin {plugin}</span>}
      {attempt > 1 && <span class="tag">attempt {attempt}</span>}
      {reasonIsNews && <span class="tag">{reason}</span>}
      {files && (
        <span class="tag" title={files}>
          {files}
        </span>
      )}
      {isCause && <span class="tag cause">root cause</span>}
    </>
  );
}

function Node({ namespace, row, outline }: { namespace: string; row: Row; outline: Outline }): JSX.Element {
  const { item } = row;
  const { problem } = item;
  const hidden = row.open ? 0 : everyItem(item.children).reduce((count, { task }) => count + (task ? 1 : 0), 0);
  return (
    <div
      class="node"
      data-phase={item.phase}
      data-kind={item.task ? "task" : item.children.length > 0 ? "group" : "step"}
      data-plugin={item.task?.plugin}
      data-problem={problem ? "" : undefined}
    >
      <div class="node-head">
        <ItemStatus item={item} />
        <strong>{item.label}</strong>
        {item.note && <span class="quiet">{item.note}</span>}
        <Tags item={item} isCause={item.id === outline.cause} />
        <span class="spacer" />
        {hidden > 0 && <span class="tag">{counted(hidden, "Task")} folded</span>}
        {item.task && <WorkBar task={item.task} />}
        <Elapsed start={item.start} end={item.end} />
        <span class="fold-place">
          <FoldButton row={row} outline={outline} />
        </span>
      </div>
      {(problem || hasDisplay(item)) && (
        <div class="node-body">
          {hasDisplay(item) && <NodeDisplay namespace={namespace} item={item} />}
          {problem && <p class="node-problem">{problem}</p>}
        </div>
      )}
    </div>
  );
}

export function Tree({ namespace, outline }: { namespace: string; outline: Outline }): JSX.Element {
  return (
    <>
      <OutlineList outline={outline} name="tree" estimate={estimate}>
        {(row) => (
          <>
            {row.lanes.map(({ kind, depth }) => (
              <i key={kind + depth} class={`lane ${kind}`} style={{ "--depth": depth }} />
            ))}
            {row.chained && <i class="joint arrow" />}
            {!row.chained && row.depth > 0 && (
              <i class="joint elbow" data-last={row.lanes.at(-1)?.depth !== row.depth} />
            )}
            <Node namespace={namespace} row={row} outline={outline} />
          </>
        )}
      </OutlineList>
      <footer class="legend">
        <span>
          <i class="key chained" /> Next step of a chain
        </span>
        <span>
          <i class="key spawned" /> Spawned by code
        </span>
        <span>
          <i class="key plugin" /> From a plugin
        </span>
      </footer>
    </>
  );
}
