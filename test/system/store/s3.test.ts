import { afterAll, describe, expect, test } from "vitest";
import { type StoreSettings, storeSettings } from "../../../operator/settings/store.ts";
import { FileStore } from "../../../operator/store/file-store.ts";
import { S3Bucket } from "../../../operator/store/s3-bucket.ts";
import { testFileRoutes } from "../../store/routes.ts";
import { testSweeping } from "../../store/sweeping.ts";
import { startSeaweedFs } from "../../support/seaweedfs.ts";
import { useTarget } from "../../support/target.ts";

const weed = await startSeaweedFs();
afterAll(weed.stop);

const { endpoint, bucket, credentials } = weed;
const storeWith = (settings: Partial<StoreSettings> = {}, options = {}): FileStore =>
  new FileStore(new S3Bucket(storeSettings.parse({ endpoint, bucket, ...settings }), { credentials, ...options }));

describe("the file routes, with S3", () => testFileRoutes(useTarget({ store: storeWith() })));
describe("sweeping, with S3", () =>
  testSweeping(useTarget({ store: storeWith({ prefix: "swept" }, { pageSize: 3 }) })));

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

test("the bundled store gets its bucket, and any other fault is named with the store's own words", async () => {
  const bundled = storeWith({ bucket: "fresh", bundled: true });
  expect(await Array.fromAsync(bundled.bucket.objects())).toEqual([]);
  expect(await bundled.text("a", await bundled.put("a", "made", { name: "x" }))).toBe("made");

  const failureOf = (store: FileStore) => Array.fromAsync(store.bucket.objects()).catch((error) => error);
  expect(await failureOf(storeWith({ bucket: "absent" }))).toMatchObject({
    reason: "StoreUnavailable",
    message: expect.stringContaining(`bucket absent at ${endpoint}: 404 NoSuchBucket`),
  });
  const wrongKey = storeWith({}, { credentials: { ...credentials, secretAccessKey: "wrong" } });
  expect((await failureOf(wrongKey)).message).toContain("403 SignatureDoesNotMatch");
});
