import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { Header, type HeaderData } from "tar";
import { expect, test } from "vitest";
import { archive } from "../../../operator/cli/apps/pack.ts";
import { unpackBundle } from "../../../operator/jobs/bundle.ts";
import { JobError } from "../../../operator/jobs/errors.ts";

/** Written header by header, since the package's writer would mend the paths. */
function tar(...entries: HeaderData[]) {
  const blocks = entries.map((entry) => {
    const block = Buffer.alloc(512);
    new Header({ type: "File", size: 0, mode: 0o644, mtime: new Date(0), ...entry }).encode(block);
    return block;
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

test("files come back as they went in, under long and odd names", async () => {
  const names = ["__proto__", "é/ü ñ.py", `${"deep/".repeat(40)}file`, "empty"];
  const files = new Map(names.map((name, at) => [name, Buffer.alloc((3 - at) * 700, at)]));
  expect(await unpackBundle(archive(files))).toEqual(files);
  expect(archive(new Map([...files].reverse()))).toEqual(archive(files));
  expect([...(await unpackBundle(tar({ path: "./", type: "Directory" }, { path: "./a" }))).keys()]).toEqual(["a"]);
});

test.each([
  ["a path that climbs out", tar({ path: "a/../../b" }), "leads outside"],
  ["an absolute path", tar({ path: "/etc/b" }), "leads outside"],
  ["a symbolic link", tar({ path: "a", type: "SymbolicLink", linkpath: "/b" }), "is a SymbolicLink"],
  ["a hard link", tar({ path: "a" }, { path: "b", type: "Link", linkpath: "a" }), "is a Link"],
  ["a pipe", tar({ path: "a", type: "FIFO" }), "is a FIFO"],
  ["a sparse file", tar({ path: "a", type: "SparseFile" }), "is a SparseFile"],
  ["a file inside a file", tar({ path: "a" }, { path: "a/b" }), "both a file and a folder"],
  ["a size that is not there", tar({ path: "a", size: 2 ** 32 }), "is damaged"],
  ["too many files", tar(...Array.from({ length: 2001 }, (_, at) => ({ path: `${at}` }))), "more than 2,000 files"],
  ["a bomb", gzipSync(Buffer.alloc(20_000_000)), "more than 8,000,000 bytes"],
  ["a second layer of gzip", gzipSync(gzipSync(tar({ path: "a" }))), "not a tar archive"],
  ["its end cut off", gzipSync(tar({ path: "a" })).subarray(0, -9), "is damaged"],
])("a bundle with %s is refused", async (_name, bytes, message) => {
  await expect(unpackBundle(bytes)).rejects.toThrow(message);
});

test("a damaged bundle is read or refused, and never anything else", async () => {
  const whole = tar({ path: "a" }, { path: "b/c" });
  await fc.assert(
    fc.property(fc.nat(whole.length - 1), fc.nat(255), fc.nat(whole.length), async (at, byte, cut) => {
      const damaged = Buffer.from(whole).fill(byte, at, at + 1);
      await unpackBundle(damaged.subarray(0, whole.length - cut)).catch((error) =>
        expect(error).toBeInstanceOf(JobError),
      );
    }),
    { seed: 5, numRuns: 500 },
  );
});
