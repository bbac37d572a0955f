// The relay's real script, task API and store, with a TCP connection in place of the API server's port-forward.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { isFinished } from "../../operator/api/resources.ts";
import { answersDirectly } from "../../operator/runs/files/by-relay.ts";
import { closeFiles, filesOf } from "../../operator/runs/files/index.ts";
import { Relay } from "../../operator/runs/files/relay.ts";
import { listRuns } from "../../operator/runs/list.ts";
import { UNUSED_SINCE } from "../../operator/state/named-files.ts";
import { forwarding } from "../support/forwarding.ts";
import { useTarget } from "../support/target.ts";
import { useFolders } from "../unit/cli/files.ts";

const target = useTarget();
const { namespace, until } = target;
const folderOf = useFolders();
const whole = async (chunks) => Buffer.concat(await Array.fromAsync(chunks));
const relayTasks = async () => (await target.kube.list("Task", { namespace })).items;

test("one unlisted relay carries files both ways, and is deleted afterwards", async () => {
  const { kube } = forwarding(target.kube);
  const files = filesOf(kube, namespace);
  const bytes = randomBytes(300_000);
  const folder = folderOf({ "données.bin": bytes, "tree/deep/a.txt": "a" });
  const keep = `bundle-${"a".repeat(64)}`;
  expect(await files.named(keep)).toBeUndefined();
  expect(await relayTasks()).toEqual([]);

  const file = await files.upload(join(folder, "données.bin"), { keep });
  expect(await files.named(keep)).toEqual(file);
  expect((await whole(files.read(file))).equals(bytes)).toBe(true);
  expect(await whole(files.read(file, { first: 10 }))).toEqual(bytes.subarray(0, 10));
  const tree = await files.upload(join(folder, "tree"));
  await files.download(tree, join(folder, "copy"));
  expect(readFileSync(join(folder, "copy/deep/a.txt"), "utf8")).toBe("a");

  const damaged = files.download({ ...file, sha256: "0".repeat(64) }, join(folder, "damaged"));
  await expect(damaged).rejects.toMatchObject({ reason: "FileCorrupt" });
  await expect(whole(files.read({ ...file, id: "0".repeat(32) }))).rejects.toMatchObject({ reason: "FileMissing" });
  const late = join(folder, "late");
  const overtaken = files.download(file, late, { onProgress: () => writeFileSync(late, "mine") });
  await expect(overtaken).rejects.toThrow("exists");
  expect(readFileSync(late, "utf8")).toBe("mine");
  const stop = new AbortController();
  const stopped = files.download(file, join(folder, "half"), { signal: stop.signal, onProgress: () => stop.abort() });
  await expect(stopped).rejects.toThrow("aborted");
  expect(readdirSync(folder).sort()).toEqual(["copy", "données.bin", "late", "tree"]);

  await kube.patch("ConfigMap", namespace, `baton-file-${keep}`, {
    metadata: { annotations: { [UNUSED_SINCE]: "x" } },
  });
  expect(await files.named(keep)).toBeUndefined();
  expect(await relayTasks()).toHaveLength(1);
  expect((await listRuns(kube, { namespace }, { limit: 10 })).rows).toEqual([]);
  await closeFiles(kube);
  expect(await relayTasks()).toEqual([]);
});

test("a download goes on through a new relay when the first is lost", async () => {
  const { kube, cut } = forwarding(target.kube);
  const files = filesOf(kube, namespace);
  const bytes = randomBytes(9_000_000);
  const folder = folderOf({ big: bytes });
  const file = await files.upload(join(folder, "big"));
  const [first] = await relayTasks();
  let chunks = 0;
  const onProgress = () => ++chunks === 1 && cut();
  await files.download(file, join(folder, "copy"), { onProgress });
  expect(readFileSync(join(folder, "copy")).equals(bytes)).toBe(true);
  const names = (await relayTasks()).map(({ metadata }) => metadata.name);
  expect(names).toEqual([expect.not.stringContaining(first.metadata.name)]);
  await closeFiles(kube);
});

test("a relay answers only its creator, reaches only the store, and ends when its client goes", async () => {
  const { kube, sockets, cut } = forwarding(target.kube);
  const relay = await Relay.start({ kube, namespace }, new AbortController().signal);
  const origin = `http://127.0.0.1:${sockets[0].remotePort}`;
  const [task] = await relayTasks();
  for (const key of ["", task.spec.args.key_hash as string]) {
    for (const path of ["/v1/files", "/hold", "/store"])
      expect((await fetch(origin + path, { method: "POST", headers: { "baton-key": key } })).status).toBe(401);
  }
  for (const path of ["/v1/enqueue", "/store"]) {
    const [response] = await once(relay.request(path, { headers: { "baton-address": origin } }).end(), "response");
    expect(response.resume().statusCode).toBe(403);
  }
  cut();
  const ended = await until(async () => (await relayTasks()).find(isFinished));
  expect([ended.status.phase, ended.spec.ttl]).toEqual(["Succeeded", "5s"]);
  await relay.close();
});

test("an address of plain HTTP is never used directly, even if it answers", async () => {
  expect(await answersDirectly(target.local().context.settings.taskApiUrl)).toBe(false);
});

describe("with no store", () => {
  const bare = useTarget({ store: false });
  test("an upload is refused at once", async () => {
    const { kube } = forwarding(bare.kube);
    const uploading = filesOf(kube, bare.namespace).upload(join(folderOf({ a: "a" }), "a"));
    await expect(uploading).rejects.toMatchObject({ reason: "NoStore" });
    await closeFiles(kube);
  });
});
