import { expect, test } from "vitest";
import { MemoryKube } from "../../../operator/local/memory-kube.ts";

// What the real API server can be made to show is in test/conformance/api-server-*.test.ts.
const draft = (name, rest = {}) => ({
  apiVersion: "v1",
  kind: "ConfigMap",
  metadata: { namespace: "a", name },
  ...rest,
});
const watch = (kube, resourceVersion, signal = new AbortController().signal) =>
  kube.watch("ConfigMap", { resourceVersion, signal })[Symbol.asyncIterator]();

test("no object that a caller holds is the stored one", async () => {
  const kube = new MemoryKube();
  const given = draft("x", { data: { a: "1" } });
  given.metadata.labels = { keep: "yes" };
  const held = [
    given,
    await kube.create("ConfigMap", given),
    await kube.get("ConfigMap", "a", "x"),
    (await kube.list("ConfigMap")).items[0],
    (await watch(kube, "1").next()).value.object,
  ];
  for (const object of held) {
    object.data.a = "changed";
    object.metadata.labels.keep = "no";
  }
  const { items } = await kube.list("ConfigMap", { labelSelector: "keep=yes" });
  expect(items).toMatchObject([{ data: { a: "1" }, metadata: { labels: { keep: "yes" } } }]);
});

test("a watch gets a 410 exactly when a change that it needs has left the history", async () => {
  const kube = new MemoryKube({ historyLength: 2 });
  const versions = [];
  for (const name of "abcd") versions.push((await kube.create("ConfigMap", draft(name))).metadata.resourceVersion);
  await expect(watch(kube, versions[0]).next()).rejects.toMatchObject({ code: 410 });
  expect((await watch(kube, versions[1]).next()).value.object.metadata.name).toBe("c");
});

test("a watch ends when its signal aborts", async () => {
  const stop = new AbortController();
  const waiting = watch(new MemoryKube(), "1", stop.signal).next();
  stop.abort();
  expect((await waiting).done).toBe(true);
});

test("a list spans namespaces unless it names one", async () => {
  const kube = new MemoryKube();
  for (const namespace of "ab") await kube.create("ConfigMap", draft("x", { metadata: { namespace, name: "x" } }));
  expect((await kube.list("ConfigMap")).items).toHaveLength(2);
  expect((await kube.list("ConfigMap", { namespace: "b" })).items).toMatchObject([{ metadata: { namespace: "b" } }]);
});

test("a selector or page that it cannot serve is refused, not ignored", async () => {
  const kube = new MemoryKube();
  await expect(kube.list("Pod", { labelSelector: "a in (b)" })).rejects.toMatchObject({ code: 400 });
  await expect(kube.list("Pod", { fieldSelector: "status.phase=Running" })).rejects.toMatchObject({ code: 400 });
  await expect(kube.list("Pod", { continue: "forgotten" })).rejects.toMatchObject({ code: 410 });
});

test("an object too large for etcd is refused", async () => {
  const huge = {
    kind: "Workflow",
    metadata: { namespace: "a", name: "x" },
    spec: { args: { a: "x".repeat(2 ** 21) } },
  };
  await expect(new MemoryKube().create("Workflow", huge)).rejects.toThrow("too large");
});
