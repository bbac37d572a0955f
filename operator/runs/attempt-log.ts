import { logTailName } from "../api/names.ts";
import { type Attempt, isFinished, type Task } from "../api/resources.ts";
import { sleep, systemClock } from "../kube/clock.ts";
import { type ApiError, hasCode, type Kube } from "../kube/port.ts";
import { isFrameLine } from "../pods/frames.ts";
import { linesOf } from "../pods/lines.ts";

export interface ReadOptions {
  /** Waits for the pod to start, and goes on until the attempt ends. */
  follow?: boolean;
  /** Only this many of the lines so far. */
  tail?: number;
  signal?: AbortSignal;
}

const POLL_MS = 300;

/** Drops framing, and the empty line with which a runtime makes sure that a frame starts on a fresh one. */
export async function* withoutFrames(lines: AsyncIterable<string> | Iterable<string>): AsyncGenerator<string> {
  let heldEmpty = false;
  for await (const line of lines) {
    const framing = isFrameLine(line);
    const text = framing ? line.slice(0, line.lastIndexOf("::baton:")) : line;
    if (heldEmpty && !(framing && text === "")) yield "";
    heldEmpty = line === "";
    if (text !== "") yield text;
  }
  if (heldEmpty) yield "";
}

async function hasEnded(kube: Kube, { metadata }: Task, attempt: Attempt): Promise<boolean> {
  if (attempt.finishedAt) return true;
  const task = await kube.get("Task", metadata.namespace, metadata.name);
  if (task?.metadata.uid !== metadata.uid || isFinished(task)) return true;
  const latest = task.status?.attempts?.at(-1);
  return latest?.number !== attempt.number || latest.finishedAt !== undefined;
}

async function savedTail(kube: Kube, namespace: string, pod: string): Promise<string[]> {
  const log = (await kube.get("ConfigMap", namespace, logTailName(pod)))?.data?.log;
  return log ? log.replace(/\n$/, "").split("\n") : [];
}

/** A stream can end before its container does, so it is opened again until the attempt is over. */
async function* allLines(kube: Kube, task: Task, attempt: Attempt, options: ReadOptions): AsyncGenerator<string> {
  const { follow, signal } = options;
  const { namespace } = task.metadata;
  const pod = attempt.pod ?? "";
  let given = 0;
  while (!signal?.aborted) {
    let at = 0;
    let failure: ApiError | undefined;
    try {
      for await (const line of withoutFrames(linesOf(kube.logs(namespace, pod, { follow, signal })))) {
        if (at++ < given) continue;
        given++;
        yield line;
      }
    } catch (error) {
      if (signal?.aborted) return;
      // The pod is not there, has not started, or is on a node that does not answer.
      if (!hasCode(error, 400, 404, 500, 503)) throw error;
      failure = error;
    }
    if (follow && !(await hasEnded(kube, task, attempt))) {
      await sleep(systemClock, POLL_MS, signal);
      continue;
    }
    if (given > 0) return;
    // The pod may have started and ended since it was last asked.
    if (follow && failure) return yield* allLines(kube, task, attempt, { signal });
    const saved = await savedTail(kube, namespace, pod);
    if (saved.length === 0 && hasCode(failure, 500, 503) && !attempt.finishedAt) throw failure;
    return yield* withoutFrames(saved);
  }
}

/** What one attempt printed: from its pod while that is there, and else from the tail that the operator saved. */
export async function* attemptLog(
  kube: Kube,
  task: Task,
  attempt: Attempt,
  { follow, tail, signal }: ReadOptions = {},
): AsyncGenerator<string> {
  if (attempt.pod === undefined) return;
  let past = 0;
  if (tail !== undefined) {
    const last: string[] = [];
    for await (const line of allLines(kube, task, attempt, { signal })) last[past++ % (tail || 1)] = line;
    for (let at = Math.max(past - tail, 0); at < past; at++) yield last[at % tail] ?? "";
    if (!follow) return;
  }
  for await (const line of allLines(kube, task, attempt, { follow, signal })) if (past-- <= 0) yield line;
}
