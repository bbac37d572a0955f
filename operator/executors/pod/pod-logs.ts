import type { FileHandle } from "../../api/files.ts";
import { type Pod, rootOf, type Task } from "../../api/resources.ts";
import { sleep } from "../../kube/clock.ts";
import { keyOf } from "../../kube/store.ts";
import type { FrameReader } from "../../pods/frames.ts";
import { LineSplitter } from "../../pods/lines.ts";
import { LOG_GAP } from "../../pods/log-gap.ts";
import { Output } from "../../pods/output.ts";
import { mainState, stopsAt } from "../../pods/state.ts";
import type { Context } from "../../state/context.ts";
import type { AttachSessions } from "./attach-sessions.ts";
import { type Heard, type Merged, mergeOutput } from "./merge-output.ts";
import { readLog } from "./read-log.ts";
import { mustAcknowledge } from "./receipt.ts";
import { ReportWatch } from "./report-watch.ts";
import { LogCopy } from "./whole-log.ts";

/** Each followed log takes one of its node's inotify instances, of which Linux allows 128 by default. */
export const FOLLOWING = { logs: 200, logsOnANode: 32, bytesPerSecond: 8_000_000, burstSeconds: 4 };
/** Each new stream starts from the top of the log. */
const BACKOFF_MS = { first: 5000, longest: 300_000 };
/** How long a stream may take to catch up once its container has ended. A short log is not waited for. */
const CATCHING_UP = { ms: 5000, fromBytes: 100_000 };
const COPY_TIMEOUT_MS = 60_000;

interface Follower {
  task: Task;
  framePrefix: string;
  stop: AbortController;
  /** From the streams that have ended. */
  heard?: Heard;
  stream?: { output: Output; ended: Promise<void> };
  /** With a store: what each stream brought, and whether it came to the log's end. */
  copies: { copy: LogCopy; isUnbroken?: boolean }[];
}

/** Reads pods' logs, and follows those that could be rotated or deleted before they are read. */
export class PodLogs {
  readonly #context: Context;
  readonly #sessions: AttachSessions;
  readonly #wake: (task: Task) => void;
  readonly #followers = new Map<string, Follower>();
  /** The logs of ended containers, until their tails are saved. */
  readonly #final = new Map<string, Merged>();
  /** The node of each open stream. */
  readonly #streams = new Map<Follower, string | undefined>();
  #nextByteAt = 0;

  /** `wake` is called when a followed log has a new report. */
  constructor(context: Context, sessions: AttachSessions, wake: (task: Task) => void) {
    this.#wake = wake;
    this.#context = context;
    this.#sessions = sessions;
  }

