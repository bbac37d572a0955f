import { describeCounts } from "../../api/counts.ts";
import { formatCount } from "../../api/limits.ts";
import { PHASES } from "../../api/schema/status.ts";
import { listRuns } from "../../runs/list.ts";
import type { RunSummary } from "../../runs/summary.ts";
import { isUnnoticed } from "../../runs/unnoticed.ts";
import { usingRuns } from "../connection.ts";
import type { ConnectionOptions, OutputOptions } from "../options.ts";
import { note, print, printData, table } from "../output.ts";
import { filterOf, hasSelector, type Selectors } from "../selectors.ts";
import { elapsed, formatDuration, oneLine } from "../text.ts";

interface ListOptions extends ConnectionOptions, OutputOptions, Selectors {
  allNamespaces?: boolean;
  limit?: number;
}

const TABLE_ROWS = 100;

/** A script that reads the list must not be given part of it unasked. */
function limitOf({ limit, output = "wide" }: ListOptions): number {
  if (limit !== undefined) return limit || Infinity;
  return output === "wide" && process.stdout.isTTY ? TABLE_ROWS : Infinity;
}

function columnsFor({ allNamespaces, output }: ListOptions, now: number): [string, (run: RunSummary) => string][] {
  const wide = output === "wide";
  const columns: Record<string, ((run: RunSummary) => string) | false | undefined> = {
    NAMESPACE: allNamespaces && ((run) => run.namespace),
    ID: (run) => run.id,
    KIND: wide && ((run) => run.kind),
    PHASE: (run) => run.phase + (run.suspended ? " (suspended)" : ""),
    TASKS: ({ counts }) => (counts ? describeCounts(counts) : ""),
    AGE: (run) => formatDuration(now - Date.parse(run.startedAt ?? run.createdAt)),
    DURATION: (run) => elapsed(run, now),
    CHAIN: (run) => oneLine(run.chain.join(","), wide ? 200 : 40),
    REASON: (run) => (isUnnoticed(run, now) ? "NoOperator" : run.reason === run.phase ? "" : (run.reason ?? "")),
    SUBMITTER: wide && ((run) => oneLine(run.submitter ?? "")),
    MESSAGE: wide && ((run) => oneLine(run.message ?? "", 200)),
  };
  return Object.entries(columns).flatMap(([title, cell]) => (cell ? [[title, cell] as const] : []));
}

async function printRuns(options: ListOptions, runs: RunSummary[], namespace: string | undefined): Promise<void> {
  if (await printData(options.output, runs)) return;
  const columns = columnsFor(options, Date.now());
  const none = options.local ? "No local runs" : namespace ? `No runs in namespace ${namespace}` : "No runs";
  if (runs.length === 0) note(`${none}${hasSelector(options) ? " match" : ""}.`);
  else if (options.output === "name") print(runs.map((run) => run.id).join("\n"));
  else print(table([columns.map(([title]) => title), ...runs.map((run) => columns.map(([, cell]) => cell(run)))]));
}

export async function list(options: ListOptions): Promise<void> {
  await usingRuns(options, async ({ kube, namespace }) => {
    const scope = { namespace: options.allNamespaces ? undefined : namespace, labelSelector: options.selector };
    const { rows, phases, next } = await listRuns(kube, scope, { limit: limitOf(options), ...filterOf(options) });
    const runs = rows.map(({ summary }) => summary);
    await printRuns(options, runs, scope.namespace);
    if (!next) return;
    const total = [...new Set(options.phase ?? PHASES)].reduce((sum, phase) => sum + phases[phase], 0);
    note(`These are the newest ${formatCount(runs.length)} of ${formatCount(total)} runs. --limit 0 lists all.`);
  });
}
