import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { createWriteStream } from "node:fs";
import { type FileHandle, link, mkdir, open, readdir, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { type Bucket, type Part, StoreError, type Upload } from "./bucket.ts";
import { ADDRESS_SECONDS, MIN_PART_BYTES } from "./parts.ts";

/** Where the task API serves a folder's addresses. */
export const FOLDER_ROUTE = "/v1/folder";

/** What an address allows: to read `key`, or to write one part of it. */
export type Grant = { key: string; part?: { upload: string; number: number; size: number } };

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const UPLOADS = ".uploads";
const TOKEN = /^[0-9a-f]{16}$/;
const CHUNK = { highWaterMark: 1024 * 1024 };

const token = (): string => randomBytes(8).toString("hex");
const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

async function ifPresent<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw storeError(error);
    return undefined;
  }
}

function storeError(error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  const isFull = codeOf(error) === "ENOSPC" || codeOf(error) === "EDQUOT";
  const message = `the folder that holds local files failed: ${(error as Error).message}`;
  return new StoreError(isFull ? "DiskFull" : "StoreUnavailable", message, { cause: error });
}

const fail = (error: unknown): never => {
  throw storeError(error);
};

/** The store of local runs. Several processes may share the folder, since every file appears by a rename or a link. */
export class FolderBucket implements Bucket {
  /** The server that answers for its addresses. */
  origin = "";
  readonly #path: () => string;
  readonly #secret = randomBytes(32);

  /** Nothing is made on disk, and `path` is not called, until a file is used. */
  constructor(path: () => string) {
    this.#path = path;
  }

  async begin(key: string): Promise<string> {
    const upload = token();
    await mkdir(this.#partsOf({ key, upload }), { recursive: true, mode: 0o700 }).catch(fail);
    return upload;
  }

  async partUrl({ key, upload }: Upload, number: number, size: number): Promise<string> {
    return this.#urlOf({ key, part: { upload, number, size } });
  }

  async putPart(upload: Upload, number: number, bytes: Uint8Array | Chunks): Promise<string> {
    const etag = token();
    const path = join(this.#partsOf(upload), `${number}-${etag}`);
    try {
      const chunks = bytes instanceof Uint8Array ? [bytes] : bytes;
      await pipeline(chunks, createWriteStream(`${path}.new`, { mode: 0o600, ...CHUNK }));
      await rename(`${path}.new`, path);
    } catch (error) {
      await rm(`${path}.new`, { force: true });
      throw codeOf(error) === "ENOENT" ? new StoreError("BadUpload", "there is no such upload") : storeError(error);
    }
    return `"${etag}"`;
  }

  async complete(upload: Upload, parts: readonly Part[]): Promise<void> {
    const paths: string[] = [];
    for (const [at, { number, etag }] of parts.entries()) {
      const tag = etag.replaceAll('"', "");
      const path = join(this.#partsOf(upload), `${number}-${tag}`);
      const found = TOKEN.test(tag) && (await ifPresent(stat(path)));
      if (!found) throw new StoreError("BadUpload", `the upload has no part ${number} with that ETag`);
      if (at < parts.length - 1 && found.size < MIN_PART_BYTES)
        throw new StoreError("BadUpload", `part ${number} is under 5 MiB, and is not the last`);
      paths.push(path);
    }
    const whole = paths.length === 1 ? (paths[0] as string) : join(this.#partsOf(upload), `whole-${token()}`);
    const target = join(this.#path(), upload.key);
    try {
      if (paths.length > 1) await joinFiles(paths, whole);
      await mkdir(dirname(target), { recursive: true, mode: 0o700 });
      await link(whole, target);
    } catch (error) {
      if (paths.length > 1) await rm(whole, { force: true });
      if (codeOf(error) !== "EEXIST") throw storeError(error);
    }
    await this.abort(upload);
  }

  async abort(upload: Upload): Promise<void> {
    await rm(this.#partsOf(upload), { recursive: true, force: true }).catch(fail);
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    const upload = { key, upload: await this.begin(key) };
    await this.complete(upload, [{ number: 1, etag: await this.putPart(upload, 1, bytes) }]);
  }

  async readUrl(key: string): Promise<string> {
    return this.#urlOf({ key });
  }

  async open(key: string): Promise<FileHandle> {
    const file = await ifPresent(open(join(this.#path(), key)));
    if (!file) throw new StoreError("FileMissing", `the store has no file ${key}`);
    return file;
  }

  async *read(key: string): AsyncGenerator<Uint8Array> {
    yield* (await this.open(key)).createReadStream(CHUNK);
  }

  async size(key: string): Promise<number | undefined> {
    return (await ifPresent(stat(join(this.#path(), key))))?.size;
  }

  async delete(keys: readonly string[]): Promise<void> {
    for (const key of keys) await rm(join(this.#path(), key), { force: true }).catch(fail);
  }

  async *objects(): AsyncGenerator<{ key: string; size: number; writtenAt: number }> {
    for (const namespace of (await this.#namesIn("")).filter((name) => !name.startsWith("."))) {
      for (const key of (await this.#namesIn(namespace)).map((id) => `${namespace}/${id}`)) {
        const found = await ifPresent(stat(join(this.#path(), key)));
        if (found) yield { key, size: found.size, writtenAt: found.mtimeMs };
      }
    }
  }

  async *uploads(): AsyncGenerator<Upload & { startedAt: number }> {
    for (const name of await this.#namesIn(UPLOADS)) {
      const [namespace, id, upload = ""] = name.split(".");
      const found = TOKEN.test(upload) && (await ifPresent(stat(join(this.#path(), UPLOADS, name))));
      if (found) yield { key: `${namespace}/${id}`, upload, startedAt: found.mtimeMs };
    }
  }

  close(): void {}

  /** Nothing unless this process made the address, and lately. */
  grantIn(query: { grant?: unknown; signature?: unknown }): Grant | undefined {
    const text = String(query.grant);
    const [given, right] = [Buffer.from(String(query.signature)), Buffer.from(this.#sign(text))];
    if (given.length !== right.length || !timingSafeEqual(given, right)) return undefined;
    const grant: Grant & { until: number } = JSON.parse(Buffer.from(text, "base64url").toString());
    return Date.now() < grant.until ? grant : undefined;
  }

  #urlOf(grant: Grant): string {
    const until = Date.now() + ADDRESS_SECONDS * 1000;
    const text = Buffer.from(JSON.stringify({ ...grant, until })).toString("base64url");
    return `${this.origin}${FOLDER_ROUTE}?grant=${text}&signature=${this.#sign(text)}`;
  }

  #sign(text: string): string {
    return createHmac("sha256", this.#secret).update(text).digest("hex");
  }

  #partsOf({ key, upload }: Upload): string {
    if (!TOKEN.test(upload)) throw new StoreError("BadUpload", "there is no such upload");
    return join(this.#path(), UPLOADS, `${key.replace("/", ".")}.${upload}`);
  }

  async #namesIn(folder: string): Promise<string[]> {
    return (await ifPresent(readdir(join(this.#path(), folder)))) ?? [];
  }
}

/** Through one buffer, so that memory stays flat. */
async function joinFiles(paths: readonly string[], target: string): Promise<void> {
  const buffer = Buffer.allocUnsafe(CHUNK.highWaterMark);
  await using whole = await open(target, "wx", 0o600);
  for (const path of paths) {
    await using part = await open(path);
    for (let read = await part.read(buffer); read.bytesRead > 0; read = await part.read(buffer))
      await whole.writeFile(buffer.subarray(0, read.bytesRead));
  }
}
