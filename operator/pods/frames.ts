import { sha256 } from "../api/names.ts";

/** The wire format is in docs/pod-protocol.md. */
export type FrameKind = "result" | "display";

const FRAME_LINE = /::baton:([0-9a-f]{12}):: (result|display) (?:(\d+) ([A-Za-z0-9+/=]*)|end (\d+) ([0-9a-f]{64}))\r?$/;
/** A frame without a payload is a single line. */
const NOTICE_LINE = /::baton:[0-9a-f]{12}:: (received|stopped)\r?$/;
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
export const isFrameLine = (line: string): boolean => FRAME_LINE.test(line) || NOTICE_LINE.test(line);

/** Puts frames together from the lines of a log, a termination message or an attached stream. */
export class FrameReader {
  /** The payload of the latest complete frame of each kind. */
  readonly complete: Partial<Record<FrameKind, string>> = {};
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
    if (!match && !notice) return false;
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
      this.#partial.delete(kind);
    } else if (Number(index) === frame.parts.length && frame.size < LONGEST_FRAME_CHARACTERS) {
      frame.parts.push(part);
      frame.size += part.length;
    }
    return true;
  }
}
