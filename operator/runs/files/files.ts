import type { FileHandle } from "../../api/files.ts";

export interface TransferOptions {
  signal?: AbortSignal;
  /** Told how many bytes have moved so far. */
  onProgress?(bytes: number): void;
}

export interface UploadOptions extends TransferOptions {
  /** Keeps the file under this name, by which `named` and a Library can find it. */
  keep?: string;
}

export interface WriteOptions extends UploadOptions {
  name: string;
  size?: number;
  folder?: true;
}

export interface ReadOptions extends TransferOptions {
  /** Only so many bytes from the start. Their hash cannot be checked. */
  first?: number;
}

/** One namespace's part of the store, as a client reaches it. */
export interface Files {
  /** Stores a file or a folder. Unless a run or a Library comes to name it, it is swept. */
  upload(path: string, options?: UploadOptions): Promise<FileHandle>;
  /** Stores these bytes. With `folder`, they are a folder's archive. */
  write(bytes: AsyncIterable<Buffer>, options: WriteOptions): Promise<FileHandle>;
  /** The file that is kept under a name, if any. It starts no pod. */
  named(name: string): Promise<FileHandle | undefined>;
  /** A file's bytes, or a folder's archive. It throws after the last of them if they are not what the handle says. */
  read(file: FileHandle, options?: ReadOptions): AsyncIterable<Buffer>;
  /** Puts a file or a folder at `path`, whole or not at all. Without `replace`, nothing may be there. */
  download(file: FileHandle, path: string, options?: TransferOptions & { replace?: boolean }): Promise<void>;
  close(): Promise<void>;
}
