import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http, { type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse } from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import { pipeline } from "node:stream/promises";

// Lends one client this pod's way to the task API's file routes and to the store. See runs/files/relay.ts.

const FILE_ROUTE = /^\/v1\/files(\/[a-z]+)?$/;
const PASSED_ON = ["content-length", "content-type", "content-range", "range", "etag"];

const passedOn = ({ headers }: IncomingMessage): OutgoingHttpHeaders =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => PASSED_ON.includes(name)));

function send(
  request: IncomingMessage,
  response: ServerResponse,
  url: string,
  more: https.RequestOptions,
): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const options = { ...more, method: request.method, headers: { ...passedOn(request), ...more.headers } };
    const onward = (url.startsWith("https:") ? https : http).request(url, options, resolve).on("error", reject);
    response.on("close", () => response.writableFinished || onward.destroy());
    request.pipe(onward);
  });
}

class Relay {
  /** Where the task API's addresses lead, with the certificates to trust there. No other place is reached. */
  readonly #stores = new Map<string, { ca?: string }>();

  async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const address = String(request.headers["baton-address"]);
    if (FILE_ROUTE.test(request.url ?? "")) return this.#askTaskApi(request, response);
    const store = this.#stores.get(URL.parse(address)?.origin ?? "");
    if (request.url !== "/store" || !store) return void response.writeHead(403).end();
    const answer = await send(request, response, address, store);
    await pipeline(answer, response.writeHead(answer.statusCode ?? 502, passedOn(answer)));
  }

  async #askTaskApi(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { BATON_API = "", BATON_TOKEN_FILE = "" } = process.env;
    const authorization = `Bearer ${readFileSync(BATON_TOKEN_FILE, "utf8").trim()}`;
    const answer = await send(request, response, BATON_API.replace(/\/$/, "") + request.url, {
      headers: { authorization },
    });
    const body = Buffer.concat(await answer.toArray());
    const { url, ca } = answer.statusCode === 200 ? JSON.parse(body.toString()) : {};
    if (url) this.#stores.set(new URL(url).origin, ca ? { ca } : {});
    response.writeHead(answer.statusCode ?? 502, passedOn(answer)).end(body);
  }
}

/** It ends when the client's `/hold` request breaks off, or says nothing for `patience` seconds. */
export default async function relay({ key_hash, patience }: { key_hash: string; patience: number }): Promise<void> {
  const ended = Promise.withResolvers<void>();
  const silence = setTimeout(ended.resolve, patience * 1000);
  const passage = new Relay();
  const server = http.createServer({ requestTimeout: 0, keepAliveTimeout: patience * 1000 }, (request, response) => {
    const key = String(request.headers["baton-key"]);
    if (createHash("sha256").update(key).digest("hex") !== key_hash) response.writeHead(401).end();
    else if (request.url === "/hold") {
      request.on("data", () => silence.refresh()).on("close", ended.resolve);
      response.flushHeaders();
    } else {
      passage.answer(request, response).catch((error: Error) => {
        if (response.headersSent) response.destroy();
        else response.writeHead(502, { connection: "close" }).end(error.message);
      });
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  console.log(`relay on port ${(server.address() as AddressInfo).port}`);
  await ended.promise;
  clearTimeout(silence);
  server.close().closeAllConnections();
}
