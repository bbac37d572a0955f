import { randomBytes } from "node:crypto";
import { request } from "node:http";
import { describe, expect, test } from "vitest";
import { useLocalGateway } from "../../jobs/gateway.ts";
import { openTo, python } from "../../jobs/groups.ts";

const gateway = useLocalGateway();

/** Unlike fetch, this sends any header, and no length unless told. */
const statusOf = (method: string, url: string, headers: Record<string, string>, body?: Buffer) =>
  new Promise((resolve, reject) => {
    const sent = request(url, { method, headers }, (response) => resolve(response.resume().statusCode));
    if (body) sent.write(body);
    sent.on("error", reject).end();
  });

test("an object comes back as it was put, whatever its name, type and bytes", async () => {
  const [name, body] = ["Dir/é ?#%/__proto__", randomBytes(700_000)];
  const path = `Box%20%C3%BC/${encodeURIComponent(name)}`;
  expect((await gateway.store("PUT", path, { body })).status).toBe(404);
  await gateway.fill("Box%20%C3%BC");
  const headers = { "content-type": "application/json", "x-object-meta-constructor": "Zo\xc3\xab" };
  const put = await gateway.store("PUT", path, { headers, body });
  const got = await gateway.store("GET", path);
  expect(got.bytes.equals(body)).toBe(true);
  expect(Object.fromEntries(got.headers)).toMatchObject({ ...headers, etag: put.headers.get("etag") });
  expect((await gateway.store("HEAD", path)).headers.get("content-length")).toBe("700000");
  expect(JSON.parse((await gateway.store("GET", "?format=json&prefix=Box")).text)).toEqual([
    { name: "Box ü", count: 1, bytes: 700_000 },
  ]);
  const deletions = ["Box%20%C3%BC", path, path, "Box%20%C3%BC"];
  const statuses = [];
  for (const each of deletions) statuses.push((await gateway.store("DELETE", each)).status);
  expect(statuses).toEqual([409, 204, 404, 204]);
});

test("a listing is sorted, and can be paged", async () => {
  await gateway.fill("list", { b: "", a2: "", a1: "x", C: "" });
  expect((await gateway.store("GET", "list")).text).toBe("C\na1\na2\nb\n");
  expect((await gateway.store("GET", "list?marker=a1&limit=1")).text).toBe("a2\n");
  expect((await gateway.store("GET", "list?prefix=z")).status).toBe(204);
  const [row] = JSON.parse((await gateway.store("GET", "list?format=json&prefix=a")).text);
  expect(row).toMatchObject({ name: "a1", bytes: 1, hash: "9dd4e461268c8034f5c8564e155c67a6" });
});

test("format 1 stays readable, and a newer one is refused by name", async () => {
  const name = "baton-object-7152912c931818957ac5860b7c8d7f6ad30643fe";
  const entry = `{"container":"old","object":"note","contentType":"text/plain","meta":{},"bytes":2,"etag":"49f68a5c8493ec2c0bf489821c21fc3b","modifiedAt":"2026-01-01T00:00:00.000Z"}`;
  const labels = { "baton.dev/role": "object", "baton.dev/container": "cba06b5736faf67e54b07b561eae94395e774c51" };
  const metadata = {
    name,
    namespace: "local",
    labels,
    annotations: { "baton.dev/format": "1", "baton.dev/entry": entry },
  };
  await gateway.kube.create("ConfigMap", {
    apiVersion: "v1",
    kind: "ConfigMap",
    metadata,
    binaryData: { content: "aGk=" },
  });
  await gateway.fill("old");
  expect([(await gateway.store("GET", "old")).text, (await gateway.store("GET", "old/note")).text]).toEqual([
    "note\n",
    "hi",
  ]);
  await gateway.kube.patch("ConfigMap", "local", name, { metadata: { annotations: { "baton.dev/format": "2" } } });
  expect(await gateway.store("GET", "old/note")).toMatchObject({ status: 500, text: expect.stringContaining(name) });
  expect((await gateway.store("DELETE", "old/note")).status).toBe(204);
});

test("bad requests are refused with their cause, and start no run", async () => {
  await gateway.fill("bad");
  const json = { headers: { "content-type": "application/json" } };
  const refusals = [
    [await gateway.store("PUT", "bad/big", { body: Buffer.alloc(700_001) }), 413, "700,000"],
    [await gateway.store("PUT", `bad/${"n".repeat(257)}`), 400, "1 to 256 bytes"],
    [await gateway.store("PUT", "bad/a%0Ab"), 400, "control characters"],
    [await gateway.store("PUT", "bad/%ff"), 400, "%ff"],
    [await gateway.store("PUT", "bad/x", { headers: { etag: "0" }, body: "x" }), 400, "MD5"],
    [await gateway.store("PUT", "bad/x", { headers: { "x-object-meta-a": "x".repeat(5000) } }), 413, "metadata"],
    [await gateway.store("POST", "bad", { headers: { "x-container-meta-zerovm-suid": "alice" } }), 400, ".r:*"],
    [await gateway.store("POST", "bad", { headers: openTo("bad") }), 400, "names a container"],
    [await gateway.store("POST", "none"), 404, "no container none"],
    [await gateway.store("POST", ""), 405, "X-Zerovm-Execute"],
    [await gateway.request("GET", `${gateway.origin}/v1/other`), 404, "other is not served"],
    [await gateway.visit("GET", "bad"), 404, "no app is bound"],
    [await gateway.execute("{", json), 422, "not JSON"],
    [await gateway.execute("print(1)"), 400, "#!file://"],
    [await gateway.execute([python("a", "", [], { connect: ["a"] })]), 400, "cycle"],
    [await gateway.execute("", { headers: { "x-zerovm-source": "swift://~/bad/none" } }), 404, "bad/none"],
    [await gateway.execute("", { headers: { "x-zerovm-execute": "open/1.0" } }), 400, "1.0 or api/1.0"],
  ] as const;
  for (const [reply, status, cause] of refusals) {
    expect([reply.status, reply.text]).toEqual([status, expect.stringContaining(cause)]);
  }
  expect(await statusOf("PUT", `${gateway.v1}/bad/chunked`, {}, Buffer.alloc(700_001))).toBe(413);
  expect((await gateway.store("GET", "bad")).status).toBe(204);
  expect((await gateway.kube.list("Workflow")).items).toEqual([]);
});

test.each([
  [{}, 200],
  [{ "sec-fetch-site": "none" }, 200],
  [{ host: "rebound.example" }, 403],
  [{ origin: "http://127.0.0.1:1" }, 403],
  [{ origin: "null" }, 403],
  [{ "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" }, 403],
  [{ "sec-fetch-site": "same-origin" }, 403],
])("the local gateway answers a request with %j with %i", async (headers, status) => {
  expect(await statusOf("GET", `${gateway.v1}?format=json`, headers)).toBe(status);
});

describe("a full account", () => {
  const small = useLocalGateway({ gateway: { maxStoredBytes: 50_000 } });

  test("refuses what does not fit, even when uploads race, and still takes a replacement", async () => {
    await small.fill("box");
    const put = (name: number) => small.store("PUT", `box/${name}`, { body: Buffer.alloc(18_000) });
    const statuses = (await Promise.all([0, 1, 2, 3].map(put))).map(({ status }) => status);
    expect(statuses.toSorted()).toEqual([201, 201, 507, 507]);
    expect((await put(statuses.indexOf(201))).status).toBe(201);
    expect((await small.store("PUT", "another")).status).toBe(507);
  });
});
