import { type ClientRequest, request } from "node:http";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { useLocalGateway } from "../../jobs/gateway.ts";
import { openTo, python } from "../../jobs/groups.ts";
import { until } from "../../support/until.ts";

const gateway = useLocalGateway();
const send = (method: string, path: string, headers: Record<string, string> = {}, body?: string | Buffer) =>
  gateway.store(method, path, { headers, body });
const textOf = async (path: string) => (await send("GET", path)).text;

test("a feature of Swift that the gateway lacks is refused by name, and changes nothing", async () => {
  await gateway.fill("kept", { o: "before" });
  const requests = [
    ...["x-object-manifest", "x-static-large-object", "content-range", "x-symlink-target", "x-delete-after"]
      .concat("x-delete-at", "x-detect-content-type", "x-zerovm-source")
      .map((name) => ["PUT", "kept/o", name]),
    ...["x-container-read", "x-container-write", "x-versions-location", "x-history-location", "x-versions-enabled"]
      .concat("x-container-sync-to", "x-storage-policy", "x-container-meta-quota-bytes", "if-none-match", "x-copy-from")
      .map((name) => ["PUT", "unmade", name]),
    ["DELETE", "kept/o", "x-if-delete-at"],
    ["PUT", "kept/o?multipart-manifest=put"],
    ["PUT", "kept/o?extract-archive=tar"],
    ["PUT", "unmade?extract-archive=tar"],
    ["DELETE", "kept/o?version-id=1"],
    ["DELETE", "kept/o?multipart-manifest=delete"],
    ["POST", "?bulk-delete"],
    ["GET", "kept?versions"],
    ["GET", "kept/o?part-number=2"],
  ];
  for (const [method = "", path = "", header] of requests) {
    const { status, text } = await send(method, path, header ? { [header]: "1" } : {});
    const name = header ?? /\?([^=]+)/.exec(path)?.[1];
    expect([path, status, text]).toEqual([path, 400, expect.stringContaining(`${name} is not supported: `)]);
  }
  expect(await textOf("kept/o?multipart-manifest=get")).toBe("before");
  expect((await send("GET", "unmade")).status).toBe(404);
  expect((await send("POST", "kept", { "x-container-read": "" })).status).toBe(204);
});

test("X-Copy-From and COPY copy an object's bytes, type, headers and metadata", async () => {
  await gateway.fill("copies");
  const kept = { "content-type": "text/csv", "content-encoding": "gzip", "content-disposition": "attachment" };
  await send(
    "PUT",
    "copies/%C3%A9%20%25",
    { ...kept, "x-object-meta-a": "1", "x-object-meta-b": "1" },
    gzipSync("1,2"),
  );
  expect(
    (await send("PUT", "copies/put", { "x-copy-from": "/copies/%C3%A9%20%25", "x-object-meta-b": "2" })).status,
  ).toBe(201);
  const copy = await send("GET", "copies/put");
  expect(copy.text).toBe("1,2");
  expect(Object.fromEntries(copy.headers)).toMatchObject({ ...kept, "x-object-meta-a": "1", "x-object-meta-b": "2" });

  expect((await send("COPY", "copies/put", { destination: "copies/fresh", "x-fresh-metadata": "True" })).status).toBe(
    201,
  );
  const { headers } = await send("HEAD", "copies/fresh");
  expect(["etag", "x-object-meta-a"].map((name) => headers.get(name))).toEqual([copy.headers.get("etag"), null]);

  const refusals = [
    await send("PUT", "copies/put", { "x-copy-from": "copies/none" }),
    await send("PUT", "copies/put", { "x-copy-from": "copies" }),
    await send("PUT", "copies/put", { "x-copy-from": "" }),
    await send("PUT", "copies/put", { "x-copy-from": "copies/fresh" }, "a body"),
    await send("PUT", "copies/put", { "x-copy-from": "copies/fresh", range: "bytes=0-0" }),
    await send("PUT", "copies/put", { "x-copy-from": "copies/fresh", "x-copy-from-account": "other" }),
    await send("COPY", "copies/fresh", { destination: "copies/put", "destination-account": "other" }),
  ];
  expect(refusals.map(({ status }) => status)).toEqual([404, 400, 400, 400, 400, 403, 403]);
  expect(await textOf("copies/put")).toBe("1,2");
});

