import { type FileHandle, isFileHandle } from "../api/files.ts";
import { LIMITS } from "../api/limits.ts";
import type { Task } from "../api/resources.ts";
import { hasCode, type Kube } from "../kube/port.ts";
import { linesOf } from "../pods/lines.ts";
import { LOG_GAP } from "../pods/log-gap.ts";
import { filesOfRun } from "./files/index.ts";
import type { LogEntry } from "./log-position.ts";

/** What the operator kept of one attempt's log. */
export interface SavedLog {
  /** Its end. */
  lines: string[];
  /** For a worker's call: the size of all that it has printed so far. */
  bytes: number;
  /** All of it, in the store, if there is more than that. */
  pieces: FileHandle[];
  wholeBytes: number;
}

/** Someone who may read only pods' logs finds nothing saved. */
export async function savedLog(kube: Kube, namespace: string, name: string): Promise<SavedLog> {
  const found = await kube.get("ConfigMap", namespace, name).catch((error: unknown) => {
    if (!hasCode(error, 403)) throw error;
  });
  const { log, whole = "[]", bytes = 0 } = found?.data ?? {};
  const pieces = (JSON.parse(whole) as unknown[]).filter(isFileHandle);
  const lines = log ? log.replace(/\n$/, "").split("\n") : [];
  return { lines, bytes: Number(bytes), pieces, wholeBytes: pieces.reduce((total, { size }) => total + size, 0) };
}

/** Answers whether that was the log to its end. If not, it has said why, and the tail should follow. */
export async function* wholeLog(
  kube: Kube,
  task: Task,
  { pieces, wholeBytes }: SavedLog,
  signal?: AbortSignal,
): AsyncGenerator<LogEntry, boolean> {
  async function* bytes(): AsyncGenerator<Buffer> {
    for (const piece of pieces) yield* filesOfRun(kube, task).read(piece, { signal });
  }
  try {
    for await (const text of linesOf(bytes())) yield text === LOG_GAP ? { text, gap: true } : { text };
    return wholeBytes < LIMITS.storedLogBytes - LIMITS.logTailBytes;
  } catch (error) {
    if (signal?.aborted) return true;
    yield { text: `[the whole log could not be read from the store: ${(error as Error).message}]`, gap: true };
    return false;
  }
}
