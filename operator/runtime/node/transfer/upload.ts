import { createHash } from "node:crypto";
import { open, stat } from "node:fs/promises";
import { basename, resolve } from "node:path";
import { type FileHandle, isFileName } from "../../../api/files.ts";
import { complaint, send } from "./http.ts";
import { discarded, returnBuffer, takeBuffer } from "./memory.ts";
import { archiveOf, archiveSizeBound, listFolder } from "./pack.ts";
import { retrying, type TransferOptions } from "./retry.ts";
import { type Completion, type FileRoutes, TransferError, type Upload } from "./routes.ts";

/** A part stays in memory until the store has it, so that it can be sent again. This bounds all such parts. */
const BUFFER_BYTES = 48 * 2 ** 20;
const PARTS_AT_ONCE = 4;
const READ_BYTES = 2 ** 20;

export interface UploadOptions extends TransferOptions {
  /** The name in the handle. Default: the last part of the path. */
  name?: string;
  /** Records the file under this name in the namespace. */
  keep?: string;
}

export interface StreamOptions extends UploadOptions {
  name: string;
  /** About how many bytes will come, and not fewer. It decides the size of the parts. */
  size?: number;
  /** The bytes are a folder's archive. */
  folder?: boolean;
}

/** Puts the next bytes at the start of `into`, and says how many. Zero is the end. */
type Read = (into: Buffer) => Promise<number>;

async function putPart(routes: FileRoutes, part: Upload & { number: number }, body: Buffer, options: StreamOptions) {
  return retrying(`upload ${options.name}`, options, async () => {
    const address = await routes.part({ ...part, size: body.length });
    const response = await send(address, { headers: { "content-length": body.length }, body }, options);
    const { etag } = response.headers;
    if (response.statusCode === 200 && etag) {
      response.resume();
      return { number: part.number, etag };
    }
    const { code, text } = await complaint(response);
    if (response.statusCode === 507) throw new TransferError("DiskFull", `The store has no room for ${options.name}`);
    throw new Error(code === undefined && response.statusCode === 200 ? "the store gave no ETag" : text);
  });
}

async function uploadFrom(routes: FileRoutes, read: Read, given: StreamOptions): Promise<FileHandle> {
  const { name, keep } = given;
  if (!isFileName(name)) throw new TransferError("FileUnsafe", `${JSON.stringify(name)} cannot be a file's name`);
  const stop = new AbortController();
  const options = { ...given, signal: AbortSignal.any([stop.signal, ...(given.signal ? [given.signal] : [])]) };
  const { id, upload, partSize } = await retrying(`upload ${name}`, options, () => routes.create({ size: given.size }));
  const atOnce = Math.max(1, Math.min(PARTS_AT_ONCE, Math.floor(BUFFER_BYTES / partSize)));
  const hash = createHash("sha256");
  const parts: Completion["parts"] = [];
  /** Each gives its buffer back when the store has the part. */
  const sending: Promise<Buffer>[] = [];
  let [size, sent] = [0, 0];

  async function fill(buffer: Buffer): Promise<Buffer> {
    let filled = 0;
    while (filled < buffer.length) {
      options.signal.throwIfAborted();
      const count = await read(buffer.subarray(filled, filled + READ_BYTES));
      if (count === 0) break;
      hash.update(buffer.subarray(filled, filled + count));
      filled += count;
    }
    return buffer.subarray(0, filled);
  }

  async function sendPart(number: number, body: Buffer): Promise<Buffer> {
    parts[number - 1] = await putPart(routes, { id, upload, number }, body, options);
    sent += body.length;
    given.onProgress?.(sent);
    return body;
  }

  try {
    for (let number = 1; size === (number - 1) * partSize; number++) {
      const free = sending.length === atOnce ? await sending.shift() : undefined;
      const body = await fill(free ?? takeBuffer(partSize));
      if (body.length === 0 && number > 1) break;
      size += body.length;
      const part = sendPart(number, body);
      part.catch((error) => stop.abort(error));
      sending.push(part);
    }
    for (const buffer of await Promise.all(sending)) returnBuffer(buffer);
  } catch (error) {
    stop.abort(error);
    throw options.signal.reason;
  }
  const folder = given.folder ? true : undefined;
  const completion = { id, upload, parts, name, size, sha256: hash.digest("hex"), folder, keep } as const;
  return (await retrying(`upload ${name}`, options, () => routes.complete(completion))).file;
}

/** Stores a stream's bytes. An error of the stream ends the upload, and is thrown as it is. */
export async function uploadStream(
  routes: FileRoutes,
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  options: StreamOptions,
): Promise<FileHandle> {
  const iterator = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]();
  let rest: Uint8Array = new Uint8Array(0);
  const read: Read = async (into) => {
    while (rest.length === 0) {
      const next = await iterator.next();
      if (next.done) return 0;
      rest = next.value;
      discarded(rest.length);
    }
    const piece = rest.subarray(0, into.length);
    into.set(piece);
    rest = rest.subarray(piece.length);
    return piece.length;
  };
  try {
    return await uploadFrom(routes, read, options);
  } finally {
    await iterator.return?.();
  }
}

/** Stores the file or folder at `path`. If that is a link, it is followed. */
export async function upload(routes: FileRoutes, path: string, options: UploadOptions = {}): Promise<FileHandle> {
  const name = options.name ?? basename(resolve(path));
  const found = await stat(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT" && error.code !== "ENOTDIR") throw error;
    throw new TransferError("FileMissing", `There is no file or folder at ${path}`);
  });
  if (found.isDirectory()) {
    const entries = listFolder(path);
    const described = { ...options, name, folder: true, size: archiveSizeBound(entries) };
    return uploadStream(routes, archiveOf(path, entries), described);
  }
  if (!found.isFile()) throw new TransferError("FileUnsafe", `${path} is neither a file nor a folder`);
  const file = await open(path);
  const read: Read = async (into) => {
    const { bytesRead } = await file.read(into, 0, into.length, null);
    if (bytesRead > 0) return bytesRead;
    const now = await file.stat();
    if (now.size === found.size && now.mtimeMs === found.mtimeMs) return 0;
    throw new TransferError("FileCorrupt", `${path} changed while it was being uploaded`);
  };
  try {
    return await uploadFrom(routes, read, { ...options, name, size: found.size });
  } finally {
    await file.close();
  }
}
