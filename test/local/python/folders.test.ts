import { globSync, mkdirSync, readFileSync, readlinkSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { extract, Header, type HeaderData } from "tar";
import { describe, expect, test } from "vitest";
import { outputOf } from "../../support/commands.ts";
import { mockStore, PART_SIZE } from "./store.ts";

const LONG = `${"deep/".repeat(40)}${"n".repeat(150)}`;
const MAKES = `
import os, random
def main():
    os.umask(int(os.environ["MASK"], 8))
    names = ["tree/run.sh", "tree/données/数据.txt", "tree/${LONG}", "tree/big", "tree/empty file"]
    random.Random(os.environ["MASK"]).shuffle(names)
    for name in names:
        os.makedirs(os.path.dirname(name), exist_ok=True)
        with open(name, "w", encoding="utf-8") as file:
            file.write("" if "empty" in name else name * (${PART_SIZE / 4} if "big" in name else 1))
    os.chmod("tree/run.sh", 0o700)
    os.mkdir("tree/nothing")
    os.symlink("../run.sh", "tree/données/link")
    os.symlink("${LONG}", "tree/far")
    return "tree"`;
const LOCATES = "def main(tree): return {'path': str(tree)}";

function expectTheTree(folder: string): void {
  expect(statSync(`${folder}/run.sh`).mode & 0o100).toBeTruthy();
  expect(statSync(`${folder}/big`)).toMatchObject({ size: PART_SIZE * 2 });
  expect(statSync(`${folder}/big`).mode & 0o111).toBe(0);
  expect(statSync(`${folder}/nothing`).isDirectory()).toBe(true);
  expect(readFileSync(`${folder}/empty file`, "utf8")).toBe("");
  expect(readFileSync(`${folder}/données/数据.txt`, "utf8")).toBe("tree/données/数据.txt");
  expect(readlinkSync(`${folder}/données/link`)).toBe("../run.sh");
  expect(readFileSync(`${folder}/far`, "utf8")).toBe(`tree/${LONG}`);
}

function archiveOf(entries: HeaderData[]): Buffer {
  const blocks = entries.map((entry) => {
    const block = Buffer.alloc(512);
    new Header({ type: "File", size: 0, mode: 0o644, mtime: new Date(0), ...entry }).encode(block);
    return block;
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

const link = (path: string, linkpath: string): HeaderData => ({ path, linkpath, type: "SymbolicLink" });

describe.concurrent("a folder", () => {
  test("has the same bytes however it was made, and arrives whole, through other tools' tars too", async (context) => {
    const store = await mockStore(context);
    const make = (MASK: string) => store.run({ source: MAKES, results: { tree: {} }, env: { MASK } });
    const [first, second] = await Promise.all([make("022"), make("077")]);
    expect(second.value.tree.sha256).toBe(first.value.tree.sha256);

    const [file, cwd] = [join(store.folder, "tree.tar"), join(store.folder, "by-node")];
    writeFileSync(file, store.objects.get(first.value.tree.id) as Buffer);
    mkdirSync(cwd);
    await extract({ file, cwd, strict: true });
    expectTheTree(cwd);

    const repack = "import sys, tarfile\nwith tarfile.open(sys.argv[1], 'w', format=int(sys.argv[2])) as t: t.add('.')";
    const others = ["1", "2"].map(async (format) => {
      await outputOf("python3", ["-c", repack, file + format, format], { cwd });
      return store.put(readFileSync(file + format), { folder: true });
    });
    for (const tree of [first.value.tree, ...(await Promise.all(others))])
      expectTheTree((await store.run({ source: LOCATES, args: { tree } })).value.path);
  });

  test.for<[string, HeaderData[]]>([
    ["a name with ..", [{ path: "a/../../escaped" }]],
    ["an absolute name", [{ path: "/escaped" }]],
    ["a link upwards", [link("a/up", "../../escaped")]],
    ["an absolute link", [link("up", "/")]],
    ["a link that leaves through another", [link("a/b/top", "../.."), link("up", "a/b/top/..")]],
    ["a file behind a link", [link("here", "."), { path: "here/escaped" }]],
    ["a hard link to outside", [{ path: "token", linkpath: "../../../call/token", type: "Link" }]],
    ["a device", [{ path: "null", type: "CharacterDevice" }]],
  ])("with %s is FileUnsafe, and nothing of it is left", async ([, entries], context) => {
    const store = await mockStore(context);
    const tree = store.put(archiveOf(entries), { folder: true });
    const { error, disk } = await store.run({ source: LOCATES, args: { tree } });
    expect(error.reason).toBe("FileUnsafe");
    expect(globSync([`${disk}/*`, `${disk}/.*/{*,.*}`])).toEqual([]);
  });

  test("whose archive is cut short is FileCorrupt", async (context) => {
    const store = await mockStore(context);
    const tree = store.put(archiveOf([{ path: "a", size: 5000 }]), { folder: true });
    expect((await store.run({ source: LOCATES, args: { tree } })).error.reason).toBe("FileCorrupt");
  });

  test.for(['os.symlink("../x", "tree/bad")', 'os.mkfifo("tree/bad")'])(
    "after %s is not stored",
    async (line, context) => {
      const store = await mockStore(context);
      const source = `import os\ndef main():\n    os.mkdir("tree")\n    ${line}\n    return "tree"`;
      const { error } = await store.run({ source, results: { tree: {} } });
      expect(error).toMatchObject({ reason: "FileUnsafe", message: expect.stringContaining('"bad"') });
      expect(store.requests).toEqual([]);
    },
  );
});
