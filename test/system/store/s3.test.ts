import { afterAll, describe, expect, test } from "vitest";
import { type StoreSettings, storeSettings } from "../../../operator/settings/store.ts";
import { FileStore } from "../../../operator/store/file-store.ts";
import { S3Bucket } from "../../../operator/store/s3-bucket.ts";
import { testFileRoutes } from "../../store/routes.ts";
import { startSeaweedFs } from "../../support/seaweedfs.ts";
import { useTarget } from "../../support/target.ts";

const weed = await startSeaweedFs();
afterAll(weed.stop);

const { endpoint, bucket, credentials } = weed;
const storeWith = (settings: Partial<StoreSettings> = {}, options = {}): FileStore =>
  new FileStore(new S3Bucket(storeSettings.parse({ endpoint, bucket, ...settings }), { credentials, ...options }));

describe("the file routes, with S3", () => testFileRoutes(useTarget({ store: storeWith() })));

test("lists go past a page, and keep to the prefix", async () => {
  const [store, beside] = [storeWith({ prefix: "/team/a/" }, { pageSize: 2 }), storeWith({ prefix: "team/ab" })];
  const [files, uploads] = [[] as string[], [] as string[]];
  for (const namespace of ["a", "a-b", "a", "ab", "a"]) {
    files.push(`${namespace}/${(await store.put(namespace, "x", { name: "x" })).id}`);
    uploads.push(`${namespace}/${(await store.begin(namespace, {})).id}`);
  }
  await beside.put("a", "x", { name: "x" });
  await beside.begin("a", {});
  const keysOf = (items: AsyncIterable<{ key: string }>) => Array.fromAsync(items, ({ key }) => key);
  expect((await keysOf(store.bucket.objects())).sort()).toEqual(files.sort());
  expect((await keysOf(store.bucket.uploads())).sort()).toEqual(uploads.sort());
});
