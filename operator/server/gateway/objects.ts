import { createHash } from "node:crypto";
import { unescape as percentDecoded } from "node:querystring";
import { swiftTimestamp } from "../../jobs/environment.ts";
import { JobError } from "../../jobs/errors.ts";
import { type ObjectLocation, parseLocation } from "../../jobs/paths.ts";
import type { Headers, Response } from "../../jobs/response.ts";
import type { Meta, NewObject } from "../../jobs/storage-format.ts";
import { requireRights } from "./callers.ts";
import { isNotModified, preconditionOf, rangeOf } from "./conditions.ts";
import { answer, asUtf8, type Exchange, headerOf, isTrue, metaIn, metaOut } from "./exchange.ts";
import { unsupported } from "./unsupported.ts";

/** What Swift keeps with an object and sends back, besides its type and metadata. */
const KEPT_HEADERS = [
  "cache-control",
  "content-disposition",
  "content-encoding",
  "content-language",
  "expires",
  "x-robots-tag",
];

/** What an object has unless the request says otherwise. */
type Defaults = Pick<NewObject, "content"> & Partial<NewObject>;

async function read({ message, account }: Exchange, location: ObjectLocation): Promise<Response> {
  const object = await account.object(location);
  const { content, contentType, etag, modifiedAt, meta } = object;
  const validators: Headers = [
    ["etag", etag],
    ["last-modified", new Date(modifiedAt).toUTCString()],
  ];
  const headers: Headers = [
    ...validators,
    ["content-type", contentType],
    ["accept-ranges", "bytes"],
    ["x-timestamp", swiftTimestamp(modifiedAt)],
    ["content-security-policy", "sandbox"],
    ...metaOut("", object.headers ?? {}).filter(([name]) => KEPT_HEADERS.includes(name)),
    ...metaOut("x-object-meta-", meta),
  ];
  if (isNotModified(message, object)) return answer(304, headers);
  const range = rangeOf(message, object);
  if (!range) return answer(200, headers, content);
  const { start, end } = range;
  if (start >= end) return answer(416, [...validators, ["content-range", `bytes */${content.length}`]]);
  headers.push(["content-range", `bytes ${start}-${end - 1}/${content.length}`]);
  return answer(206, headers, content.subarray(start, end));
}

async function store({ message, account }: Exchange, location: ObjectLocation, defaults: Defaults): Promise<Response> {
  const { content } = defaults;
  const etag = createHash("md5").update(content).digest("hex");
  if ((headerOf(message, "etag")?.replaceAll('"', "").toLowerCase() ?? etag) !== etag) {
    throw new JobError("InvalidRequest", `the body's MD5 is ${etag}, which is not the ETag that came with it`);
  }
  const sent = KEPT_HEADERS.flatMap((name) =>
    message.headers[name] ? [[name, asUtf8(String(message.headers[name]))]] : [],
  );
  const headers: Meta = { ...defaults.headers, ...Object.fromEntries(sent) };
  const object = {
    ...location,
    content,
    contentType: message.headers["content-type"]?.slice(0, 256) || defaults.contentType || "application/octet-stream",
    meta: { ...defaults.meta, ...metaIn(message, "x-object-meta-") },
    ...(Object.keys(headers).length > 0 && { headers }),
  };
  await account.putObjects([object], { precondition: preconditionOf(message) });
  return answer(201, [["etag", etag]]);
}

/** The object that `X-Copy-From` or `Destination` names, as `CONTAINER/OBJECT` with percent-encoding. */
function namedIn({ message, account }: Exchange, header: string): ObjectLocation {
  const other = headerOf(message, `${header}-account`);
  if (other && other !== account.name)
    throw new JobError("Forbidden", `a copy cannot leave the account ${account.name}`);
  const [, path] = /^\/?([^/]+\/.+)$/s.exec(percentDecoded(asUtf8(headerOf(message, header) ?? ""))) ?? [];
  if (!path) throw new JobError("InvalidRequest", `the header ${header} must be CONTAINER/OBJECT`);
  return parseLocation(path) as ObjectLocation;
}

async function copy(exchange: Exchange, from: ObjectLocation, to: ObjectLocation): Promise<Response> {
  const { message, account, caller } = exchange;
  await requireRights(caller, "read");
  if (message.headers.range) throw unsupported("a copy with Range", "objects are copied whole");
  if ((await exchange.body()).length > 0) throw new JobError("InvalidRequest", "a copy takes no body");
  const { content, contentType, meta, headers } = await account.object(from);
  const fresh = isTrue(headerOf(message, "x-fresh-metadata"));
  return store(exchange, to, { content, contentType, ...(!fresh && { meta, headers }) });
}

async function put(exchange: Exchange, location: ObjectLocation): Promise<Response> {
  if ("x-copy-from" in exchange.message.headers) return copy(exchange, namedIn(exchange, "x-copy-from"), location);
  return store(exchange, location, { content: await exchange.body() });
}

async function remove({ message, account }: Exchange, location: ObjectLocation): Promise<Response> {
  await account.delete(location, preconditionOf(message));
  return answer(204);
}

export const OBJECT_METHODS = new Map<string, (exchange: Exchange, location: ObjectLocation) => Promise<Response>>([
  ["GET", read],
  ["HEAD", read],
  ["PUT", put],
  ["COPY", (exchange, location) => copy(exchange, location, namedIn(exchange, "destination"))],
  ["DELETE", remove],
]);
