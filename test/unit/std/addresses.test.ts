import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, truncateSync } from "node:fs";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { parseS3 } from "../../../operator/std-scripts/addresses/bucket.ts";
import download from "../../../operator/std-scripts/download.ts";
import upload from "../../../operator/std-scripts/upload.ts";
import { serve } from "../../support/http-server.ts";
import { useFolders } from "../cli/files.ts";

vi.mock("node:timers/promises", () => ({ setTimeout: async () => {} }));

const folderOf = useFolders();
const stub = (variables) => Object.entries(variables).map(([name, value]) => vi.stubEnv(name, value as string));
const KEYS = { AUTH_AWS_ACCESS_KEY_ID: "id\n", AUTH_AWS_SECRET_ACCESS_KEY: "secret\n" };

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
  stub({ BATON_FILES: folderOf({ "a/.keep": "", "a/b/.keep": "" }).replace(/\/?$/, "/a") });
});
afterEach(() => vi.unstubAllEnvs());

async function s3(answer: Parameters<typeof serve>[0], variables = {}) {
  const server = await serve(answer);
  stub({ AUTH_AWS_ENDPOINT_URL: server.url, ...variables });
  return server;
}

const fetched = async (url: string) => ((await download({ url })) as { downloaded: string }).downloaded;
const error = (code: string) => `<Error><Code>${code}</Code><Message>signature</Message></Error>`;
const listing = (keys: string[], more = "") =>
  `<ListBucketResult>${more}${keys.map((key) => `<Contents><Key>${key}</Key></Contents>`).join("")}</ListBucketResult>`;

test.each([
  ["s3://orders/a b+é?#%2F", {}, "https://orders.s3.us-east-1.amazonaws.com/a%20b%2B%C3%A9%3F%23%252F"],
  ["s3://example.com/a//b", { AWS_REGION: "cn-north-1" }, "https://s3.cn-north-1.amazonaws.com.cn/example.com/a//b"],
  ["s3://orders/a", { AUTH_AWS_ENDPOINT_URL: "http://store:9000/\n" }, "http://store:9000/orders/a"],
])("%s has its URL", (address, variables, url) => {
  stub(variables);
  const { bucket, key } = parseS3(address);
  expect(bucket.urlOf(key).href).toBe(url);
});