test("conditions hold for writes and deletions, even when they race", async () => {
  await gateway.fill("if");
  const race = async (headers: Record<string, string>, bodies: string[]) => {
    const statuses = (await Promise.all(bodies.map((body) => send("PUT", "if/o", headers, body)))).map((r) => r.status);
    expect(statuses.toSorted()).toEqual([201, 412, 412]);
    expect(await textOf("if/o")).toBe(bodies[statuses.indexOf(201)]);
    return (await send("HEAD", "if/o")).headers.get("etag") ?? "";
  };
  expect((await send("PUT", "if/o", { "if-match": "*" })).status).toBe(412);
  const first = await race({ "if-none-match": "*" }, ["a", "b", "c"]);
  const second = await race({ "if-match": `"other", "${first}"` }, ["d", "e", "f"]);
  const deletions = [
    { "if-match": first },
    { "if-unmodified-since": new Date(0).toUTCString() },
    { "if-match": second },
  ];
  const statuses = [];
  for (const headers of deletions) statuses.push((await send("DELETE", "if/o", headers)).status);
  expect(statuses).toEqual([412, 412, 204]);
});

test("a read obeys its conditions and its range", async () => {
  await gateway.fill("ranges", { o: "0123456789" });
  const { etag = "", "last-modified": modified = "" } = Object.fromEntries((await send("GET", "ranges/o")).headers);
  const cases: [Record<string, string>, number, string?][] = [
    [{ "if-none-match": etag }, 304, ""],
    [{ "if-none-match": "other", "if-modified-since": modified }, 200],
    [{ "if-modified-since": modified }, 304, ""],
    [{ "if-modified-since": new Date(0).toUTCString() }, 200],
    [{ "if-match": "other" }, 412],
    [{ "if-unmodified-since": modified }, 200],
    [{ range: "bytes=2-4" }, 206, "234"],
    [{ range: "bytes=8-99", "if-range": etag }, 206, "89"],
    [{ range: "bytes=7-", "if-range": modified }, 206, "789"],
    [{ range: "bytes=-2" }, 206, "89"],
    [{ range: "bytes=7-", "if-range": '"other"' }, 200, "0123456789"],
    [{ range: "bytes=10-" }, 416, ""],
    [{ range: "bytes=0-1,4-5" }, 400],
  ];
  for (const [headers, status, text = expect.any(String)] of cases) {
    const reply = await send("GET", "ranges/o", headers);
    expect([headers, reply.status, reply.text]).toEqual([headers, status, text]);
  }
  expect((await send("GET", "ranges/o", { range: "bytes=-2" })).headers.get("content-range")).toBe("bytes 8-9/10");
});

test("a listing takes all of Swift's parameters, and an account counts its containers", async () => {
  await gateway.fill("tree", { a: "", "d/": "", "d/1": "", "d/e/": "", "d/e/2": "", "f/3": "", z: "" });
  const listings = {
    "end_marker=d/1": "a d/",
    "reverse=on&marker=f/3&end_marker=d/1": "d/e/2 d/e/",
    "delimiter=/": "a d/ f/ z",
    "delimiter=/&marker=d/&limit=1": "f/",
    "delimiter=/&reverse=true": "z f/ d/ a",
    "delimiter=/&prefix=d/": "d/ d/1 d/e/",
    "path=d": "d/1 d/e/",
    "path=": "a d/ z",
  };
  for (const [query, names] of Object.entries(listings)) {
    expect([query, (await textOf(`tree?${query}`)).trim().replaceAll("\n", " ")]).toEqual([query, names]);
  }
  expect(JSON.parse(await textOf("tree?format=json&delimiter=/&prefix=f"))).toEqual([{ subdir: "f/" }]);
  expect((await send("GET", "tree?format=xml")).status).toBe(400);
  const { headers, text } = await send("GET", "");
  expect(headers.get("x-account-container-count")).toBe(String(text.trim().split("\n").length));
});

test("stalled anonymous uploads leave the owner's share alone", async () => {
  await gateway.fill("public", { app: JSON.stringify([python("app", "")]) }, openTo("public/app"));
  const uploads: ClientRequest[] = [];
  onTestFinished(() => uploads.forEach((upload) => void upload.destroy()));
  let refused = 0;
  for (let count = 0; count < 50; count++) {
    const upload = request(`${gateway.api}/public`, { method: "POST", headers: { "content-length": 700_000 } });
    uploads.push(upload.on("error", () => {}).on("response", ({ statusCode }) => statusCode === 429 && refused++));
    await new Promise((resolve) => upload.write(Buffer.alloc(699_999), resolve));
  }
  await until(() => refused > 0);
  expect((await send("PUT", "public/mine", {}, Buffer.alloc(700_000))).status).toBe(201);
});
