import type { IncomingMessage } from "node:http";
import type { Account } from "../../jobs/account.ts";
import { JobError } from "../../jobs/errors.ts";
import type { Headers, Response } from "../../jobs/response.ts";
import type { Meta } from "../../jobs/storage-format.ts";
import type { GatewayUser } from "./callers.ts";

/** A request's URL: `/v1/ACCOUNT/PATH?QUERY`, or the same under `/api`. */
export interface Address {
  prefix: "v1" | "api";
  account: string;
  /** Decoded, without a slash before it. */
  path: string;
  /** As it was sent. */
  query: string;
}

/** One request, as the handlers see it. */
export interface Exchange {
  message: IncomingMessage;
  address: Address;
  account: Account;
  /** None when the request has no token. */
  caller?: GatewayUser;
  /** Call it once, and only after the caller has been admitted, as the visitor of a public app or otherwise. */
  body(sender?: { anonymous: boolean }): Promise<Buffer>;
}

export function parseAddress(url: string): Address {
  const [, prefix, account, path = "", query = ""] =
    /^\/(v1|api)\/([a-z0-9][-a-z0-9]{0,62})(?:\/([^?]*))?(?:\?(.*))?$/s.exec(url) ?? [];
  if (account === undefined) throw new JobError("NotFound", "paths start with /v1/ACCOUNT or /api/ACCOUNT/CONTAINER");
  if (path.includes("%00")) throw new JobError("InvalidRequest", "the path holds a NUL");
  // The router has already refused a path that does not decode.
  return { prefix: prefix as Address["prefix"], account, path: decodeURIComponent(path), query };
}

export function headerOf({ headers }: IncomingMessage, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.join(", ") : value;
}

/** Node reads a header's bytes as Latin-1, where clients send names in UTF-8. */
export const asUtf8 = (header: string): string => Buffer.from(header, "latin1").toString();

export function answer(status: number, headers: Headers = [], body: Buffer | string = ""): Response {
  return { status, headers, body: Buffer.from(body) };
}

/** The headers that start with a prefix, by the rest of their names. */
export function metaIn({ headers }: IncomingMessage, prefix: string): Meta {
  const given = Object.entries(headers).filter(([name]) => name.startsWith(prefix));
  return Object.fromEntries(given.map(([name, value]) => [name.slice(prefix.length), asUtf8(String(value))]));
}

export const metaOut = (prefix: string, meta: Meta): Headers =>
  Object.entries(meta).map(([name, value]) => [prefix + name, Buffer.from(value).toString("latin1")]);

/** Swift's spellings of yes. */
export const isTrue = (value: string | null | undefined): boolean => /^(true|1|yes|on|t|y)$/i.test(value ?? "");
