import { once } from "node:events";
import { PassThrough } from "node:stream";
import pLimit from "p-limit";
import { type Attempt, isFinished, type Runnable, type Task } from "../api/resources.ts";
import { hasCode, type Kube } from "../kube/port.ts";
import { attemptLog, type ReadOptions } from "./attempt-log.ts";
import { loadRun, type RunObjects, tasksOf } from "./find.ts";
import type { LogEntry } from "./log-position.ts";
import { watchRun } from "./watch.ts";

export { attemptLog } from "./attempt-log.ts";

export interface LogLine extends LogEntry {
  task: string;
  service: string;
  attempt: number;
  node?: string;
}

/** With no filter, every attempt of every Task of the run. `tail` counts for each attempt. */
export interface LogQuery extends ReadOptions {
  task?: string;
  service?: string;
  node?: string;
  attempt?: number;
  /** Pods to leave out. */
  except?: ReadonlySet<string | undefined>;
}

interface Source {
  task: Task;
  attempt: Attempt;
}

/** More pods than this wait their turn when a run is followed. */
const STREAMS_AT_A_TIME = 100;

function sourcesOf(tasks: Task[], query: LogQuery): Source[] {
  const wanted = <T>(asked: T | undefined, actual: T): boolean => asked === undefined || asked === actual;
  return tasks
    .filter(({ metadata, spec }) => wanted(query.task, metadata.name) && wanted(query.service, spec.service))
    .flatMap((task) => (task.status?.attempts ?? []).map((attempt) => ({ task, attempt })))
    .filter(({ attempt }) => attempt.pod !== undefined && wanted(query.attempt, attempt.number))
    .filter(({ attempt }) => !query.except?.has(attempt.pod))
    .sort((a, b) => Date.parse(a.attempt.createdAt) - Date.parse(b.attempt.createdAt));
}

/** A short attempt's node is recorded only at its end; until then its pod knows. */
async function nodeOf(kube: Kube, { task, attempt }: Source): Promise<string | undefined> {
  if (attempt.node || attempt.finishedAt) return attempt.node;
  try {
    return (await kube.get("Pod", task.metadata.namespace, attempt.pod ?? ""))?.spec.nodeName;
  } catch (error) {
    // Someone may read pods' logs and yet not the pods.
    if (hasCode(error, 403)) return undefined;
    throw error;
  }
}

async function* linesFrom(kube: Kube, source: Source, query: LogQuery): AsyncGenerator<LogLine> {
  const { task, attempt } = source;
  if (query.node !== undefined && attempt.node !== undefined && attempt.node !== query.node) return;
  let origin: Omit<LogLine, keyof LogEntry> | undefined;
  for await (const entry of attemptLog(kube, task, attempt, query)) {
    origin ??= {
      task: task.metadata.name,
      service: task.spec.service ?? "",
      attempt: attempt.number,
      node: await nodeOf(kube, source),
    };
    if (query.node !== undefined && origin.node !== query.node) return;
    yield { ...origin, ...entry };
  }
}

async function* followRun(kube: Kube, root: Runnable, query: LogQuery): AsyncGenerator<LogLine> {
  const stopping = new AbortController();
  const signal = AbortSignal.any([stopping.signal, ...(query.signal ? [query.signal] : [])]);
  const merged = new PassThrough({ objectMode: true }).setMaxListeners(0);
  const fail = (error: Error): void => void (signal.aborted ? merged.end() : merged.destroy(error));
  // Attempts that have ended are read in turn, so that their lines stay together and come before later ones.
  const [live, ended] = [pLimit(STREAMS_AT_A_TIME), pLimit(1)];
  const copies = new Map<string, Promise<void>>();
  const copy = async (source: Source): Promise<void> => {
    for await (const line of linesFrom(kube, source, { ...query, signal })) {
      if (!signal.aborted && !merged.write(line)) await once(merged, "drain", { signal });
    }
  };
  const isDone = (run: RunObjects): boolean =>
    tasksOf(run).some((task) => task.metadata.name === query.task && isFinished(task));
  const pump = async (): Promise<void> => {
    for await (const run of watchRun(kube, root, { signal, intervalMs: 50 })) {
      for (const source of sourcesOf(tasksOf(run), query)) {
        const { pod, number, finishedAt } = source.attempt;
        const key = `${source.task.metadata.uid}/${number}/${pod}`;
        if (copies.has(key)) continue;
        const copied = finishedAt ? ended(copy, source) : ended(() => {}).then(() => live(copy, source));
        copies.set(key, copied.catch(fail));
      }
      if (isDone(run)) break;
    }
    await Promise.all(copies.values());
    merged.end();
  };
  pump().catch(fail);
  try {
    yield* merged;
  } finally {
    stopping.abort();
  }
}

/** A run's log lines, attempt after attempt. With `follow`, as they come, until the run or the Task asked for ends. */
export async function* runLogs(kube: Kube, root: Runnable, query: LogQuery = {}): AsyncGenerator<LogLine> {
  if (query.follow) return yield* followRun(kube, root, query);
  for (const source of sourcesOf(tasksOf(await loadRun(kube, root)), query)) yield* linesFrom(kube, source, query);
}
