import type { FileHandle } from "../../../api/files.ts";
import { BatonError } from "../errors.ts";

export interface Upload {
  id: string;
  upload: string;
}

export interface Address {
  url: string;
  /** In PEM, for a store whose certificate no public authority signed. */
  ca?: string;
}

export interface Completion extends Upload, Omit<FileHandle, "$file"> {
  parts: { number: number; etag: string }[];
  keep?: string;
}

/**
 * The task API's file routes, whose bodies and answers these are. A method that throws a `BatonError` ends the
 * transfer, unless its reason is `StoreUnavailable`. That and any other error lead to a retry.
 */
export interface FileRoutes {
  create(body: { size?: number }): Promise<Upload & { partSize: number }>;
  part(body: Upload & { number: number; size: number }): Promise<Address>;
  complete(body: Completion): Promise<{ file: FileHandle }>;
  read(body: { file: FileHandle }): Promise<Address>;
}

export type TransferReason = "StoreUnavailable" | "FileMissing" | "FileCorrupt" | "FileUnsafe" | "DiskFull";

export class TransferError extends BatonError {
  constructor(reason: TransferReason, message: string) {
    super(reason, message);
  }
}

/** The routes, given a function that posts JSON to a path under `/v1/`. */
export function routesOver(post: <Answer>(path: string, body: string) => Promise<Answer>): FileRoutes {
  return {
    create: (body) => post("files", JSON.stringify(body)),
    part: (body) => post("files/part", JSON.stringify(body)),
    complete: (body) => post("files/complete", JSON.stringify(body)),
    read: (body) => post("files/read", JSON.stringify(body)),
  };
}
