import { randomBytes } from "node:crypto";
import { globSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { type Fault, mockStore, PART_SIZE, sha256 } from "./store.ts";

const BYTES = randomBytes(3_500_000);
const HASHES = `
import hashlib
def main(table):
    print("started")
    return {"hash": hashlib.sha256(table.read_bytes()).hexdigest()}`;
const WRITES = `
import os, random
def main():
    os.mkdir("tree")
    for name, size in (("big", ${PART_SIZE * 3 + 1}), ("tree/a", ${PART_SIZE * 2}), ("tree/b", 7)):
        with open(name, "wb") as file:
            file.write(random.Random(size).randbytes(size))
    return {"big": "big", "tree": "tree"}`;
const BOTH = { big: {}, tree: {} };

describe.concurrent("a download", () => {
  test("goes on from where it broke, with a new address each time", async (context) => {
    const store = await mockStore(context, (step, nth, response, content) => {
      if (step === "read" && nth === 1) return response.writeHead(503).end();
      if (step !== "GET" || nth > 3) return false;
      if (nth === 2) return response.writeHead(403).end("<Error><Code>AccessDenied</Code></Error>");
      response
        .setHeader("content-length", content.length)
        .write(content.subarray(0, 1_200_000), () => response.destroy());
      return true;
    });
    const { value } = await store.run({ source: HASHES, args: { table: store.put(BYTES) } });
    expect(value).toEqual({ hash: sha256(BYTES) });
    const gets = store.requests.filter(({ step }) => step === "GET");
    expect(new Set(gets.map(({ url }) => url)).size).toBe(4);
    expect(gets.map(({ range }) => range !== undefined)).toEqual([false, true, true, true]);
  });

  test("skips what it has when the store ignores the range", async (context) => {
    const store = await mockStore(context, (step, nth, response) => {
      if (step !== "GET") return false;
      response.writeHead(200, { "content-length": BYTES.length });
      return nth > 1 ? response.end(BYTES) : [response.write(BYTES.subarray(0, 1_200_000), () => response.destroy())];
    });
    expect((await store.run({ source: HASHES, args: { table: store.put(BYTES) } })).value.hash).toBe(sha256(BYTES));
  });

  test("is made again when it was damaged on the way", async (context) => {
    const store = await mockStore(context, (step, nth, response) => step === "GET" && nth === 1 && response.end("bbb"));
    const { value } = await store.run({ source: HASHES, args: { table: store.put("aaa") } });
    expect(value.hash).toBe(sha256(Buffer.from("aaa")));
  });

  const on = (wanted: string, status: number, body = ""): Fault => {
    return (step, _, response) => step === wanted && response.writeHead(status).end(body);
  };
  test.for<[string, string, RegExp, Fault]>([
    ["is not there", "FileMissing", /data.bin is not in the store/, on("GET", 404)],
    ["is refused", "FileMissing", /not yours/, on("read", 404, '{"reason":"FileMissing","message":"not yours"}')],
    ["has other bytes", "FileCorrupt", /has the SHA-256/, on("GET", 200, "bbb")],
    ["is longer", "FileCorrupt", /has 4 bytes, not 3/, (step, _, response) => step === "GET" && response.end("aaaa")],
    ["keeps failing", "StoreUnavailable", /503 SlowDown$/, on("GET", 503, "<Code>SlowDown</Code>signature=secret")],
    ["gets no address", "StoreUnavailable", /task API/, (step, _, response) => step === "read" && response.destroy()],
  ])("that %s is %s, and the script never starts", async ([, reason, message, fault], context) => {
    const store = await mockStore(context, fault);
    const call = { source: HASHES, args: { table: store.put("aaa") }, env: { BATON_STORE_SECONDS: "0" } };
    const { error, log, disk } = await store.run(call);
    expect(error).toMatchObject({ reason, message: expect.stringMatching(message) });
    expect(log).not.toContain("started");
    expect(globSync(`${disk}/.*/{*,.*}`)).toEqual([]);
  });

  test("of a name that leads elsewhere is refused", async (context) => {
    const store = await mockStore(context);
    const { error } = await store.run({ source: HASHES, args: { table: store.put("aaa", { name: "../../x" }) } });
    expect(error.reason).toBe("FileMissing");
    expect(store.requests).toEqual([]);
  });

  test("to a full disk is DiskFull", async (context) => {
    const store = await mockStore(context);
    // A real full disk needs root, so here the first write says so.
    const fills = `
import builtins, io
real = builtins.open
class Full(io.FileIO):
    def write(self, _): raise OSError(28, "No space left on device")
builtins.open = lambda path, mode="r", *more, **named: Full(path, mode) if mode == "xb" else real(path, mode, *more, **named)`;
    writeFileSync(join(store.folder, "sitecustomize.py"), fills);
    const call = { source: HASHES, args: { table: store.put(BYTES) }, env: { PYTHONPATH: store.folder } };
    const { error, disk } = await store.run(call);
    expect(error).toMatchObject({ reason: "DiskFull", message: expect.stringContaining("3,500,000 bytes") });
    expect(globSync(`${disk}/.*/{*,.*}`)).toEqual([]);
  });
});

describe.concurrent("an upload", () => {
  test("repeats whichever step failed, and its hash is that of what the store has", async (context) => {
    const store = await mockStore(context, (step, nth, response) => {
      if (step === "PUT") return nth % 3 === 0 ? response.destroy() : nth % 4 === 0 && response.writeHead(403).end();
      return nth === 1 && response.writeHead(503).end();
    });
    const { value, error } = await store.run({ source: WRITES, results: BOTH });
    expect(error).toBeUndefined();
    expect(value).toMatchObject({ big: { name: "big", size: PART_SIZE * 3 + 1 }, tree: { folder: true } });
    for (const { id, sha256: hash } of [value.big, value.tree])
      expect(sha256(store.objects.get(id) as Buffer)).toBe(hash);
  });

  test.for([
    ["begin", 503, "StoreUnavailable"],
    ["PUT", 503, "StoreUnavailable"],
    ["complete", 503, "StoreUnavailable"],
    ["complete", 400, "StoreUnavailable"],
    ["PUT", 507, "DiskFull"],
  ] as const)("whose %s keeps getting %d is %s", async ([failing, status, reason], context) => {
    const store = await mockStore(context, (step, _, response) => step === failing && response.writeHead(status).end());
    const { error } = await store.run({ source: WRITES, results: BOTH, env: { BATON_STORE_SECONDS: "0" } });
    expect(error.reason).toBe(reason);
  });

  test("is spared for an input that did not change, but not for one changed in place", async (context) => {
    const store = await mockStore(context);
    const args = { same: store.put("aaa"), edited: store.put("aaa"), absent: null };
    const source = `
def main(same, edited, absent):
    edited.path.write_text("bbb")
    return {"same": same, "by_path": str(same), "edited": edited, "absent": absent}`;
    const { value } = await store.run({ source, args, results: { same: {}, by_path: {}, edited: {}, absent: {} } });
    expect(value).toEqual({ same: args.same, by_path: args.same, edited: expect.anything() });
    expect(store.objects.get(value.edited.id)?.toString()).toBe("bbb");
    expect(store.count("begin")).toBe(1);
  });

  test("takes a list of files and paths, and an empty file", async (context) => {
    const store = await mockStore(context);
    const source = `
from pathlib import Path
from baton import File
def main(parts):
    Path("é mpty").touch()
    Path("both").write_text("".join(part.read_text() for part in parts))
    return [File("é mpty"), Path("both")]`;
    const args = { parts: [store.put("a"), store.put("b")] };
    const { value } = await store.run({ source, args, results: { out: { list: true } } });
    expect(value.out).toMatchObject([
      { name: "é mpty", size: 0 },
      { name: "both", sha256: sha256(Buffer.from("ab")) },
    ]);
  });

  test.for([
    ["return 3", {}, /"out" must be a File or a path, not 3/],
    ['return "x"', { list: true }, /"out" must be a list of files/],
    ['return ["x"]', { list: true }, /"out" is missing: There is no file at .*\/x/],
  ] as const)("of `%s` is refused", async ([body, out, message], context) => {
    const { error } = await (await mockStore(context)).run({ source: `def main(): ${body}`, results: { out } });
    expect(error).toMatchObject({ reason: "InvalidResults", message: expect.stringMatching(message) });
  });

  test("of a File that is not declared as one is refused", async (context) => {
    const source = 'from baton import File\ndef main(): return {"a": [File(__file__)]}';
    const { error } = await (await mockStore(context)).run({ source });
    expect(error.message).toMatch(/result\['a'\]\[0\] is a File.*declare/);
  });
});
