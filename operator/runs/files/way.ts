import type { FileHandle } from "../../api/files.ts";
import type { Sink } from "../../runtime/node/transfer/index.ts";
import type { TransferOptions, UploadOptions, WriteOptions } from "./files.ts";

/** How bytes get to and from one namespace's part of the store. */
export interface Way {
  upload(path: string, options: UploadOptions): Promise<FileHandle>;
  write(bytes: AsyncIterable<Buffer>, options: WriteOptions): Promise<FileHandle>;
  /** Resolves once `sink` has had all the bytes, and they are checked. */
  fetch(file: FileHandle, sink: Sink, options: TransferOptions): Promise<void>;
  close(): Promise<void>;
}
