import { createReadStream, statSync } from "node:fs";
import { type IncomingMessage, validateHeaderName, validateHeaderValue } from "node:http";
import { basename } from "node:path";
import { isFileName } from "../../api/files.ts";
import { authorization, secretKey } from "../authorization.ts";
import { fail, type Headers, isOk, type Request, reject, retrying, save, send } from "./requests.ts";
import type { Credentials } from "./secret.ts";

// An address's path or query is often its password, so messages have only its origin.

const MAX_REDIRECTS = 10;

function parse(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : fail("the https:// address is not valid");
  if (url.username || url.password) fail("an address cannot hold a user or password; put them in a Secret");
  return url;
}

function secretHeaders({ auth_secret }: Credentials): Headers {
  if (!auth_secret || !(secretKey("token") ?? secretKey("username"))) return {};
  const [name, value] = authorization(auth_secret, secretKey("header"));
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  } catch {
    fail(`Secret ${auth_secret} has a header or a token that HTTP cannot carry, such as one with a line break`);
  }
  return { [name]: value };
}

/** Follows redirects. The Secret goes only to the first origin, and not back to it by way of another. */
async function follow(what: string, first: URL, request: Request, given: Headers): Promise<IncomingMessage> {
  const redirects = request.method === "GET" ? [301, 302, 303, 307, 308] : [307, 308];
  let [url, secret] = [first, given];
  for (let count = 0; count <= MAX_REDIRECTS; count++) {
    const response = await send(url, { ...request, headers: { "user-agent": "baton", ...request.headers, ...secret } });
    const { location } = response.headers;
    if (isOk(response)) return response;
    response.destroy();
    if (!location || !redirects.includes(response.statusCode ?? 0)) reject(what, response);
    const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
    if (next?.protocol !== "https:") fail(`${what} failed: it redirects to an address that is not https://`);
    if (next.origin !== first.origin) secret = {};
    url = next;
  }
  fail(`${what} failed: it redirects more than ${MAX_REDIRECTS} times`);
}

function nameIn({ pathname }: URL): string {
  try {
    const name = decodeURIComponent(basename(pathname));
    if (isFileName(name)) return name;
  } catch {
    // Its escapes are not UTF-8.
  }
  return "download";
}

/** Gives the path of the file, which it puts in `folder`. */
export async function fromHttps(address: string, folder: string, credentials: Credentials): Promise<string> {
  const [url, secret] = [parse(address), secretHeaders(credentials)];
  const [what, path] = [`GET ${url.origin}`, `${folder}/${nameIn(url)}`];
  await save(what, path, (headers) => follow(what, url, { method: "GET", headers }, secret));
  return path;
}

export async function toHttps(path: string, address: string, type: string, credentials: Credentials): Promise<string> {
  const [url, secret, found] = [parse(address), secretHeaders(credentials), statSync(path)];
  if (found.isDirectory()) fail(`${basename(path)} is a folder, which can be copied only to an s3:// address`);
  if (url.pathname.endsWith("/")) url.pathname += encodeURIComponent(basename(path));
  const what = `PUT ${url.origin}`;
  const headers = { "content-length": String(found.size), "content-type": type };
  const request = { method: "PUT", headers, body: () => createReadStream(path) };
  await retrying(what, async () => (await follow(what, url, request, secret)).destroy());
  return url.origin + url.pathname;
}
