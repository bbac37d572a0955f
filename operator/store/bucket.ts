/** One unfinished upload. */
export interface Upload {
  key: string;
  upload: string;
}

export interface Part {
  number: number;
  etag: string;
}

/** What a store needs of the place that holds its bytes. Keys are `NAMESPACE/ID`. Failures are thrown as StoreError. */
export interface Bucket {
  /** The certificates to trust for its addresses, if not the usual ones. */
  readonly ca?: string;
  /** Starts an upload in parts, and returns its ID. */
  begin(key: string): Promise<string>;
  /** A short-lived address that takes one PUT of exactly `size` bytes. */
  partUrl(upload: Upload, number: number, size: number): Promise<string>;
  /** Returns the part's ETag. */
  putPart(upload: Upload, number: number, bytes: Uint8Array): Promise<string>;
  /** Makes the object appear, whole. */
  complete(upload: Upload, parts: readonly Part[]): Promise<void>;
  abort(upload: Upload): Promise<void>;
  put(key: string, bytes: Uint8Array): Promise<void>;
  /** A short-lived address for GET. */
  readUrl(key: string): Promise<string>;
  read(key: string): AsyncIterable<Uint8Array>;
  /** Nothing if there is no such object. */
  size(key: string): Promise<number | undefined>;
  /** An object that is already gone is no error. */
  delete(keys: readonly string[]): Promise<void>;
  /** Every object, with those of one namespace together. */
  objects(): AsyncIterable<{ key: string; size: number; writtenAt: number }>;
  uploads(): AsyncIterable<Upload & { startedAt?: number }>;
  close(): void;
}

/** `BadUpload` is a request that no repeat can mend: an upload that is gone, or parts that are not the ones sent. */
export type StoreReason = "StoreUnavailable" | "FileMissing" | "FileCorrupt" | "DiskFull" | "BadUpload";

export class StoreError extends Error {
  readonly reason: StoreReason;

  constructor(reason: StoreReason, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = "StoreError";
    this.reason = reason;
  }
}
