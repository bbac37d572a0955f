import { logTailName } from "../api/names.ts";
import { type Attempt, isFinished, type Task } from "../api/resources.ts";
import { type Clock, sleep, systemClock } from "../kube/clock.ts";
import { ApiError, hasCode, type Kube } from "../kube/port.ts";
import { isFrameLine } from "../pods/frames.ts";
import { LONGEST_LINE, linesOf } from "../pods/lines.ts";
import { type LogEntry, LogPosition } from "./log-position.ts";
import { type SavedLog, savedLog, wholeLog } from "./saved-log.ts";
import { WorkerLogReader } from "./worker-log.ts";

export interface ReadOptions {
  /** Waits for the pod to start, and goes on until the attempt ends. */
  follow?: boolean;
  /** Only this many of the lines so far. */
  tail?: number;
  signal?: AbortSignal;
}

const POLL_MS = 300;
/** How long a follower tries to reach the API server before it gives up. */
const OUTAGE_MS = 120_000;
/** A kubelet rotates a log at 10 MiB, counting a time and a tag on each line. */
const ROTATED_BYTES = 1_000_000;
const TIME = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)) /;

/** Takes the kubelet's time off the front of each line. A node that gives no times is read all the same. */
async function* entriesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<LogEntry> {
  let time: string | undefined;
  let mayContinue = false;
  for await (const line of linesOf(chunks)) {
    const [prefix = "", stamp] = TIME.exec(line) ?? [];
    if (stamp && !Number.isNaN(Date.parse(stamp))) {
      time = stamp;
      yield { text: line.slice(prefix.length), time };
    }
    // Among lines with times, one without is the rest of a long line, or else the kubelet's own complaint.
    else if (time === undefined || (mayContinue && line !== "")) yield { text: line, time };
    mayContinue = line.length > LONGEST_LINE;
  }
}

/** Drops framing, and the empty line with which a runtime makes sure that a frame starts on a fresh one. */
async function* withoutFrames(entries: AsyncIterable<LogEntry> | Iterable<LogEntry>): AsyncGenerator<LogEntry> {
  let heldEmpty: LogEntry | undefined;
  for await (const entry of entries) {
    const framing = isFrameLine(entry.text);
    const text = framing ? entry.text.slice(0, entry.text.lastIndexOf("::baton:")) : entry.text;
    if (heldEmpty && !(framing && text === "")) yield heldEmpty;
    heldEmpty = entry.text === "" ? entry : undefined;
    if (text !== "") yield framing ? { ...entry, text } : entry;
  }
  if (heldEmpty) yield heldEmpty;
}

/** The pod is not there, has not started, or is on a node that does not answer. */
const isPodUnreadable = (error: unknown): boolean => hasCode(error, 400, 404, 500, 503);

/** The connection broke, or the API server is away. */
const isOutage = (error: unknown): boolean =>
  error instanceof ApiError ? error.code === 429 || error.code >= 500 : "code" in (error as Error);

async function hasEnded(kube: Kube, { metadata }: Task, { number }: Attempt): Promise<boolean> {
  const task = await kube.get("Task", metadata.namespace, metadata.name);
  if (task?.metadata.uid !== metadata.uid || isFinished(task)) return true;
  const latest = task.status?.attempts?.at(-1);
  return latest?.number !== number || latest.finishedAt !== undefined;
}

/** Reads one attempt's log. Each `read` goes on from where the last one stopped. */
class AttemptReader {
  readonly #kube: Kube;
  readonly #task: Task;
  readonly #attempt: Attempt;
  readonly #clock: Clock;
  readonly #position = new LogPosition();
  /** Why the latest stream could not be opened, or broke. */
  #failure: unknown;
  /** The latest line came from a stream that was then read to its end. */
  #isComplete = false;
  #gaveSavedTail = false;

  constructor(kube: Kube, task: Task, attempt: Attempt, clock: Clock) {
    this.#kube = kube;
    this.#task = task;
    this.#attempt = attempt;
    this.#clock = clock;
  }

