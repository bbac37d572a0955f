import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateBucketCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListMultipartUploadsCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
  type S3ClientConfig,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import pLimit from "p-limit";
import type { StoreSettings } from "../settings/store.ts";
import { type Bucket, type Part, StoreError, type StoreReason, type Upload } from "./bucket.ts";
import { ADDRESS_SECONDS } from "./parts.ts";

export interface S3Options {
  /** Without them the client looks in the environment, and then for a workload identity. */
  credentials?: S3ClientConfig["credentials"];
  /** A refusal that is about one file or upload is no error of the store's. */
  onRequest?: (outcome: "ok" | "error") => void;
  /** Objects or uploads in a page of a list. S3 gives at most 1,000. */
  pageSize?: number;
}

/** The version of the bucket's layout. */
const LAYOUT = "v1";
const DELETES_AT_A_TIME = 8;
const CONNECT_MS = 5000;
const SILENCE_MS = 60_000;

const REASONS: Record<string, StoreReason> = {
  NoSuchKey: "FileMissing",
  NotFound: "FileMissing",
  NoSuchUpload: "BadUpload",
  InvalidPart: "BadUpload",
  InvalidPartOrder: "BadUpload",
  EntityTooSmall: "BadUpload",
  EntityTooLarge: "BadUpload",
};

/** A bucket that speaks S3. Only what every such store has is used: no checksum headers, tags or bulk deletion. */
export class S3Bucket implements Bucket {
  readonly ca?: string;
  readonly #client: S3Client;
  readonly #settings: StoreSettings;
  readonly #options: S3Options;
  readonly #prefix: string;

