import { ANONYMOUS, admitsAnyone, ENDPOINT } from "../../jobs/access.ts";
import { JobError } from "../../jobs/errors.ts";
import { parseLocation, parseObjectUrl } from "../../jobs/paths.ts";
import type { Headers, Response } from "../../jobs/response.ts";
import type { Meta, ObjectEntry } from "../../jobs/storage-format.ts";
import { requireRights } from "./callers.ts";
import { answer, type Exchange, metaIn, metaOut } from "./exchange.ts";
import { listing } from "./listing.ts";
import { OBJECT_METHODS } from "./objects.ts";
import { refuseUnsupported } from "./unsupported.ts";

function wrongMethod({ message }: Exchange, what: string): never {
  throw new JobError(
    "MethodNotAllowed",
    `${what} does not take ${message.method}; to run a job, send X-Zerovm-Execute`,
  );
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
  return listing(exchange, rows, [["x-account-container-count", String(rows.length)], ...usage("account", objects)]);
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

async function writeContainer({ message, account, caller }: Exchange, container: string): Promise<Response> {
  const removed = Object.keys(metaIn(message, "x-remove-container-meta-")).map((name) => [name, ""]);
  const changes: Meta = { ...metaIn(message, "x-container-meta-"), ...Object.fromEntries(removed) };
  const { [ENDPOINT]: endpoint, [ANONYMOUS]: anonymous } = changes;
  // These settings let others run jobs and read here, so the caller must have those rights too.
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

/** Accounts, containers and objects, as in Swift. */
export async function serveStorage(exchange: Exchange): Promise<Response> {
  const { message, address, account, caller } = exchange;
  const reads = message.method === "GET" || message.method === "HEAD";
  await requireRights(caller, reads ? "read" : message.method === "DELETE" ? "delete" : "write");
  const location = address.path === "" ? undefined : parseLocation(address.path);
  refuseUnsupported(exchange, location);
  if (!location) return reads ? readAccount(exchange) : wrongMethod(exchange, "an account");
  const { container, object } = location;
  if (object !== undefined) {
    const serve = OBJECT_METHODS.get(message.method ?? "") ?? wrongMethod(exchange, "an object");
    return serve(exchange, { container, object });
  }
  if (reads) return readContainer(exchange, container);
  if (message.method === "PUT" || message.method === "POST") return writeContainer(exchange, container);
  if (message.method !== "DELETE") wrongMethod(exchange, "a container");
  await account.delete({ container });
  return answer(204);
}
