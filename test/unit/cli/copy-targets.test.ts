import { symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { expect, test } from "vitest";
import type { FileHandle } from "../../../operator/api/files.ts";
import { targetsFor } from "../../../operator/cli/copy-targets.ts";
import { useFolders } from "./files.ts";

const here = useFolders()({ taken: "mine", "folder/taken": "mine" });
symlinkSync("nowhere", join(here, "dangling"));
const handle = (name: string) => ({ name: name.replace(/\/$/, ""), folder: name.endsWith("/") }) as FileHandle;

function places(names: string | string[], path: string, force = false) {
  const found = { files: [names].flat().map(handle), isList: Array.isArray(names) };
  return targetsFor(found, join(here, path), force).map((target) => relative(here, target.path));
}

test.each([
  ["a.csv", "new.csv", ["new.csv"]],
  ["a.csv", "folder", ["folder/a.csv"]],
  ["a.csv", "new/", ["new/a.csv"]],
  ["site/", "folder", ["folder/site"]],
  [["a"], "new", ["new/a"]],
  [["a", "b"], "folder", ["folder/a", "folder/b"]],
  [["a", "A", "b"], "new", ["new/0-a", "new/1-A", "new/2-b"]],
  [Array(2).fill(`${"a".repeat(251)}.csv`), "new", ["new/0.csv", "new/1.csv"]],
])("%j to %s", (names, path, expected) => {
  expect(places(names, path)).toEqual(expected);
});

test("what exists stays, unless it is a file and --force is given", () => {
  for (const path of ["taken", "folder", "dangling"]) expect(() => places("taken", path)).toThrow("add --force");
  expect(() => places(["a", "taken"], "folder")).toThrow("add --force");
  expect(places("a", "taken", true)).toEqual(["taken"]);
  expect(() => places("folder/", ".", true)).toThrow("never replaced");
  expect(() => places("folder", ".", true)).toThrow("never replaced");
  expect(() => places(["a"], "taken", true)).toThrow("needs a folder");
  expect(() => places("a", "taken/under")).toThrow(/cannot write|exists/);
});
