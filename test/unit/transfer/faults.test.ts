import { createHash, randomBytes } from "node:crypto";
import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import {
  download,
  downloadStream,
  save,
  TransferError,
  upload,
  uploadStream,
} from "../../../operator/runtime/node/transfer/index.ts";
import { type Fault, faultyStore, temporaryFolder } from "./faulty-store.ts";

const bytes = randomBytes(4500);
const answers =
  (status: number, code: string): Fault =>
  (response) =>
    response.writeHead(status).end(`<Error><Code>${code}</Code></Error>`);
const hangsUp: Fault = (response) => response.destroy();
const silent: Fault = () => {};
const breaksAfter =
  (count: number): Fault =>
  (response, content, { headers }) => {
    const range = headers.range && { "content-range": `bytes ${bytes.length - content.length}-4499/4500` };
    response.writeHead(range ? 206 : 200, { "content-length": content.length, ...range });
    response.write(content.subarray(0, count), () => response.socket?.end());
  };

describe("an upload", () => {
  test.each([0, 1, 1000, 2000, 4500, 9001])(
    "of %i bytes arrives whole, in parts that state their length",
    async (size) => {
      const [{ routes, objects, requests }, path] = [await faultyStore(), `${temporaryFolder()}/täble 1.csv`];
      const content = randomBytes(size);
      writeFileSync(path, content);
      const file = await upload(routes, path);
      const sha256 = createHash("sha256").update(content).digest("hex");
      expect(file).toEqual({ $file: 1, id: file.id, name: "täble 1.csv", size, sha256 });
      expect(objects.get(file.id)).toEqual(content);
      expect(requests).toHaveLength(Math.max(1, Math.ceil(size / 1000)));
      expect(requests.reduce((sum, line) => sum + Number(line.slice("PUT ".length)), 0)).toBe(size);
    },
  );

  test("outlasts a store that fails at the start, in the middle and at the end, and an expired address", async () => {
    const { routes, objects, faults } = await faultyStore();
    const failingOnce = <Body, Answer>(route: (body: Body) => Promise<Answer>) => {
      let calls = 0;
      return async (body: Body) =>
        calls++ ? route(body) : Promise.reject(new TransferError("StoreUnavailable", "down"));
    };
    faults.push(hangsUp, undefined, answers(503, "SlowDown"), answers(403, "AccessDenied"), undefined, silent);
    const flaky = { ...routes, create: failingOnce(routes.create), complete: failingOnce(routes.complete) };
    const file = await uploadStream(flaky, [bytes.subarray(0, 7), bytes.subarray(7)], { name: "a", stallMs: 200 });
    expect(faults).toEqual([]);
    expect(objects.get(file.id)).toEqual(bytes);
  });

  test("to a store that stays down is StoreUnavailable, and keeps the address secret", async () => {
    const { routes, faults } = await faultyStore();
    faults.push(...Array(500).fill(answers(500, "InternalError")));
    await expect(uploadStream(routes, [bytes], { name: "a.csv", patienceMs: 50 })).rejects.toMatchObject({
      reason: "StoreUnavailable",
      message: "Could not upload a.csv: the store answered 500 InternalError",
    });
  });

  test("whose source fails, or changes, is never completed", async () => {
    const [store, path] = [await faultyStore(), `${temporaryFolder()}/growing`];
    const routes = { ...store.routes, complete: () => Promise.reject(new TransferError("FileUnsafe", "completed")) };
    function* failing() {
      yield bytes;
      throw new Error("the source broke");
    }
    await expect(uploadStream(routes, failing(), { name: "a" })).rejects.toThrow("the source broke");
    writeFileSync(path, randomBytes(9000));
    const onProgress = (sent: number) => sent === 1000 && appendFileSync(path, "more");
    await expect(upload(routes, path, { onProgress })).rejects.toMatchObject({ reason: "FileCorrupt" });
    await expect(upload(routes, `${path}/x`)).rejects.toMatchObject({ reason: "FileMissing" });
  });
});

describe("a download", () => {
  test("goes on from where it broke, each time with a new address", async () => {
    const [{ routes, put, faults, requests }, path] = [await faultyStore(), `${temporaryFolder()}/in/data`];
    faults.push(hangsUp, breaksAfter(1000), answers(403, "AccessDenied"), silent, breaksAfter(3499));
    await download(routes, put(bytes), path, { stallMs: 200 });
    expect(readFileSync(path)).toEqual(bytes);
    expect(requests).toEqual(["GET", "GET", ...Array(3).fill("GET bytes=1000-"), "GET bytes=4499-"]);
  });

  test("gives a slow reader each byte once, even from a store that ignores ranges", async () => {
    const { routes, put, faults } = await faultyStore();
    faults.push(breaksAfter(1000), (response) => response.end(bytes));
    const chunks: Buffer[] = [];
    await downloadStream(routes, put(bytes), async (chunk) => chunks.push(await setImmediate(chunk)));
    expect(Buffer.concat(chunks)).toEqual(bytes);
  });

  test("that was damaged on the way is made again", async () => {
    const [{ routes, put, faults }, path] = [await faultyStore(), `${temporaryFolder()}/data`];
    faults.push((response) => response.end(randomBytes(bytes.length)));
    await download(routes, put(bytes), path);
    expect(readFileSync(path)).toEqual(bytes);
  });

  describe.each([{}, { folder: true as const }])("of %o leaves nothing behind", (kind) => {
    test.each([
      ["missing", "FileMissing", undefined],
      ["altered", "FileCorrupt", randomBytes(bytes.length)],
      ["shorter", "FileCorrupt", bytes.subarray(1)],
      ["longer", "FileCorrupt", Buffer.concat([bytes, bytes])],
    ])("if the object is %s", async (_how, reason, stored) => {
      const [{ routes, put, objects }, folder] = [await faultyStore(), temporaryFolder()];
      const file = put(bytes, kind);
      if (stored) objects.set(file.id, stored);
      else objects.delete(file.id);
      await expect(download(routes, file, `${folder}/data`)).rejects.toMatchObject({ reason });
      expect(readdirSync(folder)).toEqual([]);
    });

    test("if the store goes down for good half way", async () => {
      const [{ routes, put, faults }, folder] = [await faultyStore(), temporaryFolder()];
      faults.push(breaksAfter(2000), ...Array(500).fill(answers(404, "NoSuchBucket")));
      await expect(download(routes, put(bytes, kind), `${folder}/data`, { patienceMs: 50 })).rejects.toMatchObject({
        reason: "StoreUnavailable",
      });
      expect(readdirSync(folder)).toEqual([]);
    });
  });

  test.runIf(existsSync("/dev/full"))("to a full disk is DiskFull, and is not tried again", async () => {
    const [{ routes, put, requests }, folder] = [await faultyStore(), temporaryFolder()];
    const file = put(bytes);
    const saving = save(file, `${folder}/data`, () =>
      downloadStream(routes, file, (chunk) => writeFileSync("/dev/full", chunk)),
    );
    await expect(saving).rejects.toMatchObject({
      reason: "DiskFull",
      message: `There is no room for data (4500 bytes) in ${folder}`,
    });
    expect([requests, readdirSync(folder)]).toEqual([["GET"], []]);
  });
});
