import { createHash } from "node:crypto";
import { FILE_ID, type FileHandle } from "../api/files.ts";
import { type Bucket, type Part, StoreError, type Upload } from "./bucket.ts";
import { StoreFigures } from "./figures.ts";
import { type Maker, newId } from "./ids.ts";
import { inParts, partSizeFor } from "./parts.ts";

/** The name to give a stored JSON value. The sweeper looks inside such a file for the handles of others. */
export const STORED_VALUE_NAME = "baton-value.json";

const NAMESPACE = /^[a-z0-9]([-a-z0-9]*[a-z0-9])?$/;

export type Content = string | Uint8Array | AsyncIterable<Uint8Array>;

export interface PutOptions {
  name: string;
  folder?: boolean;
  /** The UID of a run's root. The file stays as long as that run, and then for as long as anything holds its handle. */
  run?: string;
  /** Needed only past 156 GiB. */
  size?: number;
}

/** An upload, as its writer knows it. */
export interface Begun {
  id: string;
  upload: string;
}

/** Every key is made here, so that no ID leads out of its namespace. */
function keyOf(namespace: string, id: string): string {
  if (!NAMESPACE.test(namespace) || !FILE_ID.test(id)) throw new StoreError("FileMissing", "that is not a file's ID");
  return `${namespace}/${id}`;
}

const uploadOf = (namespace: string, { id, upload }: Begun): Upload => ({ key: keyOf(namespace, id), upload });

/** The files of every namespace. Failures are thrown as StoreError. */
export class FileStore {
  readonly bucket: Bucket;
  readonly figures = new StoreFigures();
  /** The 8 hex digits that start the IDs of this install's files. */
  readonly install: () => Promise<string>;

  constructor(bucket: Bucket, install: () => Promise<string> = async () => "00000000") {
    this.bucket = bucket;
    this.install = install;
  }

  /** Stores bytes from this process. It holds one part in memory at a time. */
  async put(
    namespace: string,
    content: Content,
    { name, folder, run, size: expected }: PutOptions,
  ): Promise<FileHandle> {
    const id = newId(await this.install(), { run });
    const key = keyOf(namespace, id);
    const whole = typeof content === "string" ? Buffer.from(content) : content;
    const hash = createHash("sha256");
    const parts: Part[] = [];
    let size = 0;
    let upload: Upload | undefined;
    try {
      for await (const { bytes, isLast } of inParts(
        whole instanceof Uint8Array ? [whole] : whole,
        partSizeFor(expected),
      )) {
        hash.update(bytes);
        size += bytes.length;
        if (isLast && !upload) await this.bucket.put(key, bytes);
        else {
          upload ??= { key, upload: await this.bucket.begin(key) };
          const number = parts.length + 1;
          parts.push({ number, etag: await this.bucket.putPart(upload, number, bytes) });
        }
      }
      if (upload) await this.bucket.complete(upload, parts);
    } catch (error) {
      // If this fails too, the sweeper removes the parts.
      if (upload) await this.bucket.abort(upload).catch(() => {});
      throw error;
    }
    return { $file: 1, id, name, size, sha256: hash.digest("hex"), ...(folder && { folder }) };
  }

  /** A file's bytes. The hash is known only at the end, so FileCorrupt comes after the last chunk. */
  async *get(namespace: string, file: FileHandle): AsyncGenerator<Uint8Array> {
    const hash = createHash("sha256");
    let size = 0;
    for await (const chunk of this.bucket.read(keyOf(namespace, file.id))) {
      size += chunk.length;
      if (size > file.size) break;
      hash.update(chunk);
      yield chunk;
    }
    if (size !== file.size || hash.digest("hex") !== file.sha256)
      throw new StoreError("FileCorrupt", `the stored bytes of "${file.name}" do not match its size and SHA-256`);
  }

  /** A whole file in memory, checked. Look at `file.size` first. */
  async text(namespace: string, file: FileHandle): Promise<string> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of this.get(namespace, file)) chunks.push(chunk);
    return Buffer.concat(chunks).toString();
  }

  /** Nothing if the object is missing. */
  async head(namespace: string, id: string): Promise<{ size: number } | undefined> {
    const size = await this.bucket.size(keyOf(namespace, id));
    return size === undefined ? undefined : { size };
  }

  async readUrl(namespace: string, id: string): Promise<string> {
    return this.bucket.readUrl(keyOf(namespace, id));
  }

  async begin(namespace: string, maker: Maker): Promise<Begun> {
    const id = newId(await this.install(), maker);
    return { id, upload: await this.bucket.begin(keyOf(namespace, id)) };
  }

  async partUrl(namespace: string, begun: Begun, number: number, size: number): Promise<string> {
    return this.bucket.partUrl(uploadOf(namespace, begun), number, size);
  }

  /** Returns the object's size. An object that is there already stays as it is, so a repeat does no harm. */
  async complete(namespace: string, begun: Begun, parts: readonly Part[]): Promise<number> {
    const upload = uploadOf(namespace, begun);
    let refusal: unknown;
    try {
      await this.bucket.complete(upload, parts);
    } catch (error) {
      if (!(error instanceof StoreError) || error.reason !== "BadUpload") throw error;
      refusal = error;
    }
    const size = await this.bucket.size(upload.key);
    if (size === undefined) throw refusal ?? new StoreError("StoreUnavailable", "the store lost a finished upload");
    return size;
  }
}
