import type { IncomingMessage } from "node:http";
import type { Precondition } from "../../jobs/account.ts";
import { JobError } from "../../jobs/errors.ts";
import type { ObjectEntry } from "../../jobs/storage-format.ts";
import { headerOf } from "./exchange.ts";
import { unsupported } from "./unsupported.ts";

// Conditional and range requests, as in RFC 9110. Swift's ETags have no quotes, so both spellings count.

function listsEtag(header: string, entry: ObjectEntry | undefined): boolean {
  const tags = header.split(",").map((tag) => tag.trim().replace(/^(?:W\/)?"(.*)"$/, "$1"));
  return !!entry && (tags.includes("*") || tags.includes(entry.etag));
}

/** Positive if the object changed after the date, to the second. NaN if there is no object or no date. */
const changedAfter = (date: string | undefined, entry: ObjectEntry | undefined): number =>
  Math.floor(Date.parse(entry?.modifiedAt ?? "") / 1000) * 1000 - Date.parse(date ?? "");

const failed = (header: string): JobError =>
  new JobError("PreconditionFailed", `the condition ${header} does not hold`);

function requireUnchanged({ headers }: IncomingMessage, entry: ObjectEntry | undefined): void {
  const { "if-match": match, "if-unmodified-since": since } = headers;
  if (match && !listsEtag(match, entry)) throw failed("If-Match");
  if (!match && changedAfter(since, entry) > 0) throw failed("If-Unmodified-Since");
}

/** For a read: whether the answer is 304. Throws if it is 412. */
export function isNotModified(message: IncomingMessage, entry: ObjectEntry): boolean {
  requireUnchanged(message, entry);
  const { "if-none-match": noneMatch, "if-modified-since": since } = message.headers;
  return noneMatch ? listsEtag(noneMatch, entry) : changedAfter(since, entry) <= 0;
}

/** For a write or a deletion. None if the request sets no condition. */
export function preconditionOf(message: IncomingMessage): Precondition | undefined {
  const { "if-match": match, "if-none-match": noneMatch, "if-unmodified-since": since } = message.headers;
  if (!match && !noneMatch && !since) return undefined;
  return (existing) => {
    requireUnchanged(message, existing);
    if (noneMatch && listsEtag(noneMatch, existing)) throw failed("If-None-Match");
  };
}

/** The bytes that a GET asks for, with `end` excluded: none of them if `start >= end`. Undefined means all. */
export function rangeOf(message: IncomingMessage, entry: ObjectEntry): { start: number; end: number } | undefined {
  const [range, ifRange] = [message.headers.range, headerOf(message, "if-range")];
  if (!range || message.method !== "GET") return undefined;
  if (ifRange && !listsEtag(ifRange, entry) && changedAfter(ifRange, entry) !== 0) return undefined;
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(range) ?? [];
  if (!first && !last) throw unsupported("this Range", "ask for one range, such as bytes=0-99");
  if (!first) return { start: Math.max(entry.bytes - Number(last), 0), end: entry.bytes };
  return { start: Number(first), end: last ? Math.min(Number(last) + 1, entry.bytes) : entry.bytes };
}
