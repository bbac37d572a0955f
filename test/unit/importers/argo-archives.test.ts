import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

import { expect, test } from "vitest";
import { useFolders } from "../cli/files.ts";
import { argo, imported, shell } from "./argo-input.ts";

const folderOf = useFolders();

/** Runs the script that follows a download, on a file with these bytes, and gives the path of its result. */
async function unpacked(bytes: Buffer): Promise<string> {
  const inputs = { artifacts: [{ name: "in", path: "/in", s3: { bucket: "b", key: "k" } }] };
  const { objects } = await imported([argo({ entrypoint: "work", templates: [shell("work", "true", { inputs })] })]);
  const env = { ...process.env, BATON_ARGS: folderOf({ file: bytes, name: "" }), BATON_RESULTS: folderOf({}) };
  execFileSync("sh", ["-c", objects[0].spec.services.unpack.script.source], { env });
  expect(readdirSync(env.BATON_RESULTS)).toEqual(["file"]);
  return join(env.BATON_RESULTS, "file");
}

const packed = (files: Record<string, string>): Buffer =>
  execFileSync("tar", ["-czf", "-", ...Object.keys(files)], { cwd: folderOf(files) });

test("an archive of one thing becomes that thing, and one of several a folder", async () => {
  expect(readFileSync(await unpacked(packed({ "a b.txt": "one" })), "utf8")).toBe("one");
  expect(readdirSync(await unpacked(packed({ "top/a": "", "top/b": "" })))).toEqual(["a", "b"]);
  expect(readdirSync(await unpacked(packed({ ".hidden": "", b: "" })))).toEqual([".hidden", "b"]);
});

test.each([Buffer.from("a,b\n"), Buffer.alloc(0), gzipSync("a,b\n".repeat(500))])(
  "file %# is no archive, and stays as it is",
  async (bytes) => {
    expect(readFileSync(await unpacked(bytes))).toEqual(bytes);
  },
);
