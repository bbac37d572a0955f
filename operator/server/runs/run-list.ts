import * as z from "zod";
import { timestamp } from "../../api/duration.ts";
import { LABEL } from "../../api/names.ts";
import { isFinished, isRoot, type Runnable } from "../../api/resources.ts";
import { sleep, systemClock } from "../../kube/clock.ts";
import { startInformer } from "../../kube/informer.ts";
import type { Kube } from "../../kube/port.ts";
import { Store } from "../../kube/store.ts";
import { summarize } from "../../runs/summary.ts";
import type { Events } from "./streams.ts";
import { type PageDelta, phase, type RunPage, type RunSummary, runKind } from "./wire.ts";

const UPDATE_INTERVAL_MS = 250;

export const pageQuery = z.strictObject({
  phase: phase.optional(),
  search: z.string().max(200).optional().describe("Words that the ID, steps, plugins, schedule or error must contain."),
  limit: z.coerce.number().int().min(1).max(500).default(50),
  after: z.string().max(100).optional().describe("The `next` of the page before."),
});
type PageQuery = z.output<typeof pageQuery>;

export const summaryOf = (root: Runnable): RunSummary => ({
  ...summarize(root),
  cancelling: root.spec.cancel === true && !isFinished(root),
});

/** Sorts as text, oldest first. */
const cursorOf = (run: RunSummary): string => `${timestamp(Date.parse(run.startedAt ?? run.createdAt))}_${run.uid}`;

export function pageOf(all: RunSummary[], query: PageQuery): RunPage {
  const words = query.search?.toLowerCase().split(/\s+/) ?? [];
  const found = all.filter(({ id, chain, plugins, schedule, reason, message, cause }) => {
    const text = [id, ...chain, ...plugins, schedule, reason, message, cause?.service, cause?.message].join("\n");
    return words.every((word) => text.toLowerCase().includes(word));
  });
  const phases = { Pending: 0, Running: 0, Succeeded: 0, Failed: 0, Cancelled: 0 };
  for (const run of found) phases[run.phase]++;
  const rest = found
    .filter((run) => run.phase === (query.phase ?? run.phase))
    .map((run) => ({ run, cursor: cursorOf(run) }))
    .filter(({ cursor }) => query.after === undefined || cursor < query.after)
    .sort((a, b) => (a.cursor < b.cursor ? 1 : -1));
  const next = rest.length > query.limit ? rest[query.limit - 1]?.cursor : undefined;
  return { runs: rest.slice(0, query.limit).map(({ run }) => run), phases, next };
}

/** A namespace can hold thousands of runs, and their scripts and values are most of their size. */
const withoutPayloads = (root: Runnable): Runnable =>
  ({
    ...root,
    metadata: { ...root.metadata, annotations: undefined },
    spec: { ...root.spec, services: undefined, args: undefined },
    status: root.status && { ...root.status, results: undefined, inputs: undefined },
  }) as Runnable;

async function* watchRuns(kube: Kube, namespace: string, signal: AbortSignal): AsyncGenerator<RunSummary[]> {
  let changed = Promise.withResolvers<void>();
  let failure: unknown;
  let synced = false;
  const wake = (): void => changed.resolve();
  const onError = (error: unknown): void => {
    failure = error;
    wake();
  };
  const watches = runKind.options.map((kind) => {
    const store = new Store<Runnable>(withoutPayloads);
    store.onChange(wake);
    const scope = { namespace, labelSelector: kind === "Workflow" ? undefined : `!${LABEL.run}` };
    return { store, ...startInformer({ kube, kind, scope, store, clock: systemClock, onError }) };
  });
  void Promise.all(watches.map((watch) => watch.synced)).then(() => {
    synced = true;
    wake();
  });
  signal.addEventListener("abort", wake);
  try {
    while (!signal.aborted) {
      await changed.promise;
      changed = Promise.withResolvers();
      if (failure) throw failure;
      if (!synced) continue;
      yield watches.flatMap(({ store }) => [...store.values()].filter(isRoot).map(summaryOf));
      await sleep(systemClock, UPDATE_INTERVAL_MS, signal);
    }
  } finally {
    for (const watch of watches) watch.stop();
  }
}

/** A page of runs, and then what changes in it. */
export async function* pageEvents(kube: Kube, namespace: string, query: PageQuery, signal: AbortSignal): Events {
  let sent = new Map<string, string>();
  let sentOutline = "";
  for await (const all of watchRuns(kube, namespace, signal)) {
    const { runs, ...rest } = pageOf(all, query);
    const texts = new Map(runs.map((run) => [run.uid, JSON.stringify(run)]));
    const changed = runs.filter(({ uid }) => texts.get(uid) !== sent.get(uid));
    const outline = { ...rest, order: [...texts.keys()] };
    if (changed.length === 0 && JSON.stringify(outline) === sentOutline) continue;
    [sent, sentOutline] = [texts, JSON.stringify(outline)];
    yield ["page", { ...outline, runs: changed, now: timestamp(Date.now()) } satisfies PageDelta];
  }
}
