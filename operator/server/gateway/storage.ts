import { createHash } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { ANONYMOUS, admitsAnyone, ENDPOINT } from "../../jobs/access.ts";
import { swiftTimestamp } from "../../jobs/environment.ts";
import { JobError } from "../../jobs/errors.ts";
import { type ObjectLocation, parseLocation, parseObjectUrl } from "../../jobs/paths.ts";
import type { Headers, Response } from "../../jobs/response.ts";
import type { Meta, ObjectEntry } from "../../jobs/storage-format.ts";
import { requireRights } from "./callers.ts";
import { answer, asUtf8, type Exchange, headerOf } from "./exchange.ts";

function metaIn({ headers }: IncomingMessage, prefix: string): Meta {
  const given = Object.entries(headers).filter(([name]) => name.startsWith(prefix));
  return Object.fromEntries(given.map(([name, value]) => [name.slice(prefix.length), asUtf8(String(value))]));
}

const metaOut = (prefix: string, meta: Meta): Headers =>
  Object.entries(meta).map(([name, value]) => [prefix + name, Buffer.from(value).toString("latin1")]);

function unsupported({ message }: Exchange, what: string): never {
  throw new JobError(
    "MethodNotAllowed",
    `${what} does not take ${message.method}; to run a job, send X-Zerovm-Execute`,
  );
}

/** Swift's listing: a name a line, or JSON. */
function listing({ message, address }: Exchange, rows: { name: string }[], headers: Headers): Response {
  const query = new URLSearchParams(address.query);
  const limit = query.get("limit");
  if (limit !== null && !/^\d+$/.test(limit)) throw new JobError("InvalidRequest", "limit must be a whole number");
  const marker = Buffer.from(query.get("marker") ?? "");
  const shown = rows
    .filter(({ name }) => name.startsWith(query.get("prefix") ?? "") && marker.compare(Buffer.from(name)) < 0)
    .slice(0, Number(limit ?? rows.length));
  if (query.get("format") === "json" || message.headers.accept === "application/json") {
    return answer(200, [...headers, ["content-type", "application/json; charset=utf-8"]], JSON.stringify(shown));
  }
  const lines = shown.map(({ name }) => `${name}\n`).join("");
  return answer(lines ? 200 : 204, [...headers, ["content-type", "text/plain; charset=utf-8"]], lines);
}

const usage = (scope: string, objects: readonly ObjectEntry[]): Headers => [
  [`x-${scope}-object-count`, String(objects.length)],
  [`x-${scope}-bytes-used`, String(objects.reduce((sum, { bytes }) => sum + bytes, 0))],
];

async function readAccount(exchange: Exchange): Promise<Response> {
  const [containers, objects] = await Promise.all([exchange.account.containers(), exchange.account.objects()]);
  const byContainer = Map.groupBy(objects, ({ container }) => container);
  const rows = containers.map(({ container: name }) => {
    const held = byContainer.get(name) ?? [];
    return { name, count: held.length, bytes: held.reduce((sum, { bytes }) => sum + bytes, 0) };
  });
  return listing(exchange, rows, usage("account", objects));
}

async function readContainer(exchange: Exchange, container: string): Promise<Response> {
  const { meta } = await exchange.account.container(container);
  const objects = await exchange.account.objects(container);
  const rows = objects.map(({ object, etag, bytes, contentType, modifiedAt }) => ({
    name: object,
    hash: etag,
    bytes,
    content_type: contentType,
    last_modified: modifiedAt,
  }));
  return listing(exchange, rows, [...usage("container", objects), ...metaOut("x-container-meta-", meta)]);
}

async function readObject({ account }: Exchange, location: ObjectLocation): Promise<Response> {
  const { content, contentType, etag, modifiedAt, meta } = await account.object(location);
  const headers: Headers = [
    ["content-type", contentType],
    ["etag", etag],
    ["last-modified", new Date(modifiedAt).toUTCString()],
    ["x-timestamp", swiftTimestamp(modifiedAt)],
    ["content-security-policy", "sandbox"],
  ];
  return answer(200, [...headers, ...metaOut("x-object-meta-", meta)], content);
}

async function writeContainer({ message, account, caller }: Exchange, container: string): Promise<Response> {
  const removed = Object.keys(metaIn(message, "x-remove-container-meta-")).map((name) => [name, ""]);
  const changes: Meta = { ...metaIn(message, "x-container-meta-"), ...Object.fromEntries(removed) };
  const { [ENDPOINT]: endpoint, [ANONYMOUS]: anonymous } = changes;
  // Strangers get to run jobs and read here, which only someone who may do so can grant.
  if (endpoint || anonymous) await requireRights(caller, "run", "read");
  if (endpoint) parseObjectUrl(endpoint, account.name);
  if (anonymous && !admitsAnyone(anonymous)) {
    throw new JobError(
      "InvalidRequest",
      "X-Container-Meta-Zerovm-Suid takes only .r:*,.rlistings, which admits anyone",
    );
  }
  if (message.method === "POST") await account.container(container);
  const created = await account.putContainer(container, changes);
  return answer(message.method === "POST" ? 204 : created ? 201 : 202);
}

async function writeObject({ message, account, body }: Exchange, location: ObjectLocation): Promise<Response> {
  const content = await body();
  const etag = createHash("md5").update(content).digest("hex");
  if ((headerOf(message, "etag")?.replaceAll('"', "").toLowerCase() ?? etag) !== etag) {
    throw new JobError("InvalidRequest", `the body's MD5 is ${etag}, which is not the ETag that came with it`);
  }
  const contentType = message.headers["content-type"]?.slice(0, 256) || "application/octet-stream";
  await account.putObjects([{ ...location, content, contentType, meta: metaIn(message, "x-object-meta-") }]);
  return answer(201, [["etag", etag]]);
}

/** Accounts, containers and objects, as in Swift. */
export async function serveStorage(exchange: Exchange): Promise<Response> {
  const { message, address, account, caller } = exchange;
  const reads = message.method === "GET" || message.method === "HEAD";
  await requireRights(caller, reads ? "read" : message.method === "DELETE" ? "delete" : "write");
  if (address.path === "") return reads ? readAccount(exchange) : unsupported(exchange, "an account");
  const { container, object } = parseLocation(address.path);
  if (message.method === "DELETE") {
    await account.delete({ container, object });
    return answer(204);
  }
  if (object === undefined) {
    if (reads) return readContainer(exchange, container);
    const writes = message.method === "PUT" || message.method === "POST";
    return writes ? writeContainer(exchange, container) : unsupported(exchange, "a container");
  }
  if (reads) return readObject(exchange, { container, object });
  return message.method === "PUT" ? writeObject(exchange, { container, object }) : unsupported(exchange, "an object");
}
