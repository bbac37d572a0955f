import { timestamp } from "../api/duration.ts";
import { ANNOTATION, LABEL } from "../api/names.ts";
import { isRoot, type Phase, phaseOf, type Runnable } from "../api/resources.ts";
import { PHASES } from "../api/schema/status.ts";
import { isLabelledFinished } from "../state/finished.ts";
import { type RunSummary, summarize } from "./summary.ts";

export interface RunQuery {
  /** Infinity for all. */
  limit: number;
  phases?: readonly Phase[];
  /** Words that the ID, steps, plugins, schedule, submitter or error must contain. */
  search?: string;
  /** Only runs that started before, or after, this time. The others are not counted either. */
  startedBefore?: number;
  startedAfter?: number;
  /** The `next` of the page before. */
  after?: string;
}

/** A run's place in a list. */
export interface Row {
  /** Sorts as text, oldest first. */
  cursor: string;
  root: { kind: Runnable["kind"]; namespace: string; name: string; uid: string };
  /** Missing while only the root's metadata has been read. */
  summary?: RunSummary;
  /** The root's `spec.cancel`. */
  cancel?: boolean;
}

export const newestFirst = (a: Pick<Row, "cursor">, b: Pick<Row, "cursor">): number => (a.cursor < b.cursor ? 1 : -1);

export const noPhases = (): Record<Phase, number> => ({
  Pending: 0,
  Running: 0,
  Succeeded: 0,
  Failed: 0,
  Cancelled: 0,
});

/** A labelled root is placed by its metadata, whether or not the rest was read, so that it is always found again. */
export function placeOf(root: Runnable): { phase: Phase; started: number; cursor: string } {
  const { labels, annotations, creationTimestamp, uid } = root.metadata;
  const [phase, startedAt] = isLabelledFinished(root)
    ? [PHASES.find((known) => known === labels?.[LABEL.finished]) ?? "Pending", annotations?.[ANNOTATION.startedAt]]
    : [phaseOf(root), root.status?.startedAt];
  const started = Date.parse(startedAt ?? "") || Date.parse(creationTimestamp);
  return { phase, started, cursor: `${timestamp(started)}_${uid}` };
}

export type RunFilter = Pick<RunQuery, "phases" | "startedBefore" | "startedAfter">;

export function isOfAge(root: Runnable, { startedBefore = Infinity, startedAfter = -Infinity }: RunFilter): boolean {
  const { started } = placeOf(root);
  return started < startedBefore && started > startedAfter;
}

/** Of the roots that it is shown, in any order, it counts all and keeps the newest few that a query asks for. */
export class NewestRuns {
  /** How many match `search`. */
  readonly phases = noPhases();
  readonly #query: RunQuery;
  readonly #words: string[];
  /** Two pages and a row, so that most deletions leave a full page and the knowledge that another follows. */
  readonly #capacity: number;
  #rows: Row[] = [];
  /** The newest cursor that there was no room for. */
  #floor = "";

  constructor(query: RunQuery) {
    this.#query = query;
    this.#words = query.search?.toLowerCase().match(/\S+/g) ?? [];
    this.#capacity = 2 * query.limit + 1;
  }

  get rows(): readonly Row[] {
    return this.#rows;
  }

  /** So many have been removed that some which it did not keep belong on the page. */
  get isDepleted(): boolean {
    return this.#floor !== "" && this.#rows.length <= this.#query.limit;
  }

  /** A labelled root may come as metadata alone, unless the query has a search. */
  add(root: Runnable): void {
    if (!this.#matches(root)) return;
    const { phase, cursor } = placeOf(root);
    const { phases, after } = this.#query;
    this.phases[phase]++;
    if (phases?.includes(phase) === false || cursor <= this.#floor || (after !== undefined && cursor >= after)) return;
    const { namespace, name, uid } = root.metadata;
    const shown = root.spec && { summary: summarize(root), cancel: root.spec.cancel };
    if (this.#rows.push({ cursor, root: { kind: root.kind, namespace, name, uid }, ...shown }) < 2 * this.#capacity)
      return;
    this.#floor = this.#rows.sort(newestFirst).splice(this.#capacity)[0]?.cursor ?? "";
  }

  remove(root: Runnable): void {
    if (this.#matches(root)) this.phases[placeOf(root).phase]--;
    this.#rows = this.#rows.filter((row) => row.root.uid !== root.metadata.uid);
  }

  #matches(root: Runnable): boolean {
    if ((root.spec && !isRoot(root)) || !isOfAge(root, this.#query)) return false;
    if (this.#words.length === 0) return true;
    const { id, chain, plugins, schedule, submitter, reason, message, cause } = summarize(asLabelled(root));
    const text = [id, ...chain, ...plugins, schedule, submitter, reason, message, cause?.service, cause?.message].join(
      "\n",
    );
    return this.#words.every((word) => text.toLowerCase().includes(word));
  }
}

/** Asking for a retry hides a root's error, which must not change whether it was counted. */
const asLabelled = (root: Runnable): Runnable =>
  isLabelledFinished(root) ? ({ ...root, spec: { ...root.spec, retryCount: undefined } } as Runnable) : root;
