import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { timestamp } from "../../../operator/api/duration.ts";
import { ANNOTATION } from "../../../operator/api/names.ts";
import { openLocalStore, RecordingKube, removeExpired, withDeferredTtl } from "../../../operator/local/kept/index.ts";
import { storeConfigMap } from "../../../operator/state/config-maps.ts";
import { keepNamedFile, resolveNamedFile } from "../../../operator/state/named-files.ts";
import { STORED_VALUE_NAME } from "../../../operator/store/file-store.ts";
import { useFolders } from "../cli/files.ts";

const folderOf = useFolders();
const [HOUR, DAY] = [3_600_000, 86_400_000];
const namespace = "local";

function machine() {
  const state = folderOf({});
  const store = openLocalStore(state);
  const command = () => new RecordingKube(state, (warning) => expect.fail(warning));
  async function begin(name: string, spec: object) {
    const kube = command();
    const draft = { kind: "Workflow", metadata: { name, namespace }, spec: { chain: [], ...spec } };
    const root = await kube.create("Workflow", withDeferredTtl(draft));
    const end = async () => {
      await kube.updateStatus("Workflow", {
        ...root,
        status: { phase: "Succeeded", finishedAt: timestamp(Date.now()) },
      });
      kube.close();
    };
    return { run: root.metadata.uid, end };
  }
  async function leftAfter(ms: number, files: Record<string, { id: string }>): Promise<string[]> {
    removeExpired(state, Date.now() + ms);
    const { bucket } = store;
    const keys = [...(await Array.fromAsync(bucket.objects())), ...(await Array.fromAsync(bucket.uploads()))];
    return Object.keys(files).filter((name) => keys.some(({ key }) => key.endsWith(files[name].id)));
  }
  const put = (options = {}, text = "text") => store.put(namespace, text, { name: "a", ...options });
  return { state, store, command, begin, leftAfter, put };
}

test("a local file lasts as long as the last run, cached result or name that holds it", async () => {
  const { store, command, begin, leftAfter, put } = machine();
  const [stray, given, listed, cached] = [await put(), await put(), await put(), await put()];
  const value = await put({ name: STORED_VALUE_NAME }, JSON.stringify([listed]));
  const name = `packages-${"a".repeat(64)}`;
  const named = await keepNamedFile({ kube: command(), store }, namespace, name, await put());
  expect(await resolveNamedFile(command(), namespace, name)).toEqual(named);
  const annotations = { [ANNOTATION.expiresAt]: timestamp(Date.now() + 3 * DAY) };
  const data = { out: JSON.stringify(cached) };
  await storeConfigMap(command(), "cache", { name: "baton-cache-a", namespace, annotations }, { data });
  const { run, end } = await begin("short", { ttl: "1d", args: { given, value } });
  const [made, unfinished] = [await put({ run }), await store.begin(namespace, { run })];
  await end();
  await (await begin("long", { ttl: "9d", args: { lock: "a".repeat(64) } })).end();

  const files = { stray, unfinished, made, given, listed, cached, named };
  expect(await leftAfter(HOUR / 2, files)).toEqual(Object.keys(files));
  expect(await leftAfter(2 * HOUR, files)).toEqual(["made", "given", "listed", "cached", "named"]);
  expect(await leftAfter(2 * DAY, files)).toEqual(["cached", "named"]);
  expect(await leftAfter(8 * DAY, files)).toEqual(["named"]);
  expect(await leftAfter(10 * DAY, files)).toEqual([]);
});

test("nothing goes while a run that might hold it cannot be read", async () => {
  const { state, leftAfter, put } = machine();
  const stray = await put();
  mkdirSync(join(state, "runs", "later"), { recursive: true });
  writeFileSync(join(state, "runs", "later", "format"), "2\n");
  expect(await leftAfter(DAY, { stray })).toEqual(["stray"]);
});
