import * as fc from "fast-check";
import nock from "nock";
import { describe, expect, it } from "vitest";
import { nestingOf, parseJson } from "../../../operator/api/json.ts";
import { isAlreadyExists, isConflict } from "../../../operator/kube/port.ts";
import { linesOf } from "../../../operator/kube/wire.ts";
import { event, listOf, open, SERVER, status, TASKS, task, useNock } from "./harness.ts";

useNock();

const watching = () => ({ namespace: "team", resourceVersion: "1", signal: new AbortController().signal });

describe("what is sent", () => {
  it("creates strictly, with the user's token, and reports the request", async () => {
    nock(SERVER, { reqheaders: { authorization: "Bearer secret" } })
      .post(`${TASKS}?fieldValidation=Strict&dryRun=All`, task("a", 1))
      .reply(201, task("a", 1));
    const { kube, requests } = open();
    expect(await kube.create("Task", task("a", 1), { dryRun: true })).toEqual(task("a", 1));
    expect(requests).toEqual([{ verb: "create", kind: "Task", code: 201, seconds: 0 }]);
  });

  it("keeps the fields that the client's models would drop", async () => {
    const policy = { metadata: { name: "p", namespace: "team" }, spec: { ingress: [{ from: [{ podSelector: {} }] }] } };
    nock(SERVER)
      .post("/apis/networking.k8s.io/v1/namespaces/team/networkpolicies", policy)
      .query(true)
      .reply(201, policy);
    expect((await open().kube.create("NetworkPolicy", policy)).spec).toEqual(policy.spec);
  });

  it("creates a review outside any namespace", async () => {
    nock(SERVER)
      .post("/apis/authentication.k8s.io/v1/tokenreviews")
      .query(true)
      .reply(201, { status: { user: {} } });
    expect((await open().kube.create("TokenReview", { metadata: {} })).status).toEqual({ user: {} });
  });

  it("updates a status without sending the spec or annotations", async () => {
    const { spec: _, ...least } = task("a", 1, { status: { phase: "Running" } });
    const whole = { ...least, spec: { service: "greet" }, metadata: { ...least.metadata, annotations: { big: "x" } } };
    nock(SERVER).put(`${TASKS}/a/status`, least).reply(200, whole);
    expect(await open().kube.updateStatus("Task", whole)).toEqual(whole);
  });

  it("patches by merging and deletes with preconditions", async () => {
    const server = nock(SERVER)
      .patch(`${TASKS}/a`, '{"spec":{"cancel":null}}', {
        reqheaders: { "content-type": "application/merge-patch+json" },
      })
      .reply(200, task("a", 2))
      .delete(`${TASKS}/a`, (body) => body.propagationPolicy === "Background" && body.preconditions.uid === "u")
      .reply(404, status(404, "NotFound"));
    const { kube } = open();
    await kube.patch("Task", "team", "a", { spec: { cancel: null } });
    await kube.delete("Task", "team", "a", { uid: "u" });
    server.done();
  });

  it("escapes names and selectors", async () => {
    nock(SERVER).get(`${TASKS}/a%3Fwatch%3D1%23`).reply(200, task("a", 1));
    nock(SERVER).get(TASKS).query({ labelSelector: "a=b&c,!d" }).reply(200, listOf(1, null));
    const { kube } = open();
    expect(await kube.get("Task", "team", "a?watch=1#")).toBeDefined();
    expect((await kube.list("Task", { namespace: "team", labelSelector: "a=b&c,!d" })).items).toEqual([]);
  });

  it.each(["", ".", "..", "a/status", "a%2Fstatus"])("sends nothing for the name %j", async (name) => {
    const { kube, requests } = open();
    expect(await kube.get("Task", "team", name)).toBeUndefined();
    await kube.delete("Task", "team", name);
    await expect(kube.list("Task", { namespace: name })).rejects.toThrow("No namespace can have the name");
    expect(requests).toEqual([]);
  });

  it("refuses to delete a collection without a selector", async () => {
    await expect(open().kube.deleteCollection("Pod", "team", " ")).rejects.toThrow("would delete every Pod");
  });
});