  constructor(settings: StoreSettings, options: S3Options = {}) {
    const { endpoint, region, pathStyle = endpoint !== "", prefix } = settings;
    this.ca = settings.ca || undefined;
    this.#settings = settings;
    this.#options = options;
    this.#prefix = `${[...prefix.split("/").filter(Boolean), LAYOUT].join("/")}/`;
    this.#client = new S3Client({
      region,
      endpoint: endpoint || undefined,
      ignoreConfiguredEndpointUrls: true,
      forcePathStyle: pathStyle,
      credentials: options.credentials,
      // Otherwise an address would be signed with the checksum of an empty body, and refuse every other.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      expectContinueHeader: false,
      requestHandler: { connectionTimeout: CONNECT_MS, socketTimeout: SILENCE_MS, httpsAgent: { ca: this.ca } },
    });
  }

  async begin(key: string): Promise<string> {
    const command = new CreateMultipartUploadCommand(this.#object(key));
    const { UploadId } = await this.#write("begin", () => this.#client.send(command));
    if (!UploadId) throw this.#failure("begin", new Error("its answer has no upload ID"));
    return UploadId;
  }

  partUrl(upload: Upload, number: number, size: number): Promise<string> {
    const command = new UploadPartCommand({ ...this.#upload(upload), PartNumber: number, ContentLength: size });
    return this.#ask("sign", () => getSignedUrl(this.#client, command, { expiresIn: ADDRESS_SECONDS }));
  }

  async putPart(upload: Upload, number: number, bytes: Uint8Array): Promise<string> {
    const command = new UploadPartCommand({ ...this.#upload(upload), PartNumber: number, Body: bytes });
    return (await this.#ask("put", () => this.#client.send(command))).ETag ?? "";
  }

  async complete(upload: Upload, parts: readonly Part[]): Promise<void> {
    const Parts = parts.map(({ number, etag }) => ({ PartNumber: number, ETag: etag }));
    const command = new CompleteMultipartUploadCommand({ ...this.#upload(upload), MultipartUpload: { Parts } });
    await this.#ask("complete", () => this.#client.send(command));
  }

  async abort(upload: Upload): Promise<void> {
    const command = new AbortMultipartUploadCommand(this.#upload(upload));
    await this.#ask("abort", () => unless(["NoSuchUpload"], this.#client.send(command)));
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    await this.#write("put", () => this.#client.send(new PutObjectCommand({ ...this.#object(key), Body: bytes })));
  }

  readUrl(key: string): Promise<string> {
    const command = new GetObjectCommand(this.#object(key));
    return this.#ask("sign", () => getSignedUrl(this.#client, command, { expiresIn: ADDRESS_SECONDS }));
  }

  async *read(key: string): AsyncGenerator<Uint8Array> {
    const { Body } = await this.#ask("get", () => this.#client.send(new GetObjectCommand(this.#object(key))));
    try {
      yield* Body as AsyncIterable<Uint8Array>;
    } catch (error) {
      throw this.#failure("get", error);
    }
  }

  async size(key: string): Promise<number | undefined> {
    const command = new HeadObjectCommand(this.#object(key));
    return (await this.#ask("head", () => unless(["NotFound"], this.#client.send(command))))?.ContentLength;
  }

  async delete(keys: readonly string[]): Promise<void> {
    let failure: unknown;
    await pLimit(DELETES_AT_A_TIME).map(keys, async (key) => {
      if (failure) return;
      const command = new DeleteObjectCommand(this.#object(key));
      await this.#ask("delete", () => unless(["NoSuchKey"], this.#client.send(command))).catch((error) => {
        failure = error;
      });
    });
    if (failure) throw failure;
  }

  async *objects(): AsyncGenerator<{ key: string; size: number; writtenAt: number }> {
    let ContinuationToken: string | undefined;
    do {
      const command = new ListObjectsV2Command({ ...this.#all(), MaxKeys: this.#options.pageSize, ContinuationToken });
      const page = await this.#list(() => this.#client.send(command));
      for (const { Key = "", Size = 0, LastModified } of page?.Contents ?? []) {
        if (!Key.startsWith(this.#prefix) || !LastModified) continue;
        yield { key: Key.slice(this.#prefix.length), size: Size, writtenAt: LastModified.getTime() };
      }
      ContinuationToken = page?.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken);
  }

  async *uploads(): AsyncGenerator<Upload & { startedAt?: number }> {
    let after: { KeyMarker?: string; UploadIdMarker?: string } | undefined = {};
    while (after) {
      const input = { ...this.#all(), MaxUploads: this.#options.pageSize, ...after };
      const command: ListMultipartUploadsCommand = new ListMultipartUploadsCommand(input);
      const page = await this.#list(() => this.#client.send(command));
      for (const { Key = "", UploadId, Initiated } of page?.Uploads ?? []) {
        if (!Key.startsWith(this.#prefix) || !UploadId) continue;
        yield { key: Key.slice(this.#prefix.length), upload: UploadId, startedAt: Initiated?.getTime() };
      }
      const next = { KeyMarker: page?.NextKeyMarker, UploadIdMarker: page?.NextUploadIdMarker };
      const hasMoved: boolean = next.KeyMarker !== after.KeyMarker || next.UploadIdMarker !== after.UploadIdMarker;
      after = page?.IsTruncated && hasMoved ? next : undefined;
    }
  }

  close(): void {
    this.#client.destroy();
  }

  #all() {
    return { Bucket: this.#settings.bucket, Prefix: this.#prefix };
  }

  #object(key: string) {
    return { Bucket: this.#settings.bucket, Key: this.#prefix + key };
  }

  #upload({ key, upload }: Upload) {
    return { ...this.#object(key), UploadId: upload };
  }

  /** The bundled store has no bucket until the first write. */
  #list<T>(request: () => Promise<T>): Promise<T | undefined> {
    return this.#ask("list", () => unless(this.#settings.bundled ? ["NoSuchBucket"] : [], request()));
  }

  #write<T>(operation: string, request: () => Promise<T>): Promise<T> {
    return this.#ask(operation, async () => {
      const answer = await unless(this.#settings.bundled ? ["NoSuchBucket"] : [], request());
      if (answer) return answer;
      const creating = this.#client.send(new CreateBucketCommand({ Bucket: this.#settings.bucket }));
      await unless(["BucketAlreadyExists", "BucketAlreadyOwnedByYou"], creating);
      return request();
    });
  }

  /** The client has tried three times by the time that it fails. */
  async #ask<T>(operation: string, request: () => Promise<T>): Promise<T> {
    try {
      const answer = await request();
      if (operation !== "sign") this.#options.onRequest?.("ok");
      return answer;
    } catch (error) {
      throw this.#failure(operation, error);
    }
  }

  #failure(operation: string, cause: unknown): StoreError {
    const { name, message, code, $metadata } = cause as NodeJS.ErrnoException & {
      $metadata?: { httpStatusCode?: number };
    };
    const { bucket, endpoint, region } = this.#settings;
    const wasEmptied = this.#settings.bundled && name === "NoSuchBucket" && operation === "get";
    const reason = wasEmptied ? "FileMissing" : (REASONS[name] ?? "StoreUnavailable");
    const status = $metadata?.httpStatusCode;
    const why = status ? `${status} ${name}: ${message}` : message || code;
    this.#options.onRequest?.(reason === "StoreUnavailable" ? "error" : "ok");
    return new StoreError(reason, `"${operation}" failed in bucket ${bucket} at ${endpoint || region}: ${why}`);
  }
}

/** The answer, or nothing if the request failed with one of these S3 errors. */
async function unless<T>(names: readonly string[], request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (!names.includes((error as Error).name)) throw error;
    return undefined;
  }
}
