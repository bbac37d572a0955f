import { createWriteStream } from "node:fs";
import { type IncomingMessage, request as plain } from "node:http";
import { request as secure } from "node:https";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { BatonError } from "../../runtime/node/errors.ts";
import { rootCause } from "../refuse.ts";

// HTTP for files. `fetch` would not do: it unpacks whatever has a Content-Encoding, and a copy must keep the bytes.

const SILENCE_MS = 60_000;
const TRIES = 6;
const FIRST_PAUSE_MS = 250;
const TEXT_BYTES = 16 * 2 ** 20;
const WRITE_BYTES = 2 ** 20;
/** Asking again cannot mend these. */
const LASTING = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|^ERR_INVALID|^EPROTO$/;

/** The runtime reports the reason only of its own class of errors. */
const Reported: typeof BatonError = Reflect.get(globalThis, Symbol.for("baton"))?.BatonError ?? BatonError;

/** Fails the call, with no further try. */
export function fail(message: string, reason = "FetchFailed"): never {
  throw Object.assign(new Reported(reason, message), { stack: message });
}

export type Headers = Record<string, string>;

export interface Request {
  method: string;
  headers?: Headers;
  /** A stream is opened anew for each try, and needs a `content-length`. */
  body?: string | (() => Readable);
}

export function send(url: URL, { method, headers, body }: Request): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const request = (url.protocol === "https:" ? secure : plain)(url, { method, headers, timeout: SILENCE_MS });
    request.on("timeout", () => request.destroy(new Error("no answer for a minute")));
    request.on("error", reject).on("response", resolve);
    if (typeof body === "function") pipeline(body(), request).catch(reject);
    else request.end(body);
  });
}

export async function textOf(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > TEXT_BYTES) break;
  }
  return Buffer.concat(chunks).toString();
}

export const isOk = ({ statusCode = 0 }: IncomingMessage): boolean => statusCode >= 200 && statusCode < 300;

/** Throws for a status that is not a success: for good, unless it may pass. */
export function reject(what: string, { statusCode = 0 }: IncomingMessage, code?: string): never {
  const said = `HTTP ${statusCode}${code ? ` ${code}` : ""}`;
  const mayPass = statusCode >= 500 || statusCode === 429 || statusCode === 408 || code === "RequestTimeout";
  if (mayPass) throw new Error(said);
  fail(`${what} failed: ${said}`);
}

/** Tries until the work is done. The count begins again each time that it says it has got further. */
export async function retrying<Done>(what: string, work: (gotFurther: () => void) => Promise<Done>): Promise<Done> {
  let tries = 0;
  const gotFurther = (): void => {
    tries = 0;
  };
  for (;;) {
    try {
      return await work(gotFurther);
    } catch (error) {
      const { code = "", path } = error as NodeJS.ErrnoException;
      if (error instanceof Reported) throw error;
      if (code === "ENOSPC" || code === "EDQUOT") fail(`${what} failed: the pod's disk is full`, "DiskFull");
      if (++tries >= TRIES || path || LASTING.test(code)) fail(`${what} failed: ${rootCause(error)}`);
      await sleep(FIRST_PAUSE_MS * 2 ** (tries - 1));
    }
  }
}

/** Writes what `get` answers to a file. After a break it goes on where it was, if the content is still the same. */
export function save(what: string, path: string, get: (headers: Headers) => Promise<IncomingMessage>): Promise<void> {
  let [size, most] = [0, 0];
  let version: string | undefined;
  return retrying(what, async (gotFurther) => {
    const start = version ? size : 0;
    const response = await get(start > 0 ? { range: `bytes=${start}-` } : {});
    const { etag, "content-range": range } = response.headers;
    const isRest = response.statusCode === 206;
    if (isRest && (etag !== version || !range?.startsWith(`bytes ${start}-`))) {
      response.destroy();
      version = undefined;
      throw new Error("it changed while it was being read");
    }
    version = etag?.startsWith('"') ? etag : undefined;
    const at = isRest ? start : 0;
    const file = createWriteStream(path, { flags: isRest ? "r+" : "w", start: at, highWaterMark: WRITE_BYTES });
    await pipeline(response, file).finally(() => {
      size = at + file.bytesWritten;
      if (size > most) gotFurther();
      most = Math.max(most, size);
    });
    if (isRest && !range?.endsWith(`/${size}`)) throw new Error("only a part of it came");
  });
}

/** Works on a few items at a time. After a failure it starts no more, and waits for those that have begun. */
export async function eachOf<Item, Done>(
  items: readonly Item[],
  atOnce: number,
  work: (item: Item, index: number) => Promise<Done>,
): Promise<Done[]> {
  const failures: unknown[] = [];
  const done = await pLimit(atOnce).map(items, (item, index) =>
    failures.length > 0 ? undefined : work(item, index).catch((error) => void failures.push(error)),
  );
  if (failures.length > 0) throw failures[0];
  return done as Done[];
}