describe("what comes back", () => {
  it("loses no digit in an object, a list or a watch", async () => {
    const spec = '{"args":{"n":9007199254740993,"x":1.0}}';
    const object = JSON.stringify(task("a", 2, { spec: parseJson(spec) }));
    nock(SERVER)
      .put(`${TASKS}/a`, () => true)
      .reply(200, (request) => request.text())
      .get(TASKS)
      .reply(200, `{"metadata":{},"items":[${object}]}`)
      .get(TASKS)
      .query(true)
      .reply(200, `{"type":"ADDED","object":${object}}\n`);
    const { kube } = open();
    const updated = await kube.update("Task", parseJson(object));
    const [listed] = (await kube.list("Task", { namespace: "team" })).items;
    const [watched] = await Array.fromAsync(kube.watch("Task", watching()));
    expect([updated, listed, watched.object].map((got) => JSON.stringify(got.spec))).toEqual([spec, spec, spec]);
  });

  it("gives items their kind and drops managedFields", async () => {
    nock(SERVER, { reqheaders: { accept: /as=PartialObjectMetadataList/ } })
      .get("/api/v1/configmaps")
      .reply(200, listOf(3, [{ kind: "PartialObjectMetadata", metadata: { name: "a", managedFields: [{}] } }], ""));
    expect(await open().kube.list("ConfigMap", { metadataOnly: true })).toEqual({
      resourceVersion: "3",
      items: [{ apiVersion: "v1", kind: "ConfigMap", metadata: { name: "a" } }],
    });
  });

  it("reads a list that holds an object nested too deep for the stack", async () => {
    const deep = `{"metadata":{"name":"deep"},"spec":${"[".repeat(9000)}"]\\"["${"]".repeat(9000)},"after":1}`;
    const other = '{"metadata":{"name":"other"},"spec":9007199254740993}';
    nock(SERVER).get(TASKS).reply(200, `{"metadata":{},"items":[${deep},${other}]}`);
    const { items } = await open().kube.list("Task", { namespace: "team" });
    expect(nestingOf(JSON.stringify(items[0].spec))).toBeGreaterThan(400);
    expect(items[0].after).toBe(1);
    expect(JSON.stringify(items[1].spec)).toBe("9007199254740993");
  });

  it("tells refusals apart", async () => {
    const server = nock(SERVER);
    server.post(TASKS).query(true).reply(409, status(409, "AlreadyExists"));
    server.put(`${TASKS}/a`).reply(409, status(409, "Conflict"));
    server.get(`${TASKS}/a`).reply(403, "<h1>Blocked</h1>");
    server.get(`${TASKS}/a`).reply(200, "<h1>Log in</h1>");
    server.get(TASKS).reply(404, "404 page not found\n");
    const { kube } = open();
    await expect(kube.create("Task", task("a", 1))).rejects.toSatisfy(isAlreadyExists);
    await expect(kube.update("Task", task("a", 1))).rejects.toSatisfy(isConflict);
    await expect(kube.get("Task", "team", "a")).rejects.toMatchObject({ code: 403, message: "<h1>Blocked</h1>" });
    await expect(kube.get("Task", "team", "a")).rejects.toThrow('is not JSON: "<h1>Log in</h1>"');
    await expect(kube.list("Task", { namespace: "team" })).rejects.toThrow("Are Baton's CRDs installed?");
  });

  it("throws the error that ends a watch", async () => {
    nock(SERVER)
      .get(TASKS)
      .query({ watch: true, allowWatchBookmarks: true, timeoutSeconds: 30, resourceVersion: "1" })
      .reply(200, event("ERROR", status(410, "Expired")));
    await expect(Array.fromAsync(open().kube.watch("Task", watching()))).rejects.toMatchObject({ code: 410 });
  });

  it("finds the same lines wherever a stream is cut", async () => {
    const line = fc.string({ unit: "grapheme" }).map((text) => JSON.stringify(text));
    const property = fc.asyncProperty(fc.array(line), fc.integer({ min: 1, max: 9 }), async (lines, size) => {
      const bytes = Buffer.from(`${lines.map((text) => `${text}\n`).join("")}{"unfinished`);
      async function* chunks() {
        for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
      }
      expect(await Array.fromAsync(linesOf(chunks()))).toEqual(lines);
    });
    await fc.assert(property, { seed: 1 });
  });
});
