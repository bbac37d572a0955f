import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { resolveNamedFile } from "../../operator/state/named-files.ts";
import type { FileStore } from "../../operator/store/file-store.ts";
import type { Target } from "../support/target.ts";
import { hashOf, lentPod } from "./pod.ts";

const MIB = 1024 * 1024;

/** What the file routes do, whatever holds the bytes. */
export function testFileRoutes(target: Target): void {
  const { namespace, kube } = target;
  const store = () => target.local().context.store as FileStore;

  test("a file goes up in parts, and comes down whole or from an offset", async () => {
    const pod = await lentPod(target);
    const parts = [randomBytes(5 * MIB), randomBytes(1000)];
    const whole = Buffer.concat(parts);
    const sent = { ...(await pod.send(...parts)), name: "größe 1.bin" };
    const { body } = await pod.post("files/complete", sent);
    expect(body.file).toEqual({ $file: 1, id: sent.id, name: sent.name, size: whole.length, sha256: hashOf(whole) });
    expect(await pod.post("files/complete", sent)).toEqual({ status: 200, body });
    expect(hashOf(await (await pod.download(body.file)).bytes())).toBe(hashOf(whole));

    const rest = await pod.download(body.file, { range: `bytes=${5 * MIB}-` });
    expect([rest.status, hashOf(await rest.bytes())]).toEqual([206, hashOf(parts[1] as Buffer)]);
    expect(await (await pod.download(await pod.upload(""))).text()).toBe("");
    expect((await pod.post("files", { size: 1024 * 1024 * MIB })).body.partSize).toBe(105 * MIB);
    expect((await pod.post("files", { size: 6 * 1024 * 1024 * MIB })).body.message).toContain("at most 5 TiB");
  });

  test("an upload that does not add up is refused, and a finished file cannot be changed", async () => {
    const pod = await lentPod(target);
    const sent = await pod.send("first");
    const { id, upload } = sent;
    const reasonFor = async (change: object) => (await pod.post("files/complete", { ...sent, ...change })).body.reason;
    expect(await reasonFor({ parts: [{ number: 1, etag: `"${"0".repeat(32)}"` }] })).toBe("BadUpload");
    expect(await reasonFor({ parts: [...sent.parts, ...sent.parts] })).toBe("BadUpload");
    expect(await reasonFor({ name: "../up" })).toBe("InvalidSpec");

    const { url } = (await pod.post("files/part", { id, upload, number: 1, size: 5 })).body;
    expect((await fetch(url, { method: "PUT", body: "longer than five" })).status).toBe(403);
    expect((await fetch(url)).status).toBe(403);
    expect(await reasonFor({ size: 6 })).toBe("FileCorrupt");

    const { file } = (await pod.post("files/complete", sent)).body;
    const late = await fetch(url, { method: "PUT", body: "other" });
    await reasonFor({ parts: [{ number: 1, etag: late.headers.get("etag") ?? "none" }] });
    const reading = (await pod.post("files/read", { file })).body.url;
    expect((await fetch(reading, { method: "PUT", body: "other" })).status).toBe(403);
    expect(await store().text(namespace, file)).toBe("first");
  });

  test("a pod cannot touch another's upload, or reach another namespace", async () => {
    const [pod, other] = await Promise.all([lentPod(target), lentPod(target)]);
    const sent = await other.send("theirs");
    expect((await pod.post("files/complete", sent)).status).toBe(403);
    expect((await pod.post("files/part", { id: sent.id, upload: sent.upload, number: 1, size: 1 })).status).toBe(403);
    expect(await (await pod.download((await other.post("files/complete", sent)).body.file)).text()).toBe("theirs");

    const foreign = await store().put("elsewhere", "secret", { name: "a" });
    expect((await pod.download(foreign)).status).toBe(404);
    expect((await pod.post("files/read", { file: { ...foreign, id: `../elsewhere/${foreign.id}` } })).status).toBe(400);
    await pod.end();
    expect((await pod.post("files", {})).status).toBeOneOf([401, 403]);
  });

  test("a pod without children reads only the files that its params declare, and enqueues nothing", async () => {
    const put = (name: string) => store().put(namespace, name, { name });
    const [table, part, untyped, unrelated] = await Promise.all([put("table"), put("part"), put("untyped"), put("no")]);
    const params = { table: { type: "file" }, parts: { type: "array", items: "file" }, untyped: {} } as const;
    const args = JSON.parse(JSON.stringify({ table, parts: [part], untyped, unrelated }));
    const pod = await lentPod(target, { service: { params }, args });
    for (const file of [table, part, await pod.upload("own")]) expect((await pod.download(file)).status).toBe(200);
    for (const file of [untyped, unrelated])
      expect(await pod.post("files/read", { file })).toMatchObject({ status: 404, body: { reason: "FileMissing" } });
    expect((await pod.post("children", { steps: [] })).body.reason).toBe("ChildrenNotAllowed");

    const alone = await lentPod(target, {
      service: { params: { table: params.table } },
      args: { table: args.table },
      alone: true,
    });
    expect((await alone.download(table)).status).toBe(200);
    expect((await alone.post("files/read", { file: part })).status).toBe(404);
  });

  test("only a Task applied alone names a file, and the first keeps the name while its bytes last", async () => {
    const [step, relay] = await Promise.all([lentPod(target), lentPod(target, { alone: true })]);
    const keep = `bundle-${hashOf("code")}`;
    expect((await step.post("files/complete", { ...(await step.send("other")), keep })).status).toBe(403);
    const first = await relay.upload("code", { keep });
    expect(await relay.upload("code", { keep })).toEqual(first);
    await store().bucket.delete([`${namespace}/${first.id}`]);
    const second = await relay.upload("code", { keep });
    expect(second.id).not.toBe(first.id);
    expect(await resolveNamedFile(kube, namespace, keep)).toEqual(second);
  });

  test("the operator's own streams are checked, and a failed one leaves nothing", async () => {
    const piece = randomBytes(3 * MIB);
    async function* pieces(failure?: Error) {
      for (let count = 0; count < 6; count++) yield piece;
      if (failure) throw failure;
    }
    const file = await store().put("own", pieces(), { name: "log" });
    const read = (handle = file) => Array.fromAsync(store().get("own", handle));
    expect(hashOf(Buffer.concat(await read()))).toBe(hashOf(Buffer.concat(Array(6).fill(piece))));
    expect(await store().head("own", file.id)).toEqual({ size: 18 * MIB });
    await expect(read({ ...file, sha256: hashOf("") })).rejects.toMatchObject({ reason: "FileCorrupt" });
    await expect(read({ ...file, id: "0".repeat(32) })).rejects.toMatchObject({ reason: "FileMissing" });

    await expect(store().put("own", pieces(new Error("cut")), { name: "log" })).rejects.toThrow("cut");
    const uploads = await Array.fromAsync(store().bucket.uploads());
    expect(uploads.filter(({ key }) => key.startsWith("own/"))).toEqual([]);
  });
}
