import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { GetObjectCommand, ListObjectsV2Command, PutObjectCommand } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { fromHttps, toHttps } from "../../operator/std-scripts/addresses/https.ts";
import { outputOf } from "../support/commands.ts";
import { type SeaweedFs, startSeaweedFs } from "../support/seaweedfs.ts";
import { useTarget } from "../support/target.ts";
import { useFolders } from "../unit/cli/files.ts";

const [target, folderOf] = [useTarget(), useFolders()];
const sh = (source: string, rest: object) => ({ ...rest, script: { language: "sh", source: `set -eu; ${source}` } });
const defaultsOf = (variables: object) => ({
  env: Object.entries(variables).map(([name, value]) => ({ name, value })),
});

describe("with SeaweedFS", () => {
  let weed: SeaweedFs;
  beforeAll(async () => {
    weed = await startSeaweedFs();
  });
  afterAll(() => weed?.stop());
  const defaults = (secret = weed.credentials.secretAccessKey) =>
    defaultsOf({
      AWS_ENDPOINT_URL: weed.endpoint,
      AWS_ACCESS_KEY_ID: weed.credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: secret,
    });

  test("a folder with awkward names, a file in parts and several pages of keys goes there and comes back", async () => {
    const make = `mkdir -p "$BATON_RESULTS/tree/empty" "$BATON_RESULTS/tree/many"; cd "$BATON_RESULTS/tree"
      head -c 40000000 /dev/urandom >large; : >nothing; echo x >"é a+b&c%20(1)'?#.txt"; seq 1010 | (cd many; xargs touch)`;
    const run = await target.run({
      defaults: defaults(),
      libraries: ["std"],
      services: {
        make: sh(make, { results: { tree: { type: "file" } } }),
        compare: sh('cd "$BATON_ARGS"; diff -r tree back; sha256sum <large', {
          params: { tree: { type: "file" }, back: { type: "file" }, large: { type: "file" } },
          results: { sum: { stdout: true } },
        }),
      },
      chain: [
        { service: "make" },
        { service: "upload", with: { file: "@tree", destination: "s3://baton/out put", content_type: "text/csv" } },
        { service: "compare", with: { back: "s3://baton/out put", large: "@address + 'large'" } },
      ],
    });
    expect(run.status.results?.address, run.status.message).toBe("s3://baton/out put/");
    expect(run.status.phase, run.status.message).toBe("Succeeded");
    const object = await weed.client.send(new GetObjectCommand({ Bucket: "baton", Key: "out put/large" }));
    const sum = createHash("sha256").update(await object.Body.transformToByteArray());
    expect([`${sum.digest("hex")}  -`, object.ContentType]).toEqual([run.status.results.sum, "text/csv"]);
    expect(object.ETag).toMatch(/-3"$/);
    const { Contents } = await weed.client.send(new ListObjectsV2Command({ Bucket: "baton", Prefix: "out put/é" }));
    expect(Contents.map(({ Key }) => Key)).toEqual(["out put/é a+b&c%20(1)'?#.txt"]);
  });

  test.each([
    ["s3://baton/there", "wrong", "reading s3://baton/there failed: HTTP 403 SignatureDoesNotMatch"],
    ["s3://baton/absent", undefined, "there is nothing at s3://baton/absent"],
    ["s3://absent/a", undefined, "HTTP 404 NoSuchBucket"],
  ])("%s cannot be fetched, and the run says why", async (url, secret, message) => {
    await weed.client.send(new PutObjectCommand({ Bucket: "baton", Key: "there", Body: "x" }));
    const chain = [{ service: "download", with: { url } }];
    const { status } = await target.run({ defaults: defaults(secret), libraries: ["std"], chain });
    expect(status).toMatchObject({ reason: "FetchFailed", message: expect.stringContaining(message) });
  });
});

describe("over HTTPS", () => {
  const keys = folderOf({ a: "", b: "" });
  beforeAll(async () => {
    const key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out certificate";
    await outputOf("openssl", `req -x509 ${key} -subj /CN=test -addext subjectAltName=IP:127.0.0.1`.split(" "), {
      cwd: keys,
    });
  });

  async function serve(answer) {
    const received = [];
    const tls = { key: readFileSync(`${keys}/key`), cert: readFileSync(`${keys}/certificate`) };
    const server = createServer(tls, async (request, response) => {
      received.push({ method: request.method, url: request.url, headers: request.headers, body: await text(request) });
      answer(request, response);
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close().closeAllConnections());
    return { url: `https://127.0.0.1:${(server.address() as AddressInfo).port}`, received };
  }

  async function trusting(variables = {}) {
    const { globalAgent } = await import("node:https");
    globalAgent.options.ca = readFileSync(`${keys}/certificate`);
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value as string);
    onTestFinished(() => {
      globalAgent.options.ca = undefined;
      vi.unstubAllEnvs();
    });
  }

  test("a run starts from one address and ends in another, if it trusts the server", async () => {
    const packed = gzipSync("a,b\n");
    const { url, received } = await serve((_, response) => response.setHeader("content-encoding", "gzip").end(packed));
    const chain = [
      { service: "download", with: { url: `${url}/t%C3%A9.csv.gz?key=hush` } },
      { service: "upload", with: { file: `${url}/other`, destination: `${url}/out/?key=hush` } },
    ];
    const run = await target.run({
      libraries: ["std"],
      chain,
      defaults: defaultsOf({ NODE_EXTRA_CA_CERTS: `${keys}/certificate` }),
    });
    expect(run.status.results, run.status.message).toMatchObject({
      downloaded: { name: "té.csv.gz", sha256: createHash("sha256").update(packed).digest("hex") },
      address: `${url}/out/other`,
    });
    expect(received.at(-1)).toMatchObject({
      method: "PUT",
      url: "/out/other?key=hush",
      headers: { "content-length": `${packed.length}` },
    });
    const { status } = await target.run({ libraries: ["std"], chain });
    expect(status).toMatchObject({
      reason: "FetchFailed",
      message: expect.stringContaining(`GET ${url} failed: self-signed`),
    });
  });

  test.each([
    [{ AUTH_token: "hush\n" }, "authorization", "Bearer hush"],
    [{ AUTH_token: "hush", AUTH_header: "x-api-key" }, "x-api-key", "hush"],
    [{ AUTH_username: "a", AUTH_password: "b" }, "authorization", "Basic YTpi"],
  ])("the Secret %o follows a redirect only within its origin", async (variables, header, value) => {
    await trusting(variables);
    const other = await serve((_, response) => response.writeHead(307, { location: `${first.url}/last` }).end());
    const places = { "/start": "/near", "/near": other.url };
    const first = await serve(({ url }, response) =>
      (places[url] ? response.writeHead(307, { location: places[url] }) : response).end("x"),
    );
    const path = await fromHttps(`${first.url}/start`, folderOf({ a: "", b: "" }), { auth_secret: "s" });
    await toHttps(path, `${first.url}/start`, "text/plain", { auth_secret: "s" });
    const sent = ({ received }) => received.map(({ headers }) => headers[header]);
    expect([sent(first), sent(other)]).toEqual([
      [value, value, undefined, value, value, undefined],
      [undefined, undefined],
    ]);
    expect(first.received.at(-1)).toMatchObject({ method: "PUT", body: "x" });
  });

  test.each([
    [404, {}, "HTTP 404"],
    [302, { location: "http://127.0.0.1:1/hush" }, "it redirects to an address that is not https://"],
    [302, { location: "/hush" }, "it redirects more than 10 times"],
  ])("a failure (%i %o) names the origin, and no more of the address", async (code, headers, why) => {
    await trusting();
    const { url } = await serve((_, response) => response.writeHead(code, headers).end("hush"));
    const fetching = fromHttps(`${url}/hush?key=hush`, folderOf({ a: "", b: "" }), {});
    await expect(fetching).rejects.toMatchObject({ reason: "FetchFailed", message: `GET ${url} failed: ${why}` });
  });
});
