import pLimit from "p-limit";
import { LABEL } from "../api/names.ts";
import { isRoot, type Phase, RUN_KINDS, type Runnable } from "../api/resources.ts";
import { PHASES } from "../api/schema/status.ts";
import { type Kube, type ListOptions, listAll, type Scope } from "../kube/port.ts";
import { RELAY_ROLE } from "./files/relay-task.ts";
import { NewestRuns, newestFirst, noPhases, type Row, type RunQuery } from "./newest.ts";
import { type RunSummary, summarize } from "./summary.ts";

export interface RunList {
  rows: (Row & { summary: RunSummary })[];
  /** How many runs match `search`. */
  phases: Record<Phase, number>;
  next?: string;
}

/** For a longer page, reading every root whole is quicker than a request for each row. */
const MOST_ROWS_FETCHED = 500;
const FETCHES_AT_ONCE = 8;

/** The API server sorts by name alone, so finding the newest takes a pass over all. Metadata keeps that pass light. */
export const needsOnlyMetadata = ({ search, limit }: RunQuery): boolean =>
  !search?.trim() && limit <= MOST_ROWS_FETCHED;

/** The roots of a kind that are labelled finished, or those that are not. */
export function rootScope(kind: Runnable["kind"], { namespace, labelSelector }: Scope, finished: boolean): Scope {
  const terms = [
    kind !== "Workflow" && `!${LABEL.run}`,
    kind === "Task" && `${LABEL.role}!=${RELAY_ROLE}`,
    `${finished ? "" : "!"}${LABEL.finished}`,
    // Last, so that a complaint about its syntax quotes none of the above.
    labelSelector,
  ];
  return { namespace, labelSelector: terms.filter(Boolean).join(",") };
}

/** The first page of all the parts together. It fetches the roots of which only the metadata has been read. */
export async function pageOf(kube: Kube, parts: NewestRuns[], { limit }: RunQuery): Promise<RunList> {
  const phases = noPhases();
  for (const part of parts) for (const phase of PHASES) phases[phase] += part.phases[phase];
  // A run that has just been labelled may be in two parts.
  const byUid = new Map(parts.flatMap(({ rows }) => rows.map((row) => [row.root.uid, row] as const)));
  const sorted = [...byUid.values()].sort(newestFirst);
  const shown = sorted.slice(0, limit);
  await pLimit(FETCHES_AT_ONCE).map(
    shown.filter(({ summary }) => !summary),
    async (row) => {
      const root = await kube.get(row.root.kind, row.root.namespace, row.root.name);
      if (root?.metadata.uid === row.root.uid) row.summary = summarize(root);
    },
  );
  const rows = shown.filter((row): row is RunList["rows"][number] => row.summary !== undefined);
  return { rows, phases, next: sorted.length > limit ? shown.at(-1)?.cursor : undefined };
}

/** Shows each root once, in no order, a page at a time. With `metadataOnly`, that is all that a labelled one has. */
export async function visitRoots(
  kube: Kube,
  scope: Scope,
  metadataOnly: boolean,
  visit: (root: Runnable) => void,
): Promise<void> {
  const read = async (kind: Runnable["kind"]): Promise<void> => {
    // In this order, a run that is labelled meanwhile is seen twice, and not missed.
    const unlabelled = new Set<string>();
    for await (const root of listAll(kube, kind, rootScope(kind, scope, false))) {
      unlabelled.add(root.metadata.uid);
      if (isRoot(root)) visit(root);
    }
    const finished: ListOptions = { ...rootScope(kind, scope, true), metadataOnly };
    for await (const root of listAll(kube, kind, finished)) if (!unlabelled.has(root.metadata.uid)) visit(root);
  };
  await Promise.all(RUN_KINDS.map(read));
}

/** A page of runs, newest first. It holds a few pages in memory, however many runs there are. */
export async function listRuns(kube: Kube, scope: Scope, query: RunQuery): Promise<RunList> {
  const newest = new NewestRuns(query);
  await visitRoots(kube, scope, needsOnlyMetadata(query), (root) => newest.add(root));
  return pageOf(kube, [newest], query);
}
