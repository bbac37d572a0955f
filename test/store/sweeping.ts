import { expect, test } from "vitest";
import { bundleFileName, packagesFileName } from "../../operator/api/bundles.ts";
import type { FileHandle } from "../../operator/api/files.ts";
import type { JsonObject } from "../../operator/api/json.ts";
import { API_VERSION, LABEL } from "../../operator/api/names.ts";
import type { Runnable, Service } from "../../operator/api/resources.ts";
import { FileSweeper } from "../../operator/controllers/files/sweeper.ts";
import { ApiError, type Kube } from "../../operator/kube/port.ts";
import type { Context } from "../../operator/state/context.ts";
import { labelFinished } from "../../operator/state/finished.ts";
import { keepNamedFile, namedFileConfigMap, UNUSED_SINCE } from "../../operator/state/named-files.ts";
import { FileStore, STORED_VALUE_NAME } from "../../operator/store/file-store.ts";
import type { Target } from "../support/target.ts";
import { hashOf, lentPod } from "./pod.ts";

const [HOUR, DAY] = [3_600_000, 86_400_000];

const write: Service = {
  results: { out: { type: "file" } },
  script: {
    language: "node",
    source: `import fs from "node:fs";
      export default () => { const out = process.env.BATON_FILES + "/out"; fs.writeFileSync(out, "text"); return { out }; };`,
  },
};

