import * as z from "zod";
import { timestamp } from "../../api/duration.ts";
import { isFinal, type Runnable } from "../../api/resources.ts";
import type { Kube } from "../../kube/port.ts";
import { listRuns, type RunList } from "../../runs/list.ts";
import type { RunQuery } from "../../runs/newest.ts";
import { summarize } from "../../runs/summary.ts";
import { watchRuns } from "../../runs/watch-list.ts";
import type { Events } from "./streams.ts";
import { type PageDelta, phase, type RunPage, type RunSummary } from "./wire.ts";

export const pageQuery = z.strictObject({
  phase: phase.optional(),
  search: z.string().max(200).optional().describe("Words that the ID, steps, plugins, schedule or error must contain."),
  limit: z.coerce.number().int().min(1).max(500).default(50),
  after: z.string().max(100).optional().describe("The `next` of the page before."),
});
type PageQuery = z.output<typeof pageQuery>;

const shown = (summary: Omit<RunSummary, "cancelling">, cancel: boolean | undefined): RunSummary => ({
  ...summary,
  cancelling: cancel === true && !isFinal(summary.phase),
});

export const summaryOf = (root: Runnable): RunSummary => shown(summarize(root), root.spec.cancel);

const runQuery = ({ phase, ...rest }: PageQuery): RunQuery => ({ ...rest, phases: phase && [phase] });

const asPage = ({ rows, ...rest }: RunList): RunPage => ({
  runs: rows.map(({ summary, cancel }) => shown(summary, cancel)),
  ...rest,
});

export const readPage = async (kube: Kube, namespace: string, query: PageQuery): Promise<RunPage> =>
  asPage(await listRuns(kube, { namespace }, runQuery(query)));

/** A page of runs, and then what changes in it. */
export async function* pageEvents(kube: Kube, namespace: string, query: PageQuery, signal: AbortSignal): Events {
  let sent = new Map<string, string>();
  let sentOutline = "";
  for await (const list of watchRuns(kube, namespace, runQuery(query), signal)) {
    const { runs, ...rest } = asPage(list);
    const texts = new Map(runs.map((run) => [run.uid, JSON.stringify(run)]));
    const changed = runs.filter(({ uid }) => texts.get(uid) !== sent.get(uid));
    const outline = { ...rest, order: [...texts.keys()] };
    if (changed.length === 0 && JSON.stringify(outline) === sentOutline) continue;
    [sent, sentOutline] = [texts, JSON.stringify(outline)];
    yield ["page", { ...outline, runs: changed, now: timestamp(Date.now()) } satisfies PageDelta];
  }
}