test.each([
  ["s3://id:secret@orders/a", {}, /^an s3:\/\/ address must begin with a bucket's name, as in \S+$/],
  ["s3://orders/a/../b", {}, /has \. or \.\. as a part/],
  ["s3://orders/a", { AUTH_AWS_REGION: "a.example.com/" }, /AWS_REGION is not/],
  ["s3://orders/a", { AUTH_AWS_ENDPOINT_URL: "store:9000" }, /AWS_ENDPOINT_URL must be/],
  ["s3://orders/a", { AUTH_AWS_ACCESS_KEY_ID: "id" }, /needs both/],
  ["s3://orders/a", { ...KEYS, AUTH_AWS_SESSION_TOKEN: "a\nb" }, /a character that no key has$/],
  ["https://me:secret@127.0.0.1/a", {}, /^an address cannot hold a user or password; put them in a Secret$/],
])("%s with %o is refused before any request", async (url, variables, message) => {
  const { received } = await s3((_, response) => response.end(), variables);
  await expect(fetched(url)).rejects.toThrow(message);
  expect(received).toEqual([]);
});

test("a Secret with no key that Baton knows is named", async () => {
  stub({ AUTH_accessKey: "id" });
  await expect(download({ url: "s3://!", auth_secret: "keys" })).rejects.toThrow("Secret keys has none of the keys");
});

test.each([
  [403, "AccessDenied", 1],
  [404, "NoSuchBucket", 1],
  [503, "SlowDown", 6],
])("HTTP %i %s is named by its code alone, after %i tries", async (status, code, tries) => {
  const { received } = await s3((_, response) => response.writeHead(status).end(error(code)), KEYS);
  const message = `reading s3://orders/a failed: HTTP ${status} ${code}`;
  await expect(fetched("s3://orders/a")).rejects.toMatchObject({ reason: "FetchFailed", message });
  expect(received).toHaveLength(tries);
});

test.each([
  ["goes on where it was", '"1"', "abcdef", [undefined, "bytes=3-"]],
  ["starts again if the object has changed", '"2"', "uvwxyz", [undefined, "bytes=3-", undefined]],
])("a broken download %s", async (_, etag, now, ranges) => {
  const { received } = await s3(({ headers }, response) => {
    if (received.length === 1) {
      response.writeHead(200, { etag: '"1"', "content-length": 6 }).write("abc");
      const hasArrived = () => readdirSync(process.env.BATON_FILES, { recursive: true, withFileTypes: true });
      const isWritten = () =>
        hasArrived().some((file) => file.name === "o" && readFileSync(`${file.parentPath}/o`).length);
      void vi.waitUntil(isWritten, { timeout: 30_000, interval: 5 }).then(() => response.destroy());
    } else if (headers.range) response.writeHead(206, { etag, "content-range": "bytes 3-5/6" }).end(now.slice(3));
    else response.writeHead(200, { etag }).end(now);
  });
  expect(readFileSync(await fetched("s3://orders/o"), "utf8")).toBe(now);
  expect(received.map(({ headers }) => headers.range)).toEqual(ranges);
});

test("a bucket in another region is signed for there", async () => {
  const { received } = await s3(({ headers }, response) => {
    const isRight = headers.authorization.includes("/eu-west-1/s3/");
    response.writeHead(isRight ? 200 : 400, { "x-amz-bucket-region": "eu-west-1" }).end("x");
  }, KEYS);
  await fetched("s3://orders/a");
  expect(received.map(({ headers }) => /=id\/\d+\/([^/]+)/.exec(headers.authorization)[1])).toEqual([
    "us-east-1",
    "eu-west-1",
  ]);
});

test.each([
  ["a folder, if keys are under it", 200, listing(["d/a"]), true],
  ["a file, if none are", 200, listing([]), false],
  ["a file, if the list is refused", 403, error("AccessDenied"), false],
])("what reads as an empty object is %s", async (_, status, list, isFolder) => {
  await s3(({ url }, response) => (url.includes("prefix") ? response.writeHead(status).end(list) : response.end()));
  expect(statSync(await fetched("s3://orders/d")).isDirectory()).toBe(isFolder);
});

test("a folder is listed page by page, whether or not the store escapes keys", async () => {
  await s3(({ url }, response) => {
    const query = new URL(url, "http://store").searchParams;
    const first = "<EncodingType>url</EncodingType><NextContinuationToken>a+b&amp;=</NextContinuationToken>";
    if (!query.has("prefix")) response.end(url);
    else if (query.get("continuation-token") === "a+b&=") response.end(listing(["d/c+&amp;&#x27;"]));
    else response.end(listing(["d/", "d/a+%2B%C3%A9", "d/empty/"], first));
  });
  const folder = await fetched("s3://orders/d/");
  expect(readdirSync(folder).sort()).toEqual(["a +é", "c+&'", "empty"]);
  expect(readFileSync(`${folder}/a +é`, "utf8")).toBe("/orders/d/a%20%2B%C3%A9");
});

test.each([
  [listing(["d/../../out"]), "FileUnsafe"],
  [listing(["d//out"]), "FileUnsafe"],
  [listing(["other"]), "FileUnsafe"],
  [listing([]), "FetchFailed"],
  [listing(["d/a"], "<IsTruncated>true</IsTruncated>"), "FetchFailed"],
  [listing(["d/a", "d/a/b"]), "FetchFailed"],
  ["<html></html>", "FetchFailed"],
])("the list %s is no folder", async (list, reason) => {
  await s3(({ url }, response) => response.end(url.includes("prefix") ? list : "x"));
  await expect(fetched("s3://orders/d/")).rejects.toMatchObject({ reason });
});

test.each([
  ["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ENDPOINT_URL_STS", { AWS_ROLE_ARN: "arn:aws:iam::1:role/r" }],
  ["AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_FULL_URI", {}],
])("the token in %s is traded for keys, which are renewed before they expire", async (file, address, variables) => {
  const issuer = await serve(({ body }, response) => {
    const Expiration = new Date(Date.now() + (issuer.received.length === 1 ? 1000 : 3_600_000)).toISOString();
    const keys = {
      AccessKeyId: "id",
      SecretAccessKey: "s",
      Expiration,
      [body ? "SessionToken" : "Token"]: `t${issuer.received.length}`,
    };
    const xml = Object.entries(keys).map(([name, value]) => `<${name}>${value}</${name}>`);
    response.end(body ? xml.join("\n") : JSON.stringify(keys));
  });
  const { received } = await s3(
    ({ url }, response) => response.end(url.includes("prefix") ? listing(["a", "b"]) : ""),
    {
      ...variables,
      [file]: `${folderOf({ token: "of-the-account\n", other: "" })}/token`,
      [address]: issuer.url,
    },
  );
  await fetched("s3://orders");
  expect(received.map(({ headers }) => headers["x-amz-security-token"])).toEqual(["t1", "t2", "t2"]);
  const [{ headers, body }] = issuer.received;
  expect(headers.authorization ?? new URLSearchParams(body).get("WebIdentityToken")).toBe("of-the-account");
});

const copy = (file: string, destination: string) => upload({ file, destination, content_type: "text/plain" });

test("an upload in parts that ends in an error, even under the status 200, is aborted", async () => {
  const file = `${folderOf({ large: "", other: "" })}/large`;
  truncateSync(file, 16 * 2 ** 20 + 1);
  const { received } = await s3(({ method, url }, response) => {
    if (url.endsWith("uploads=")) response.end("<UploadId>u/1</UploadId>");
    else response.setHeader("etag", '"e"').end(method === "POST" ? ` ${error("InternalError")}` : "");
  });
  await expect(copy(file, "s3://orders/out/")).rejects.toThrow("writing s3://orders/out/large failed: InternalError");
  expect(received.at(-1)).toMatchObject({ method: "DELETE", url: "/orders/out/large?uploadId=u%2F1" });
});

test("a folder with a link that S3 cannot keep is refused before any of it is sent", async () => {
  const folder = folderOf({ a: "", b: "" });
  mkdirSync(`${folder}/c`);
  symlinkSync("c", `${folder}/link`);
  const { received } = await s3((_, response) => response.end());
  await expect(copy(folder, "s3://orders/out")).rejects.toThrow("link is a link that leads to no file");
  expect(received).toEqual([]);
});
