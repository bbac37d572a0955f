import { describe, expect, test } from "vitest";
import { parseJson } from "../../operator/api/json.ts";
import { LABEL } from "../../operator/api/names.ts";
import { ownedBy } from "../../operator/api/resources.ts";
import { useTarget } from "../support/target.ts";

// Run on both targets, this holds the in-memory API server to what the real one does.
const { kube, namespace, apply, fresh, until } = useTarget();

const configMap = (metadata = {}, rest = {}) => apply({ kind: "ConfigMap", metadata, ...rest });
const unserved = { labels: { [LABEL.instance]: "nobody" } };
const workflow = (args = {}, rest = {}) =>
  apply({ kind: "Workflow", metadata: unserved, spec: { args, chain: [{ service: "a" }] }, ...rest });
const conflict = { code: 409, reason: "Conflict" };

describe.concurrent("the API server", () => {
  test("names objects, and refuses taken or invalid names and labels", async () => {
    const { metadata } = await configMap({ generateName: "made-" });
    expect(metadata.name).toMatch(/^made-[a-z0-9]{5}$/);
    expect(metadata.creationTimestamp).toMatch(/T\d\d:\d\d:\d\dZ$/);
    const again = { apiVersion: "v1", kind: "ConfigMap", metadata: { namespace, name: metadata.name } };
    await expect(kube.create("ConfigMap", again)).rejects.toMatchObject({ code: 409, reason: "AlreadyExists" });
    await expect(configMap({ name: "Upper" })).rejects.toMatchObject({ code: 422 });
    await expect(configMap({ labels: { a: "_x" } })).rejects.toMatchObject({ code: 422 });
  });

  test("stores nothing on a dry run", async () => {
    const draft = { apiVersion: "v1", kind: "ConfigMap", metadata: { namespace, name: "dry" } };
    expect((await kube.create("ConfigMap", draft, { dryRun: true })).metadata.name).toBe("dry");
    expect(await kube.get("ConfigMap", namespace, "dry")).toBeUndefined();
  });

  test("keeps spec and status apart, and counts generations of the spec only", async () => {
    const created = await workflow({}, { status: { phase: "Failed" } });
    expect(created.status).toBeUndefined();
    const suspended = { ...created.spec, suspend: true };
    const running = await kube.updateStatus("Workflow", { ...created, spec: suspended, status: { phase: "Running" } });
    expect([running.spec, running.metadata.generation]).toEqual([created.spec, 1]);
    const edited = await kube.update("Workflow", { ...running, spec: suspended, status: { phase: "Failed" } });
    expect([edited.status, edited.metadata.generation]).toEqual([{ phase: "Running" }, 2]);
    const labelled = await kube.patch("Workflow", namespace, created.metadata.name, {
      metadata: { labels: { a: "b" } },
    });
    expect(labelled.metadata.generation).toBe(2);
    expect(BigInt(labelled.metadata.resourceVersion)).toBeGreaterThan(BigInt(edited.metadata.resourceVersion));
  });

  test("gives no new version to a write that changes nothing", async () => {
    const running = await kube.updateStatus("Workflow", { ...(await workflow()), status: { phase: "Running" } });
    expect(await kube.updateStatus("Workflow", running)).toEqual(running);
    expect(await kube.update("Workflow", running)).toEqual(running);
  });

  test("refuses every kind of write from a stale copy or for another UID", async () => {
    const stale = await workflow();
    const { name, resourceVersion } = stale.metadata;
    await kube.patch("Workflow", namespace, name, { spec: { suspend: true } });
    const uid = "00000000-0000-0000-0000-000000000000";
    await expect(kube.update("Workflow", stale)).rejects.toMatchObject(conflict);
    await expect(kube.updateStatus("Workflow", stale)).rejects.toMatchObject(conflict);
    await expect(kube.patch("Workflow", namespace, name, { metadata: { resourceVersion } })).rejects.toMatchObject(
      conflict,
    );
    await expect(kube.patch("Workflow", namespace, name, { metadata: { uid } })).rejects.toMatchObject({ code: 422 });
    await expect(kube.delete("Workflow", namespace, name, { resourceVersion })).rejects.toMatchObject(conflict);
    await expect(kube.delete("Workflow", namespace, name, { uid })).rejects.toMatchObject(conflict);
    await kube.delete("Workflow", namespace, name);
    await kube.delete("Workflow", namespace, name);
    await expect(kube.updateStatus("Workflow", stale)).rejects.toMatchObject({ code: 404 });
  });

  test("sorts keys and keeps only int64, float64 and valid Unicode", async () => {
    const args = parseJson('{"z":9007199254740993,"a":1.0,"m":[null,"\\ud800"],"__proto__":1.50}');
    const { spec } = await fresh(await workflow(args));
    expect(JSON.stringify(spec.args)).toBe('{"__proto__":1.5,"a":1,"m":[null,"\ufffd"],"z":9007199254740993}');
  });

  test("merges patches: null deletes and a list replaces", async () => {
    const holding = (value) => ({ services: { a: { params: { p: { default: value } }, chain: [{ service: "b" }] } } });
    const spec = holding({ keep: 1, drop: 2, list: [1, 2], deep: { a: 1 } });
    const { metadata } = await apply({ kind: "Library", metadata: unserved, spec });
    const patch = { spec: holding({ drop: null, list: [3], deep: { b: 2, c: null } }) };
    const patched = await kube.patch("Library", namespace, metadata.name, patch);
    expect(patched.spec).toEqual(holding({ keep: 1, list: [3], deep: { a: 1, b: 2 } }));
  });

  test("holds ConfigMaps to 1 MiB, and immutable ones to their data", async () => {
    const full = await configMap({}, { immutable: true, data: { a: "x".repeat(2 ** 20) } });
    await expect(configMap({}, { data: { a: "x".repeat(2 ** 20 + 1) } })).rejects.toMatchObject({ code: 422 });
    await expect(kube.update("ConfigMap", { ...full, data: { a: "y" } })).rejects.toMatchObject({ code: 422 });
    const labelled = await kube.patch("ConfigMap", namespace, full.metadata.name, { metadata: { labels: { a: "b" } } });
    expect(labelled.metadata.labels).toEqual({ a: "b" });
  });

  test("selects, and pages through one snapshot", async () => {
    for (const [name, size] of [
      ["page-c", "big"],
      ["page-a", "small"],
      ["page-b", undefined],
    ])
      await configMap({ name, labels: { page: "", size } }, { data: { a: "1" } });
    const names = async (options) =>
      (await kube.list("ConfigMap", { namespace, ...options })).items.map(({ metadata }) => metadata.name);
    expect(await names({ labelSelector: "page,size=big" })).toEqual(["page-c"]);
    expect(await names({ labelSelector: "page,size!=big" })).toEqual(["page-a", "page-b"]);
    expect(await names({ labelSelector: "page,!size" })).toEqual(["page-b"]);
    expect(await names({ fieldSelector: "metadata.name=page-a" })).toEqual(["page-a"]);
    const first = await kube.list("ConfigMap", { namespace, labelSelector: "page", limit: 2, metadataOnly: true });
    expect(first.items.map(({ data }) => data)).toEqual([undefined, undefined]);
    await kube.deleteCollection("ConfigMap", namespace, "page,size");
    expect(await names({ labelSelector: "page", limit: 2, continue: first.continue })).toEqual(["page-c"]);
    expect(await names({ labelSelector: "page" })).toEqual(["page-b"]);
  });

  test("replays changes to a watch, as its selector sees them", async () => {
    const { resourceVersion } = await kube.list("ConfigMap", { namespace, limit: 1 });
    const { name } = (await configMap({ labels: { watched: "yes" } })).metadata;
    await kube.patch("ConfigMap", namespace, name, { data: { a: "1" } });
    for (const watched of ["no", "yes"])
      await kube.patch("ConfigMap", namespace, name, { metadata: { labels: { watched } } });
    await kube.delete("ConfigMap", namespace, name);
    const events = [];
    const scope = { namespace, labelSelector: "watched=yes", resourceVersion, signal: new AbortController().signal };
    for await (const event of kube.watch("ConfigMap", scope))
      if (event.type !== "BOOKMARK" && events.push(event) === 5) break;
    expect(events.map(({ type }) => type)).toEqual(["ADDED", "MODIFIED", "DELETED", "ADDED", "DELETED"]);
    const versions = events.map(({ object }) => Number(object.metadata.resourceVersion));
    expect(versions).toEqual([...new Set(versions)].sort((a, b) => a - b));
  });

  test("collects dependents, also those made after their owner went", async () => {
    const owner = await configMap();
    const child = await configMap({ ownerReferences: ownedBy(owner) });
    const grandchild = await configMap({ ownerReferences: ownedBy(child) });
    const bystander = await configMap({ ownerReferences: ownedBy(await configMap()) });
    await kube.delete("ConfigMap", namespace, owner.metadata.name);
    const late = await configMap({ ownerReferences: ownedBy(owner) });
    for (const { metadata } of [child, grandchild, late])
      await until(async () => !(await kube.get("ConfigMap", namespace, metadata.name)));
    expect(await fresh(bystander)).toEqual(bystander);
  });
});
