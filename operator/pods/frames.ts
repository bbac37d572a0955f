import { sha256 } from "../api/names.ts";

/** The wire format is in docs/pod-protocol.md. */
export const FRAME_KINDS = ["result", "display", "metrics"] as const;
export type FrameKind = (typeof FRAME_KINDS)[number];

const FRAME_LINE =
  /::baton:([0-9a-f]{12}):: (result|display|metrics) (?:(\d+) ([A-Za-z0-9+/=]*)|end (\d+) ([0-9a-f]{64}))\r?$/;
/** A frame without a payload is a single line. */
const NOTICE_LINE = /::baton:[0-9a-f]{12}:: (received|stopped)\r?$/;
const PROGRESS_LINE = /::baton:[0-9a-f]{12}:: progress ([\d.e+-]{1,32}) ([\d.e+-]{1,32})\r?$/;
const LONGEST_FRAME_CHARACTERS = 30_000_000;

/** Differs for every attempt, so that text which a script merely prints cannot pass for its result. */
export const framePrefix = (taskUid: string, attempt: number): string =>
  `::baton:${sha256(`${taskUid}/frame/${attempt}`).slice(0, 12)}::`;

/** For what a worker says about itself. */
export const workerPrefix = (pod: string): string => `::baton:${sha256(`${pod}/worker`).slice(0, 12)}::`;

/** A result frame, from a fresh line on. */
export function resultFrame(prefix: string, payload: string): string {
  const parts =
    Buffer.from(payload)
      .toString("base64")
      .match(/.{1,3000}/g) ?? [];
  const lines = [...parts.map((part, index) => `${index} ${part}`), `end ${parts.length} ${sha256(payload)}`];
  return `\n${lines.map((line) => `${prefix} result ${line}\n`).join("")}`;
}

/** Whether a log line is framing, which people who read logs should not be shown. */
export const isFrameLine = (line: string): boolean =>
  [FRAME_LINE, NOTICE_LINE, PROGRESS_LINE].some((pattern) => pattern.test(line));

/** Puts frames together from the lines of a log, a termination message or an attached stream. */
export class FrameReader {
  /** The payload of the latest complete frame of each kind. */
  readonly complete: Partial<Record<FrameKind, string>> = {};
  /** The latest. `done` is no more than `total`. */
  progress: { done: number; total: number } | undefined;
  /** Rises with each display, progress or metrics. */
  reports = 0;
  /** Some of a result frame was seen, whether or not all of it. */
  sawResult = false;
  /** The pod has its call: it said so, or wrote another frame of it. */
  received = false;
  /** The pod was told to stop before it had a result. Any result after that is ignored. */
  stopped = false;
  readonly #prefix: string;
  readonly #partial = new Map<FrameKind, { parts: string[]; size: number }>();

  constructor(prefix: string) {
    this.#prefix = prefix;
  }

  /** Answers whether the line was framing. */
  read(line: string): boolean {
    if (!line.includes(this.#prefix)) return false;
    const match = FRAME_LINE.exec(line);
    const notice = match ? undefined : NOTICE_LINE.exec(line)?.[1];
    if (!match && !notice) return this.#readProgress(line);
    this.received = true;
    this.stopped ||= notice === "stopped" && this.complete.result === undefined;
    if (!match || (this.stopped && match[2] === "result")) return true;
    const [, , name, index, part = "", count, checksum] = match;
    const kind = name as FrameKind;
    this.sawResult ||= kind === "result";
    if (index === "0") this.#partial.set(kind, { parts: [], size: 0 });
    const frame = this.#partial.get(kind);
    if (!frame) return true;
    if (index === undefined) {
      const payload = Buffer.from(frame.parts.join(""), "base64");
      if (Number(count) === frame.parts.length && sha256(payload) === checksum)
        this.complete[kind] = payload.toString();
      if (kind !== "result") this.reports++;
      this.#partial.delete(kind);
    } else if (Number(index) === frame.parts.length && frame.size < LONGEST_FRAME_CHARACTERS) {
      frame.parts.push(part);
      frame.size += part.length;
    }
    return true;
  }

  #readProgress(line: string): boolean {
    const [done, total] = PROGRESS_LINE.exec(line)?.slice(1).map(Number) ?? [];
    if (done === undefined || total === undefined) return false;
    if (done >= 0 && total >= 0 && Number.isFinite(total)) this.progress = { done: Math.min(done, total), total };
    this.reports++;
    return true;
  }
}