/** What sweeping does, whatever holds the bytes. The sweeper's clock is two hours ahead, which is past the grace. */
export function testSweeping(target: Target): void {
  const { namespace, kube } = target;
  const store = () => target.local().context.store as FileStore;
  const put = (text = "text", name = "a") => store().put(namespace, text, { name });
  const asJson = (value: object) => value as JsonObject;

  function sweeper({
    ahead = 2 * HOUR,
    settings = {},
    ...more
  }: Partial<Omit<Context, "settings">> & { ahead?: number; settings?: object } = {}) {
    const { context } = target.local();
    const clock = { ...context.clock, now: () => Date.now() + ahead };
    return new FileSweeper({ ...context, clock, settings: { ...context.settings, ...settings }, ...more }, store());
  }

  async function sweepTwice(options?: Parameters<typeof sweeper>[0]): Promise<void> {
    const one = sweeper(options);
    await one.sweep();
    await one.sweep();
  }

  const isThere = async ({ id }: { id: string }, where = namespace) => (await store().head(where, id)) !== undefined;
  async function survives(file: FileHandle, options?: Parameters<typeof sweeper>[0]): Promise<boolean> {
    await sweepTwice(options);
    return isThere(file);
  }

  async function remove({ kind, metadata: { name, uid } }: Runnable): Promise<void> {
    await kube.delete(kind, namespace, name);
    const left = (owned: "ConfigMap" | "Task" | "Chain") =>
      kube.list(owned, { namespace, labelSelector: `${LABEL.run}=${uid}` });
    await target.until(async () =>
      (await Promise.all([left("ConfigMap"), left("Task"), left("Chain")])).every(({ items }) => items.length === 0),
    );
  }

  async function written(service: Service = write) {
    const run = await target.run({ chain: [{ service: "write" }], services: { write: service } });
    expect(run.status?.phase, run.status?.message).toBe("Succeeded");
    return { run, file: (await target.results(run)).out as unknown as FileHandle };
  }

  test("a file stays with its run, even one that has left the operator's memory, and with a run that was given it", async () => {
    const { run, file } = await written();
    await labelFinished({ kube }, await target.fresh(run));
    expect(await survives(file)).toBe(true);
    const later = await target.run({ args: asJson({ file }), chain: [{ args: { done: true } }] });
    await remove(run);
    expect(await survives(file)).toBe(true);
    await remove(later);
    expect(await survives(file, { ahead: HOUR / 2 })).toBe(true);
    await sweeper().sweep();
    expect(await isThere(file)).toBe(true);
    expect(await survives(file)).toBe(false);
  });

  test("a cached file stays while the entry or any run that shares it does", async () => {
    const cached = { ...write, cache: {} };
    const [first, second] = [await written(cached), await written(cached)];
    expect(second.file).toEqual(first.file);
    await remove(first.run);
    await remove(second.run);
    expect(await survives(first.file)).toBe(true);
    const third = await written(cached);
    await kube.deleteCollection("ConfigMap", namespace, `${LABEL.role}=cache`);
    expect(await survives(first.file)).toBe(true);
    await remove(third.run);
    expect(await survives(first.file)).toBe(false);
  });

  test("what a pod uploads and never reports stays while its run is at work, however long, and then goes", async () => {
    const pod = await lentPod(target);
    const [unreported, unfinished] = [await pod.upload("text"), await pod.send("text")];
    const isOpen = async () =>
      (await Array.fromAsync(store().bucket.uploads())).some(({ key }) => key.endsWith(unfinished.id));
    expect([await survives(unreported, { ahead: 5 * DAY }), await isOpen()]).toEqual([true, true]);
    await labelFinished({ kube }, await pod.end());
    expect([await survives(unreported), await isOpen()]).toEqual([true, false]);
    await remove(pod.run);
    expect(await survives(unreported)).toBe(false);
  });

  test("a file stays while a Schedule names it, or a large value that is itself held", async () => {
    const listed = await put();
    const value = await put(JSON.stringify(["x".repeat(1024 * 1024 - 30), listed]), STORED_VALUE_NAME);
    const workflow = { args: { quoted: JSON.stringify(value) }, chain: [{ args: { done: true } }] };
    const schedule = await target.apply({ kind: "Schedule", spec: { cron: "0 0 1 1 *", workflow } });
    expect([await survives(listed), await isThere(value)]).toEqual([true, true]);
    await kube.delete("Schedule", namespace, schedule.metadata.name);
    expect([await survives(listed), await isThere(value)]).toEqual([false, false]);
  });

  test("code and packages stay while a Library names them, and a week longer", async () => {
    const bundle = { sha256: hashOf("code"), main: "a.py", stored: true };
    const packages = { lock: hashOf("lock"), platform: "linux/amd64" };
    const names = [bundleFileName(bundle), packagesFileName(packages)];
    const keep = async (name: string) => keepNamedFile({ kube, store: store() }, namespace, name, await put());
    const files = await Promise.all(names.map(keep));
    const recordOf = (at: number) => kube.get("ConfigMap", namespace, namedFileConfigMap(names[at] as string));
    const isMarked = async (at: number) => UNUSED_SINCE in ((await recordOf(at))?.metadata.annotations ?? {});
    const there = () => Promise.all(files.map((file) => isThere(file)));
    const services = { a: { script: { language: "python" as const, bundle, packages } } };
    await sweepTwice();
    expect([await isMarked(0), ...(await there())]).toEqual([true, true, true]);

    const library = await target.apply({ kind: "Library", spec: { services } });
    await sweepTwice({ ahead: 30 * DAY });
    expect([await isMarked(0), ...(await there())]).toEqual([false, true, true]);
    await store().bucket.delete([`${namespace}/${files[1]?.id}`]);
    await sweepTwice();
    expect([await isMarked(0), await isMarked(1)]).toEqual([false, true]);

    await kube.delete("Library", namespace, library.metadata.name);
    await sweepTwice();
    await sweepTwice({ ahead: 6 * DAY });
    expect(await there()).toEqual([true, false]);
    await sweepTwice({ ahead: 8 * DAY });
    expect([await recordOf(0), await recordOf(1), ...(await there())]).toEqual([undefined, undefined, false, false]);
  });

  test("a shared Library's code stays for a run elsewhere that froze it, after the Library has gone", async () => {
    const bundle = { sha256: hashOf("shared"), main: "a.py", stored: true };
    const file = await store().put("shared", "text", { name: "a" });
    await keepNamedFile({ kube, store: store() }, "shared", bundleFileName(bundle), file);
    const services = { a: { script: { language: "python" as const, bundle } } };
    await kube.create("Library", {
      apiVersion: API_VERSION,
      kind: "Library",
      metadata: { namespace: "shared", name: "lib" },
      spec: { services },
    });
    target.local().context.settings.sharedLibraryNamespaces = ["shared"];
    const run = await target.submit({ libraries: ["shared/lib"], chain: [{ approval: {} }, { service: "a" }] });
    await target.until(async () => (await target.fresh(run)).status?.catalog);
    await kube.delete("Library", "shared", "lib");
    const lasts = async () => {
      await sweepTwice();
      await sweepTwice({ ahead: 8 * DAY });
      return isThere(file, "shared");
    };
    expect(await lasts()).toBe(true);
    await remove(run);
    expect(await lasts()).toBe(false);
  });

  test("no failed list costs a file, or keeps another namespace from being swept", async () => {
    for (let at = 0; at < 12; at++) await target.apply({ kind: "Library", spec: { services: {} } });
    const stray = await put();
    const asked = new Set<string>();
    const failing = (broken?: string): Kube =>
      Object.assign(Object.create(kube), {
        list: ((kind, options = {}) => {
          const request = `${kind} ${options.labelSelector} ${options.metadataOnly} ${Boolean(options.continue)}`;
          if (options.namespace === namespace) asked.add(request);
          const fails = options.namespace === namespace && request === broken;
          return fails ? Promise.reject(new ApiError(410, "Expired", "too old")) : kube.list(kind, options);
        }) satisfies Kube["list"],
      });
    await sweeper({ kube: failing() }).sweep();
    expect([...asked]).toContain("Library undefined undefined true");
    const { sweeps } = store().figures;
    for (const request of [...asked]) {
      const [errors, ofDeletedNamespace] = [sweeps.error, await store().put("zz-deleted", "text", { name: "a" })];
      expect(await survives(stray, { kube: failing(request) }), request).toBe(true);
      expect([sweeps.error - errors, await isThere(ofDeletedNamespace, "zz-deleted")]).toEqual([2, false]);
    }
    expect(await survives(stray)).toBe(false);
  });

  test("a file that is named between two sweeps stays", async () => {
    const [file, one] = [await put(), sweeper()];
    await one.sweep();
    const run = await target.run({ args: asJson({ file }), chain: [{ args: { done: true } }] });
    await one.sweep();
    await remove(run);
    await one.sweep();
    expect(await isThere(file)).toBe(true);
    await one.sweep();
    expect(await isThere(file)).toBe(false);
  });

  test("another install's files, a stranger's, and those of a namespace that is not served are left alone", async () => {
    const { bucket, figures } = store();
    const other = new FileStore(bucket, async () => "0123abcd");
    const [theirs, begun] = [await other.put(namespace, "text", { name: "a" }), await other.begin(namespace, {})];
    await bucket.put(`${namespace}/notes.txt`, Buffer.from("mine"));
    const unserved = await store().put("unserved", "text", { name: "a" });
    expect(await survives(theirs, { settings: { watchNamespaces: [namespace] } })).toBe(true);
    expect([await isThere(unserved, "unserved"), await bucket.size(`${namespace}/notes.txt`)]).toEqual([true, 4]);
    expect(await Array.fromAsync(bucket.uploads(), ({ upload }) => upload)).toContain(begun.upload);
    expect(figures.held.other).toEqual({ files: 3, bytes: 12 });
  });
}
