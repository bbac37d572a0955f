import { gzipSync } from "node:zlib";
import { afterEach, expect, test, vi } from "vitest";
import http from "../../../operator/std-scripts/http.ts";
import { serve } from "../../support/http-server.ts";

afterEach(() => vi.unstubAllEnvs());

const call = (url, given = {}) =>
  http({ url, method: "GET", query: {}, headers: {}, expected_statuses: [], max_bytes: 1000, ...given });
const answering = (status, headers, body) => serve((_, response) => response.writeHead(status, headers).end(body));

test.each([
  ["application/problem+json", '{"a":[1]}', { a: [1] }],
  ["application/json", "", ""],
  ["application/json", "\ufeff7", 7],
  ["text/plain", '{"a":1}', '{"a":1}'],
  ["text/plain; charset=ISO-8859-1", Buffer.from([0xe9]), "é"],
])("a response of type %s is read as it says", async (type, sent, body) => {
  const { url } = await answering(200, { "content-type": type, "set-cookie": "a=b" }, sent);
  const results = await call(url);
  expect([results.body, "set-cookie" in results.response_headers]).toEqual([body, false]);
});

test.each([
  [503, {}, " try\nlater", {}, /^HTTP 503 from GET http:\/\/127.0.0.1:\d+: try later$/],
  [200, {}, "", { expected_statuses: [201] }, /^HTTP 200 from GET [^ ]+$/],
  [200, {}, "x".repeat(1001), {}, /over max_bytes, 1,000$/],
  [200, { "content-encoding": "gzip" }, gzipSync("x".repeat(100_000)), {}, /over max_bytes/],
  [200, {}, Buffer.from([0xff]), {}, /is not utf-8 text/],
  [200, { "content-type": "application/json" }, "{", {}, /is not valid JSON/],
  [200, {}, "", { request_body: "a" }, /a GET request cannot have a request_body/],
  [200, {}, "", { headers: { a: "b\r\nc: d" } }, /the header "a" has a name or value/],
  [200, {}, "", { max_bytes: 2_000_000 }, /from 0 to 1,000,000/],
  [200, {}, "", { auth_secret: "empty" }, /Secret empty has no key "token"/],
])("failure %# names its cause, and not the path", async (status, headers, body, given, message) => {
  const { url } = await answering(status, headers, body);
  await expect(call(`${url}/hook?key=1`, given)).rejects.toThrow(message);
});

test("an endless response is cut off, and a broken one fails", async () => {
  const { url } = await serve((request, response) =>
    response.write("x".repeat(request.url === "/long" ? 2000 : 1), () => request.url === "/long" || response.destroy()),
  );
  await expect(call(`${url}/long`)).rejects.toThrow("over max_bytes");
  await expect(call(url)).rejects.toThrow(`GET ${url} failed: other side closed`);
});

test("credentials reach the address that was given, and no other origin or message", async () => {
  const other = await answering(200, {}, "");
  const { url, received } = await serve((request, response) =>
    request.url === "/echo"
      ? response.writeHead(401).end(`bad ${request.headers.authorization}`)
      : response.writeHead(302, { location: other.url }).end(),
  );
  const auth_secret = "api";
  vi.stubEnv("AUTH_username", "li");
  vi.stubEnv("AUTH_password", "p:w");
  await call(url, { auth_secret });
  vi.stubEnv("AUTH_token", "t0ken\n");
  await call(url, { auth_secret });
  await expect(call(url, { auth_secret, auth_header: "X-Key" })).rejects.toThrow("HTTP 302");
  await expect(call(`${url}/echo`, { auth_secret })).rejects.toThrow(/: bad Bearer \*\*\*$/);
  expect((await call(url, { expected_statuses: [302] })).response_headers.location).toBe(other.url);
  const sent = (requests) => requests.map(({ headers }) => headers.authorization ?? headers["x-key"]);
  expect(sent(received)).toEqual([`Basic ${btoa("li:p:w")}`, "Bearer t0ken", "t0ken", "Bearer t0ken", undefined]);
  expect(sent(other.received)).toEqual([undefined, undefined]);
});