  async *read({ follow, tail, signal }: ReadOptions): AsyncGenerator<LogEntry> {
    if (this.#gaveSavedTail) return;
    let kept = this.#attempt.finishedAt ? await this.#saved() : undefined;
    if (kept && kept.wholeBytes > ROTATED_BYTES && (yield* this.#whole(kept, tail, signal))) return;
    for await (const entry of withoutFrames(follow ? this.#follow(signal) : this.#stream({ signal }))) {
      if (!entry.gap) this.#position.remember(entry.text);
      yield entry;
    }
    // After a rotation the pod's log may hold nothing but frames.
    if (signal?.aborted || (this.#isComplete && this.#position.hasShown)) return;
    if (!kept?.lines.length) kept = await this.#saved();
    if (kept.wholeBytes <= ROTATED_BYTES && (yield* this.#whole(kept, tail, signal))) return;
    const saved = await Array.fromAsync(withoutFrames(kept.lines.map((text) => ({ text }))), ({ text }) => text);
    const isNodeSilent = hasCode(this.#failure, 500, 503) && !this.#attempt.finishedAt;
    if (saved.length === 0 && !this.#position.hasRead && isNodeSilent) throw this.#failure;
    this.#gaveSavedTail = saved.length > 0;
    yield* this.#position.restOf(saved);
  }

  async *#stream({ follow, signal }: ReadOptions): AsyncGenerator<LogEntry> {
    const position = this.#position;
    const options = { follow, signal, timestamps: true, sinceTime: position.sinceTime };
    position.reopen();
    this.#failure = undefined;
    try {
      const chunks = this.#kube.logs(this.#task.metadata.namespace, this.#attempt.pod ?? "", options);
      for await (const entry of entriesOf(chunks)) {
        for (const unseen of position.advance(entry)) {
          this.#isComplete = false;
          yield unseen;
        }
      }
      this.#isComplete ||= position.hasRead && !position.isBehind;
    } catch (error) {
      if (!signal?.aborted && !isPodUnreadable(error)) throw error;
      this.#failure = error;
    }
  }

  /** A stream can end before its container does, so the last one is opened after the attempt is known to be over. */
  async *#follow(signal: AbortSignal | undefined): AsyncGenerator<LogEntry> {
    let isOver = this.#attempt.finishedAt !== undefined;
    let outageSince: number | undefined;
    while (!signal?.aborted) {
      try {
        if (outageSince !== undefined) isOver ||= await this.#hasEnded();
        for await (const entry of this.#stream({ follow: true, signal })) {
          outageSince = undefined;
          yield entry;
        }
        if (isOver || signal?.aborted) return;
        isOver = await this.#hasEnded();
        outageSince = undefined;
      } catch (error) {
        outageSince ??= this.#clock.now();
        if (!isOutage(error) || this.#clock.now() - outageSince > OUTAGE_MS) throw error;
      }
      if (!isOver || outageSince !== undefined) await sleep(this.#clock, POLL_MS, signal);
    }
  }

  #hasEnded(): Promise<boolean> {
    return hasEnded(this.#kube, this.#task, this.#attempt);
  }

  async #saved(): Promise<SavedLog> {
    return savedLog(this.#kube, this.#task.metadata.namespace, logTailName(this.#attempt.pod ?? ""));
  }

  /** Answers whether the log came from the store, which is asked only for more than the saved tail has. */
  async *#whole(kept: SavedLog, tail: number | undefined, signal?: AbortSignal): AsyncGenerator<LogEntry, boolean> {
    if (this.#position.hasShown || kept.wholeBytes === 0 || (tail ?? Infinity) < kept.lines.length - 1) return false;
    this.#gaveSavedTail = yield* wholeLog(this.#kube, this.#task, kept, signal);
    return this.#gaveSavedTail;
  }
}

/** What one attempt printed: from its pod while that is there, and else from what the operator saved. */
export async function* attemptLog(
  kube: Kube,
  task: Task,
  attempt: Attempt,
  { follow, tail, signal }: ReadOptions = {},
  clock: Clock = systemClock,
): AsyncGenerator<LogEntry> {
  if (attempt.pod === undefined) return;
  const reader = attempt.worker
    ? new WorkerLogReader(kube, task, attempt, clock, () => hasEnded(kube, task, attempt))
    : new AttemptReader(kube, task, attempt, clock);
  if (tail !== undefined) {
    const last: LogEntry[] = [];
    let count = 0;
    for await (const entry of reader.read({ tail, signal })) last[count++ % (tail || 1)] = entry;
    if (tail > 0) yield* [...last.slice(count % tail), ...last.slice(0, count % tail)];
    if (!follow) return;
  }
  yield* reader.read({ follow, signal });
}
