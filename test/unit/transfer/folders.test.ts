import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import {
  archiveOf,
  download,
  type Entry,
  headerOf,
  listFolder,
  Unpacker,
  upload,
} from "../../../operator/runtime/node/transfer/index.ts";
import { faultyStore, temporaryFolder } from "./faulty-store.ts";

const FILES: [string, Buffer][] = [
  ["a/empty", Buffer.alloc(0)],
  ["a/b/block", randomBytes(512)],
  ["bin/run", Buffer.from("#!/bin/sh\n")],
  ["données/日本語 1.csv", Buffer.from("é")],
  [`${"long/".repeat(60)}${"n".repeat(200)}`, Buffer.from("deep")],
  ["large", randomBytes(600_000)],
];

function sample(files = FILES): string {
  const root = `${temporaryFolder()}/sample`;
  for (const [name, content] of files) {
    mkdirSync(dirname(`${root}/${name}`), { recursive: true });
    writeFileSync(`${root}/${name}`, content, { mode: name === "bin/run" ? 0o700 : 0o600 });
  }
  mkdirSync(`${root}/nothing`);
  symlinkSync("../données/日本語 1.csv", `${root}/a/latest`);
  symlinkSync("gone", `${root}/dangling`);
  return root;
}

const contentOf = (root: string) =>
  listFolder(root).map(({ path }) => {
    const found = lstatSync(`${root}/${path}`);
    if (found.isSymbolicLink()) return [path, readlinkSync(`${root}/${path}`)];
    return [path, found.isFile() && readFileSync(`${root}/${path}`, "hex"), found.mode & 0o100];
  });

const python = (code: string, ...args: string[]) =>
  execFileSync("python3", ["-W", "ignore", "-c", `import sys, tarfile\n${code}`, ...args]);

test("a folder keeps empty folders, executable bits, links and long and non-ASCII names", async () => {
  const [{ routes }, from, to] = [await faultyStore(200_000), sample(), `${temporaryFolder()}/copy`];
  const file = await upload(routes, `${from}/`);
  await download(routes, file, to);
  expect(file).toMatchObject({ name: "sample", folder: true });
  expect(contentOf(to)).toEqual(contentOf(from));
  expect(contentOf(to)).toEqual(
    expect.arrayContaining([
      ["nothing", false, 0o100],
      ["dangling", "gone"],
    ]),
  );
});

test("equal folders give equal archives, which another tar reads, and whose own we read in any pieces", () => {
  const [from, work] = [sample(), temporaryFolder()];
  const archive = Buffer.concat([...archiveOf(from)]);
  expect(archive.equals(Buffer.concat([...archiveOf(sample(FILES.toReversed()))]))).toBe(true);
  writeFileSync(`${work}/ours.tar`, archive);
  python("tarfile.open(sys.argv[1]).extractall(sys.argv[2])", `${work}/ours.tar`, `${work}/theirs`);
  expect(contentOf(`${work}/theirs`)).toEqual(contentOf(from));

  const theirs = python("with tarfile.open(mode='w|', fileobj=sys.stdout.buffer) as t: t.add(sys.argv[1], '.')", from);
  for (const piece of [97, 512, 70_001]) {
    const to = temporaryFolder();
    const unpacker = new Unpacker(to);
    for (let at = 0; at < theirs.length; at += piece) unpacker.write(theirs.subarray(at, at + piece));
    unpacker.finish();
    expect(contentOf(to)).toEqual(contentOf(from));
  }
});

const file = (path: string): Entry => ({ path, type: "File", size: 0, mode: 0o644 });
const link = (path: string, linkpath: string): Entry => ({ ...file(path), type: "SymbolicLink", linkpath });
const ofType = (type: string): Entry => ({ ...link("odd", "a"), type: type as Entry["type"] });

test.each<[string, (outside: string) => Entry[]]>([
  ["..", () => [file("../escaped")]],
  [".. in an extended header", () => [file("é/../../escaped")]],
  ["an absolute name", (outside) => [file(`${outside}/escaped`)]],
  ["an absolute link", (outside) => [link("out", outside)]],
  ["a link upwards", () => [link("a/out", "../..")]],
  ["a link that leaves through another", () => [link("a", "b/.."), link("b", ".")]],
  ["a file under a link", () => [link("a", ".."), file("a/escaped")]],
  ["a link under a link", () => [link("a", ".."), link("a/escaped", "x")]],
  ["a name twice", () => [file("a"), file("a")]],
  ["a device", () => [ofType("CharacterDevice")]],
  ["a hard link", () => [file("a"), ofType("Link")]],
])("an archive with %s is FileUnsafe, and nothing is written", async (_what, entries) => {
  const [{ routes, put }, outside] = [await faultyStore(), temporaryFolder()];
  const archive = Buffer.concat([...entries(outside).map(headerOf), Buffer.alloc(1024)]);
  await expect(download(routes, put(archive, { folder: true }), `${outside}/data`)).rejects.toMatchObject({
    reason: "FileUnsafe",
  });
  expect(readdirSync(outside)).toEqual([]);
});

test("an archive that ends within a file is refused", async () => {
  const { routes, put } = await faultyStore();
  const handle = put(Buffer.from(headerOf({ ...file("a"), size: 10 })), { folder: true });
  await expect(download(routes, handle, `${temporaryFolder()}/data`)).rejects.toThrow("The archive ends too early");
});

test("a folder with a link that leads outside is refused before anything is sent", async () => {
  const [{ routes, requests }, root] = [await faultyStore(), sample()];
  symlinkSync("../../elsewhere", `${root}/a/out`);
  await expect(upload(routes, root)).rejects.toMatchObject({
    reason: "FileUnsafe",
    message: expect.stringContaining(`${root}/a/out leads outside its folder`),
  });
  expect(requests).toEqual([]);
});
