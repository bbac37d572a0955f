import { createHash, randomBytes } from "node:crypto";
import { closeSync, mkdirSync, openSync, renameSync, rmSync } from "node:fs";
import type { IncomingMessage } from "node:http";
import { dirname, join } from "node:path";
import type { FileHandle } from "../../../api/files.ts";
import { complaint, send } from "./http.ts";
import { discarded } from "./memory.ts";
import { retrying, type TransferOptions } from "./retry.ts";
import { type FileRoutes, TransferError } from "./routes.ts";
import { Unpacker, writeAll } from "./unpack.ts";

/** Takes the next bytes. If it gives a promise, no more come until that settles. */
export type Sink = (chunk: Buffer) => unknown;

const corrupt = (file: FileHandle, why: string): TransferError =>
  new TransferError("FileCorrupt", `${file.name} is damaged in the store: ${why}`);

/** Asks for the bytes from `offset` on. A store that ignores the range sends them all, so `start` says where these begin. */
async function openAt(routes: FileRoutes, file: FileHandle, offset: number, options: TransferOptions) {
  const address = await routes.read({ file });
  const response = await send(address, { headers: offset > 0 ? { range: `bytes=${offset}-` } : {} }, options);
  const { statusCode, headers } = response;
  if (statusCode === 200) return { response, start: 0 };
  if (statusCode === 206 && headers["content-range"]?.startsWith(`bytes ${offset}-`))
    return { response, start: offset };
  const { code, text } = await complaint(response);
  if (statusCode === 416) throw corrupt(file, `it has fewer than ${file.size} bytes`);
  if (statusCode !== 404 || code === "NoSuchBucket") throw new Error(text);
  throw new TransferError("FileMissing", `${file.name} is no longer in the store`);
}

/**
 * Gives a file's bytes to `sink`, each once and in order, going on from the same place after a broken connection. They
 * can be trusted only once this has resolved. What `sink` throws ends the download, and is thrown as it is.
 */
export async function downloadStream(
  routes: FileRoutes,
  file: FileHandle,
  sink: Sink,
  given: TransferOptions = {},
): Promise<void> {
  const stop = new AbortController();
  const options = { ...given, signal: AbortSignal.any([stop.signal, ...(given.signal ? [given.signal] : [])]) };
  const hash = createHash("sha256");
  let received = 0;

  function pour(response: IncomingMessage, start: number, progressed: () => void): Promise<void> {
    let position = start;
    let waiting: Promise<unknown> | undefined;
    const fail = (error: unknown): void => stop.abort(error);
    // Events, since an async iterator joins the chunks that have queued up, which copies them.
    response.on("data", (chunk: Buffer) => {
      const fresh = chunk.subarray(Math.max(0, received - position));
      position += chunk.length;
      if (stop.signal.aborted || fresh.length === 0) return;
      if (position > file.size) return fail(corrupt(file, `it has more than ${file.size} bytes`));
      received = position;
      hash.update(fresh);
      progressed();
      discarded(chunk.length);
      try {
        const taken = sink(fresh);
        given.onProgress?.(received);
        if (!(taken instanceof Promise)) return;
        response.pause();
        waiting = taken.then(() => response.resume(), fail);
      } catch (error) {
        fail(error);
      }
    });
    return new Promise<void>((resolve, reject) => {
      response.on("end", resolve).on("error", reject);
      response.on("close", () => reject(new Error("the connection closed")));
    }).finally(() => waiting);
  }

  await retrying(`download ${file.name}`, options, async (progressed) => {
    if (received > 0 && received === file.size) return;
    const { response, start } = await openAt(routes, file, received, options);
    await pour(response, start, progressed);
  });
  stop.signal.throwIfAborted();
  if (received !== file.size) throw corrupt(file, `it has ${received} bytes instead of ${file.size}`);
  if (hash.digest("hex") !== file.sha256) throw corrupt(file, "its SHA-256 is not the one that was recorded");
}

async function writeFolder(path: string, fetch: (sink: Sink) => Promise<void>): Promise<void> {
  mkdirSync(path);
  const unpacker = new Unpacker(path);
  let refusal: TransferError | undefined;
  try {
    await fetch((chunk) => {
      try {
        if (!refusal) unpacker.write(chunk);
      } catch (error) {
        // Damage can look like a bad archive, and only the hash at the end tells them apart.
        if (!(error instanceof TransferError)) throw error;
        refusal = error;
      }
    });
  } finally {
    unpacker.close();
  }
  if (refusal) throw refusal;
  unpacker.finish();
}

async function writeFile(path: string, fetch: (sink: Sink) => Promise<void>): Promise<void> {
  const file = openSync(path, "wx");
  try {
    await fetch((chunk) => writeAll(file, chunk));
  } finally {
    closeSync(file);
  }
}

/**
 * Makes `path` the file or folder that `fetch` gives to its sink, whole or not at all. `fetch` must check what it gave
 * before it resolves. A file replaces a file; a folder replaces only an empty folder.
 */
export async function save(
  file: Pick<FileHandle, "name" | "size" | "folder">,
  path: string,
  fetch: (sink: Sink) => Promise<void>,
): Promise<void> {
  const temporary = join(dirname(path), `.baton-${randomBytes(8).toString("hex")}.part`);
  try {
    mkdirSync(dirname(path), { recursive: true });
    await (file.folder ? writeFolder : writeFile)(temporary, fetch);
    renameSync(temporary, path);
  } catch (error) {
    try {
      rmSync(temporary, { recursive: true, force: true });
    } catch {
      // The first error says more.
    }
    const { code } = error as NodeJS.ErrnoException;
    if (code !== "ENOSPC" && code !== "EDQUOT") throw error;
    throw new TransferError("DiskFull", `There is no room for ${file.name} (${file.size} bytes) in ${dirname(path)}`);
  }
}

/** Downloads a file or a folder to `path`, where it appears only once it is whole and checked. */
export async function download(routes: FileRoutes, file: FileHandle, path: string, options?: TransferOptions) {
  const once = (): Promise<void> => save(file, path, (sink) => downloadStream(routes, file, sink, options));
  await once().catch((error: unknown) => {
    // The damage may have happened on the way.
    if (error instanceof TransferError && error.reason === "FileCorrupt") return once();
    throw error;
  });
}
