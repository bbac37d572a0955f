import { globSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import type { Requirements } from "../../../operator/projects/front-end.ts";
import { DEFAULT_PYTHON, type PodHints, PodTargets } from "../../../operator/projects/packages/pod-target.ts";
import { declaredFor } from "../../../operator/projects/packages/python-files.ts";
import { removeTestSuites } from "../../../operator/projects/packages/python-installed.ts";
import { allowsPython } from "../../../operator/projects/packages/python-version.ts";
import { Project } from "../../../operator/projects/project.ts";
import { settingsSchema } from "../../../operator/settings/settings.ts";
import { useFolders } from "../cli/files.ts";

const folderOf = useFolders();

function declared(files: Record<string, string | Buffer>) {
  const main = join(folderOf({ "main.py": "", ...files }), "main.py");
  return declaredFor(main, new Project(main, "python"));
}

const pyproject = (...names: string[]) => `[project]\nname = "My_App"\ndependencies = ${JSON.stringify(names)}\n`;
const BLOCK = '# /// script\n# dependencies = [\n#   "rich",\n#   "Baton>=1",\n# ]\n# ///\n';

describe("Python's dependency files", () => {
  test("the script's block comes first, then pyproject.toml, then requirements.txt", () => {
    const both = { "pyproject.toml": pyproject("six"), "requirements.txt": "idna" };
    const saved = `\ufeff${BLOCK.replaceAll("\n", "\r\n")}`;
    expect(declared({ ...both, "main.py": saved })?.from).toEqual({ lines: ["rich"] });
    expect(declared(both)?.file).toMatch(/pyproject\.toml$/);
    expect(declared({ ...both, "pyproject.toml": "[tool.ruff]" })?.file).toMatch(/requirements\.txt$/);
  });

  test.each([
    [{}],
    [{ "pyproject.toml": pyproject() }],
    [{ "pyproject.toml": pyproject("baton") }],
    [{ "requirements.txt": "# none yet\nbaton==1\n--index-url https://example.com\n" }],
  ])("%j asks for nothing", (files) => expect(declared(files)).toBeUndefined());

  test("a change in an included file counts, and its index is used", () => {
    const [one, two] = ["six==1", "six==2"].map((pin) =>
      declared({
        "requirements.txt": Buffer.from("\ufeff-r sub/base.txt", "utf16le"),
        "sub/base.txt": `--no-index\n${pin}`,
      }),
    );
    expect(one?.inputs).not.toEqual(two?.inputs);
    expect(one?.options).toEqual(["--no-index"]);
  });

  test("a lock that lacks a dependency is refused", () => {
    const lock = `[[package]]\nname = "my-app"\n[package.metadata]\nrequires-dist = [{name = "six", specifier = ">=1,<2"}]`;
    const withLock = (...names: string[]) => declared({ "pyproject.toml": pyproject(...names), "uv.lock": lock });
    expect(withLock("Six[x] < 2, >= 1; python_version >= '3'")?.locked).toBeDefined();
    expect(() => withLock("six>=1,<3")).toThrow('uv.lock is out of date: it does not have "six>=1,<3"');
    expect(() => withLock("six>=1,<2", "idna")).toThrow('"idna"');
  });

  test.each([
    [{ "pyproject.toml": "[project\n" }, /pyproject\.toml: .*/],
    [{ "pyproject.toml": '[project]\ndependencies = "six"' }, /must be a list of strings/],
    [{ "pyproject.toml": '[tool.poetry.dependencies]\nsix = "*"' }, /export them to a requirements\.txt/],
    [{ "requirements.txt": "-r gone.txt" }, /gone\.txt/],
  ])("%j is refused", (files, message) => expect(() => declared(files)).toThrow(message));

  test.each([
    [">=3.11", "3.11", true],
    [">=3.11.4", "3.11", true],
    [">=3.12", "3.11", false],
    [">=3.9, <3.13", "3.13", false],
    [">3.9", "3.10", true],
    ["==3.12.*", "3.13", false],
    ["!=3.12.*", "3.12", false],
    ["~=3.10", "3.13", true],
    ["~=3.10.2", "3.11", false],
  ])("requires-python %s, for %s", (specifier, version, allowed) =>
    expect(allowsPython(specifier, version)).toBe(allowed),
  );
});

describe("the pod's platform, without a cluster", () => {
  const noCluster = () => {
    throw new Error("no kubeconfig");
  };
  const targetOf = (hints: PodHints, image?: unknown) =>
    new PodTargets({ push: false, ...hints }, noCluster, () => {}).targetOf({
      name: "s",
      service: JSON.parse(JSON.stringify({ script: { image } })),
      ecosystem: "python",
      requirements: {} as Requirements,
    });
  const podPlatform = "linux/arm64";

  test("comes from the flags and the image's name", async () => {
    expect(await targetOf({ podPlatform })).toEqual({
      os: "linux",
      arch: "arm64",
      libc: "glibc",
      python: DEFAULT_PYTHON,
    });
    expect(await targetOf({ podPlatform }, "python:3.12-alpine")).toMatchObject({ libc: "musl", python: "3.12" });
    expect(await targetOf({ podPlatform, podPython: "3.10" }, "own:1")).toMatchObject({ python: "3.10" });
    expect(settingsSchema.parse({}).scriptImages.python).toContain(`python:${DEFAULT_PYTHON}-`);
  });

  test("is not guessed", async () => {
    await expect(targetOf({})).rejects.toThrow(/no kubeconfig\nTo say it yourself, add --pod-platform/);
    await expect(targetOf({ podPlatform }, "own:1")).rejects.toThrow("say which Python");
    await expect(targetOf({}, { $from: "image" })).rejects.toThrow("is computed");
    await expect(targetOf({ podPlatform, podPython: "3.10" }, "python:3.12")).rejects.toThrow("change one of them");
  });
});

test("a package loses its test suite only if nothing imports that", async () => {
  const suites = ["a/tests", "a/sub/tests", "b/tests", "c/tests", "d/tests"];
  const folder = folderOf({
    ...Object.fromEntries(suites.map((path) => [`${path}/__init__.py`, "from a.tests import x"])),
    "a/m.py": "import os  # for tests",
    "b/m.py": "def f():\n    from .tests.data import x",
    "e/m.py": "import c.tests.helpers",
    "d/m.py": "from . import tests",
    "f/tests/data.csv": "",
  });
  expect(await removeTestSuites(folder)).toEqual(["a"]);
  expect(globSync("**/tests", { cwd: folder }).sort()).toEqual(["b/tests", "c/tests", "d/tests", "f/tests"]);
});
