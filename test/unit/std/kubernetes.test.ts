// What is hard to cause on a cluster. test/e2e/std.test.ts runs the same scripts against a real API server.
import { mkdirSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { parseCondition } from "../../../operator/std-scripts/conditions.ts";
import { connect } from "../../../operator/std-scripts/connection.ts";
import apply from "../../../operator/std-scripts/kubernetes-apply.ts";
import remove from "../../../operator/std-scripts/kubernetes-delete.ts";
import get from "../../../operator/std-scripts/kubernetes-get.ts";
import patch from "../../../operator/std-scripts/kubernetes-patch.ts";
import { manifestObjects } from "../../../operator/std-scripts/manifest-objects.ts";
import { inScratchFolder } from "../../manual/follow.ts";
import { serve } from "../../support/http-server.ts";

vi.mock("../../../operator/std-scripts/connection.ts");
vi.mock("node:timers/promises", () => ({ setTimeout: async () => {} }));
vi.spyOn(console, "log").mockImplementation(() => {});

const resources = [
  { name: "pods/status", kind: "Pod", namespaced: true },
  { name: "pods", kind: "Pod", namespaced: true },
];
const pod = (more = {}, uid = "1") => ({ apiVersion: "v1", kind: "Pod", metadata: { name: "a", uid }, ...more });
const named = { api_version: "v1", kind: "Pod", name: "a", wait_timeout: "1m" };

/** Gives these answers in turn: an object, a status code, or 0 to hang up. Returns the requests, less discovery. */
async function apiAnswering(...answers) {
  const { port, received } = await serve(({ url }, response) => {
    const answer = url === "/api/v1" ? { resources } : answers.shift();
    if (answer === 0) response.destroy();
    else if (typeof answer === "number") response.writeHead(answer).end(`{"message":"said ${answer}"}`);
    else response.end(JSON.stringify(answer));
  });
  const open = (options) => request({ ...options, host: "127.0.0.1", port });
  vi.mocked(connect).mockResolvedValue({ namespace: "n", open, close() {} });
  return () => received.flatMap(({ method, url }) => (url === "/api/v1" ? [] : `${method} ${url.split("?")[0]}`));
}

test("a wait outlasts an API server that is away, but not a refusal or the object's deletion", async () => {
  const running = pod({ status: { phase: "Running" } });
  const wait_for = ".status.phase=Running";
  await apiAnswering(404, pod(), ...Array(8).fill(0), 503, 429, running);
  expect(await get({ ...named, wait_for })).toEqual({ object: running });
  await apiAnswering(pod(), 403);
  await expect(get({ ...named, wait_for })).rejects.toThrow("said 403");
  await apiAnswering(pod(), pod(), 404);
  await expect(apply({ ...named, manifest: pod(), wait_for })).rejects.toThrow(
    "Pod a will not reach .status.phase=Running: it does not exist",
  );
});

test("a request that may have taken effect is repeated only where that is harmless", async () => {
  const requests = await apiAnswering(0, pod(), 429, 0, 0);
  await apply({ manifest: pod() });
  await expect(apply({ manifest: pod({ metadata: { generateName: "a-" } }) })).rejects.toThrow("cannot be reached");
  await expect(patch({ ...named, patch: [], patch_type: "json" })).rejects.toThrow("cannot be reached");
  const [patched, posted] = ["PATCH /api/v1/namespaces/n/pods/a", "POST /api/v1/namespaces/n/pods"];
  expect(requests()).toEqual([patched, patched, posted, posted, patched]);
});

test("a deletion is over once another object has the name", async () => {
  const requests = await apiAnswering(pod(), pod(), pod({}, "2"));
  expect([await remove({ ...named, wait: true }), requests().length]).toEqual([{ deleted: true }, 3]);
});

test.each([
  [remove, { name: "" }, '"" is not a valid name'],
  [remove, { name: ".." }, '".." is not a valid name'],
  [remove, { name: "a/log" }, "is not a valid name"],
  [remove, { namespace: "" }, '"" is not a valid namespace'],
  [get, { api_version: "../v1" }, "is not an API version"],
  [get, { kind: "pod" }, 'the cluster has no kind "pod" in v1'],
  [get, { fail_on: "Failed" }, "fail_on needs wait_for"],
  [patch, { patch: [], patch_type: "merge" }, "must be an object"],
  [apply, { manifest: pod(), wait_for: "status.phase == Running" }, "wait_for must be like Ready"],
  [apply, { manifest: pod(), wait_for: "Ready", wait_kind: "Job" }, "no object has the wait_kind, Job"],
  [apply, { manifest: [pod(), { kind: "Pod" }] }, "manifest, item 2: an object needs apiVersion"],
  [apply, { manifest: "# none\n" }, "manifest holds no object"],
  [apply, { manifest: "a: 1\na: 2" }, "manifest:2: "],
  [apply, { manifest: pod({ metadata: { name: "a", namespace: "x" } }), namespace: "y" }, "names the namespace x"],
  [apply, { file: "absent.yaml" }, "there is no absent.yaml"],
  [apply, {}, "exactly one of manifest and file"],
])("mistake %# is refused before anything is asked of an object", async (service, given, message) => {
  const requests = await apiAnswering();
  await expect(service({ ...named, ...given })).rejects.toThrow(message);
  expect(requests()).toEqual([]);
});

test("a folder's manifests are read as kubectl reads them", () =>
  inScratchFolder(async (folder) => {
    const yaml = (name) => `apiVersion: v1\r\nkind: Pod\r\nmetadata: {name: ${name}}\r\n`;
    mkdirSync(join(folder, "inner"));
    writeFileSync(join(folder, "b.yml"), `\ufeff---\r\n${yaml("b")}mode: 0644\r\nbig: 9007199254740993\r\n---\r\n`);
    writeFileSync(join(folder, "c.yaml"), Buffer.from(`\ufeff${yaml("c")}`, "utf16le"));
    writeFileSync(join(folder, "a.json"), JSON.stringify({ kind: "List", items: [pod()] }));
    writeFileSync(join(folder, "._a.json"), Buffer.from([0, 5]));
    expect(manifestObjects(null, folder)).toMatchObject([
      pod(),
      { mode: 420, big: 9007199254740993n },
      { metadata: { name: "c" } },
    ]);
  }));

const rolling = (kind, status, spec = { replicas: 2 }) => ({
  apiVersion: "apps/v1",
  kind,
  metadata: { generation: 2 },
  spec,
  status: { observedGeneration: 2, replicas: 2, updatedReplicas: 2, availableReplicas: 2, ...status },
});
const ready = (more) => ({ conditions: [{ type: "Ready", status: "True", ...more }] });

test.each([
  ["ready", rolling("Other", ready()), true],
  ["Ready=False", rolling("Other", ready()), false],
  ["Ready", rolling("Other", ready({ observedGeneration: 1 })), false],
  ["Ready", rolling("Other", { ...ready(), observedGeneration: 1 }), false],
  [".status.conditions.0.type=Ready", rolling("Other", ready()), true],
  [".status.constructor", rolling("Other"), false],
  [".status.replicas>1", rolling("Other"), true],
  [".status.replicas>2", rolling("Other"), false],
  [".status.replicas<3", rolling("Other"), true],
  [".status.absent<3", rolling("Other"), false],
  [".status.replicas in (1, 2)", rolling("Other"), true],
  [".status.replicas in (12)", rolling("Other"), false],
  ["rollout", pod(), true],
  ["rollout", rolling("Deployment"), true],
  ["rollout", rolling("Deployment", { observedGeneration: undefined }), false],
  ["rollout", rolling("Deployment", { replicas: 3 }), false],
  ["rollout", rolling("Deployment", { availableReplicas: 1 }), false],
  ["rollout", rolling("StatefulSet", { updatedReplicas: 1 }), false],
  ["rollout", rolling("DaemonSet", { desiredNumberScheduled: 1, updatedNumberScheduled: 1 }), false],
  ["rollout", rolling("DaemonSet", { desiredNumberScheduled: 1, updatedNumberScheduled: 1, numberAvailable: 1 }), true],
])("condition %s, case %#", (text, object, met) => {
  expect(parseCondition("wait_for", text)(object).met).toBe(met);
});