  /** The Task whose pod is being listened to. */
  taskOf(namespace: string, pod: string): Task | undefined {
    return (this.#followers.get(`${namespace}/${pod}`) ?? this.#sessions.session(namespace, pod))?.task;
  }

  /** The frames of a log that is being followed, once it has brought a report. */
  reportsOf(namespace: string, pod: string): FrameReader | undefined {
    const { stream, heard } = this.#followers.get(`${namespace}/${pod}`) ?? {};
    return [stream?.output.frames, heard?.output.frames].find((frames) => frames?.reports);
  }

  /** Does nothing unless the pod's status shows it running: until then the kubelet refuses its log. */
  follow(task: Task, pod: Pod, framePrefix: string): void {
    const key = keyOf(pod);
    if (this.#followers.has(key) || !this.#running(key)) return;
    const follower = { task, framePrefix, stop: new AbortController(), copies: [] };
    this.#followers.set(key, follower);
    void this.#follow(key, follower);
  }

  /** The pod's output so far: its log, with what was heard of the part that the node no longer has. */
  async read(pod: Pod, framePrefix: string): Promise<Merged> {
    const { namespace, name } = pod.metadata;
    const known = this.#final.get(keyOf(pod));
    if (known) return known;
    const hasEnded = !mainState(pod).running;
    const stream = this.#followers.get(keyOf(pod))?.stream;
    const session = this.#sessions.session(namespace, name);
    if (!hasEnded && session?.hearsAll) return { output: session.listener.output, hasGap: false };
    const { output, hasStart } = await readLog(this.#context, pod, framePrefix);
    if (hasEnded && (stream?.output.logBytes ?? 0) > CATCHING_UP.fromBytes) await this.catchUp(namespace, name);
    const heard = this.heard(namespace, name);
    const hadCall = output.frames.received || heard?.output.frames.received || session?.receipt.receivedAt;
    const merged = mergeOutput(framePrefix, heard, output, mustAcknowledge(pod) && hadCall ? hasStart : undefined);
    if (hasEnded && this.#context.cache.Pod.byKey(keyOf(pod))) this.#final.set(keyOf(pod), merged);
    return merged;
  }

  /** What was heard on the attached stream and on the followed log, for when the node has no log to serve. */
  heard(namespace: string, pod: string): Heard | undefined {
    const session = this.#sessions.session(namespace, pod);
    const follower = this.#followers.get(`${namespace}/${pod}`);
    const attached = session && {
      output: session.listener.output,
      isUnbroken: session.heardAll,
      isLate: !session.receipt.wasSent,
    };
    if (!follower) return attached;
    const { framePrefix, heard, stream } = follower;
    const pieces = [attached, heard, stream && { output: stream.output, isUnbroken: true }];
    return pieces.reduce((earlier, later) => joined(framePrefix, earlier, later));
  }

  /** Copies an ended pod's log to the store, and gives its pieces in order. `isGone` if the node no longer has it. */
  async whole(task: Task, pod: string, framePrefix: string, output: Output, isGone: boolean): Promise<FileHandle[]> {
    const { namespace } = task.metadata;
    await this.catchUp(namespace, pod);
    const followed = [...(this.#followers.get(`${namespace}/${pod}`)?.copies ?? [])];
    const last = followed.at(-1);
    const rest = isGone || (last?.isUnbroken && last.copy.endsLike(output)) ? undefined : this.#copy(task, framePrefix);
    if (rest) await this.#copyFromNode(namespace, pod, rest);
    const all = [...followed.map(({ copy }) => copy), ...(rest ? [rest] : [])].filter(({ bytes }) => bytes > 0);
    const needed = all.filter((copy, at) => !all.slice(at + 1).some((later) => later.covers(copy)));
    const pieces: FileHandle[] = [];
    const known = this.#context.cache.Pod.get(namespace, pod);
    for (const [at, copy] of needed.entries()) {
      const mayFollowGap = at > 0 || (!copy.hasStart && known && mustAcknowledge(known));
      const gap = mayFollowGap ? this.#copy(task, framePrefix) : undefined;
      gap?.add(LOG_GAP);
      pieces.push(...((await gap?.pieces()) ?? []), ...(await copy.pieces()));
    }
    return pieces;
  }

  /** Gives the stream of a container that has ended a moment to bring its last lines. */
  async catchUp(namespace: string, pod: string): Promise<void> {
    const stream = this.#followers.get(`${namespace}/${pod}`)?.stream;
    if (!stream) return;
    const ended = new AbortController();
    void stream.ended.then(() => ended.abort());
    await sleep(this.#context.clock, CATCHING_UP.ms, ended.signal);
  }

  release(namespace: string, pod: string): void {
    const key = `${namespace}/${pod}`;
    this.#followers.get(key)?.stop.abort();
    this.#followers.delete(key);
    this.#final.delete(key);
  }

  stop(): void {
    for (const { stop } of this.#followers.values()) stop.abort();
  }

  #copy(task: Task, framePrefix: string): LogCopy | undefined {
    const { store } = this.#context;
    return store && new LogCopy(store, task.metadata.namespace, rootOf(task).uid, framePrefix);
  }

  async #copyFromNode(namespace: string, pod: string, copy: LogCopy): Promise<void> {
    const splitter = new LineSplitter();
    for await (const chunk of this.#context.kube.logs(namespace, pod, {
      signal: AbortSignal.timeout(COPY_TIMEOUT_MS),
    })) {
      for (const line of splitter.push(chunk)) copy.add(line);
      await copy.drain();
    }
    for (const line of splitter.flush()) copy.add(line);
  }

  #running(key: string): Pod | undefined {
    const pod = this.#context.cache.Pod.byKey(key);
    return pod && mainState(pod).running && stopsAt(pod) > this.#context.clock.now() ? pod : undefined;
  }

  #hasRoomOn(node: string | undefined): boolean {
    if (this.#streams.size >= FOLLOWING.logs) return false;
    return [...this.#streams.values()].filter((other) => other === node).length < FOLLOWING.logsOnANode;
  }

  async #follow(key: string, follower: Follower): Promise<void> {
    const { signal } = follower.stop;
    let pauseMs = BACKOFF_MS.first;
    for (let pod = this.#running(key); pod && !signal.aborted; pod = this.#running(key)) {
      if (!this.#hasRoomOn(pod.spec.nodeName)) {
        await sleep(this.#context.clock, BACKOFF_MS.first, signal);
        continue;
      }
      const output = new Output(follower.framePrefix);
      const { promise: ended, resolve } = Promise.withResolvers<void>();
      follower.stream = { output, ended };
      this.#streams.set(follower, pod.spec.nodeName);
      const copy = this.#copy(follower.task, follower.framePrefix);
      const copied: Follower["copies"] = copy ? [{ copy }] : [];
      follower.copies.push(...copied);
      const isUnbroken = await this.#readStream(pod, output, copy, follower);
      for (const reading of copied) reading.isUnbroken = isUnbroken;
      this.#streams.delete(follower);
      follower.stream = undefined;
      follower.heard = joined(follower.framePrefix, follower.heard, { output, isUnbroken });
      resolve();
      await sleep(this.#context.clock, pauseMs, signal);
      pauseMs = Math.min(pauseMs * 2, BACKOFF_MS.longest);
    }
  }

  /** Answers whether the stream came to its end without an error. */
  async #readStream(
    { metadata }: Pod,
    output: Output,
    copy: LogCopy | undefined,
    { task, stop: { signal } }: Follower,
  ): Promise<boolean> {
    const { kube, clock, log } = this.#context;
    const splitter = new LineSplitter();
    const news = new ReportWatch(clock, output.frames, () => this.#wake(task));
    const read = (line: string): void => {
      output.read(line);
      news.check();
      copy?.add(line);
    };
    try {
      for await (const chunk of kube.logs(metadata.namespace, metadata.name, { follow: true, signal })) {
        for (const line of splitter.push(chunk)) read(line);
        await copy?.drain();
        // Unlike an attached stream, a log that is read slowly does not hold its container up.
        const earliest = Math.max(this.#nextByteAt, clock.now() - FOLLOWING.burstSeconds * 1000);
        this.#nextByteAt = earliest + (chunk.length / FOLLOWING.bytesPerSecond) * 1000;
        if (this.#nextByteAt > clock.now()) await sleep(clock, this.#nextByteAt - clock.now(), signal);
      }
      for (const line of splitter.flush()) read(line);
      return true;
    } catch (error) {
      log.debug({ pod: metadata.name, error: (error as Error).message }, "could not follow a pod's log");
      return false;
    } finally {
      news.end();
    }
  }
}

function joined(framePrefix: string, earlier: Heard | undefined, later: Heard | undefined): Heard | undefined {
  if (!earlier || !later) return earlier ?? later;
  // A stream that has only just been opened, or was refused, says nothing yet.
  if (later.output.logBytes === 0 && !later.output.frames.received) return earlier;
  const merged = mergeOutput(framePrefix, earlier, later.output);
  return { ...merged, hasGap: merged.hasGap || later.hasGap, isUnbroken: later.isUnbroken };
}
