import { execFileSync } from "node:child_process";
import { chmodSync, readFileSync, symlinkSync, truncateSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { sha256 } from "../../../operator/api/names.ts";
import { archive } from "../../../operator/projects/archive.ts";
import { BUNDLE_LIMITS, contentsOf } from "../../../operator/projects/contents.ts";
import type { Code } from "../../../operator/projects/front-end.ts";
import { Project } from "../../../operator/projects/project.ts";
import { useFolders } from "../cli/files.ts";

const folderOf = useFolders();

function bundle(folder: string, code: Partial<Code> = {}) {
  const project = new Project(join(folder, "main.py"), "python");
  const { files, notes } = contentsOf({ main: "main.py", files: ["main.py"], ...code }, project);
  return { files, names: [...files.keys()].sort(), notes: notes.join("\n") };
}

describe("a project's root", () => {
  test.each([
    ["a flat folder", ["a/main.py"], "a/main.py", "a"],
    ["src/", ["pyproject.toml", "src/shop/__init__.py", "src/shop/main.py"], "src/shop/main.py", ""],
    ["a package with no dependency file", ["a/p/__init__.py", "a/p/main.py"], "a/p/main.py", "a"],
    ["the nearer of two", ["pyproject.toml", "a/requirements.txt", "a/b/main.py"], "a/b/main.py", "a"],
    ["not above the repository", ["pyproject.toml", "a/.git/HEAD", "a/b/main.py"], "a/b/main.py", "a/b"],
    ["not another language's", ["package.json", "a/main.py"], "a/main.py", "a"],
  ])("%s", (_, names, file, root) => {
    const folder = folderOf(Object.fromEntries(names.map((name) => [name, ""])));
    expect(new Project(join(folder, file), "python").root).toBe(join(folder, root));
  });
});

describe("what travels", () => {
  test("the data that the code names, and a word about the rest", () => {
    const main = `open("rates.csv"); glob("*.sql"); Path("templates") / name; open('données é.txt')`;
    const others = [
      "rates.csv",
      "a.sql",
      "templates/deep/t.html",
      "données é.txt",
      "input.csv",
      "README.md",
      "other.py",
    ];
    const files = { "main.py": main, "run.yaml": "apiVersion: x", ...Object.fromEntries(others.map((n) => [n, "x"])) };
    const { names, notes } = bundle(folderOf(files));
    expect(names).toEqual(["a.sql", "données é.txt", "main.py", "rates.csv", "templates/deep/t.html"]);
    expect(notes).toMatch(/^left out, as the code does not name them: \S*input\.csv\. /);
  });

  test("never secrets, environments or ignored files, even if the code names them", () => {
    const hidden = [".env", "pkg/.env.local", "pkg/prod.env", "pkg/key.pem", "pkg/sub/big.bin", "token.txt"];
    const installed = ["pkg/e/pyvenv.cfg", "pkg/node_modules/a/i.js", "pkg/__pycache__/a.pyc"];
    const folder = folderOf({
      "main.py": `load(".env"); open("token.txt")`,
      ".git/info/exclude": "token.txt",
      ".gitignore": "\ufeff*.pem\r\n!public.pem\r\n",
      ".batonignore": "!.env",
      "pkg/sub/.gitignore": "/big.bin",
      ...Object.fromEntries([...hidden, ...installed, "pkg/public.pem", "pkg/big.bin"].map((name) => [name, "x"])),
    });
    symlinkSync("../.env", join(folder, "pkg/settings"));
    symlinkSync(folderOf({ secret: "x" }), join(folder, "pkg/elsewhere"));
    symlinkSync(".", join(folder, "pkg/loop"));
    symlinkSync("gone", join(folder, "pkg/broken"));
    const { names, notes } = bundle(folder, { folders: ["pkg"] });
    expect(names).toEqual(["main.py", "pkg/big.bin", "pkg/public.pem", "pkg/sub/.gitignore"]);
    for (const name of [...hidden, "pkg/settings", "pkg/elsewhere", "pkg/loop", "pkg/broken"])
      expect(notes).toContain(`/${name} is left out: `);
  });

  test("the ignore files of the repository above the project count", () => {
    const folder = folderOf({ ".git/HEAD": "", ".gitignore": "app/*.key", "app/main.py": "'a.key'", "app/a.key": "" });
    expect(bundle(join(folder, "app")).names).toEqual(["main.py"]);
  });

  test(".batonignore has the last word", () => {
    const folder = folderOf({
      "main.py": "'named.csv'",
      ".gitignore": "*.bin",
      ".batonignore": "named.csv\ninput.csv\n!model.bin\n!assets/a/logo.png",
      ...Object.fromEntries(["named.csv", "input.csv", "model.bin", "assets/a/logo.png"].map((name) => [name, "x"])),
    });
    const { names, notes } = bundle(folder);
    expect(names).toEqual(["assets/a/logo.png", "main.py", "model.bin"]);
    expect(notes).toBe("");
  });

  test("an ignored module that is imported is an error", () => {
    const folder = folderOf({ "main.py": "", "settings.py": "", ".gitignore": "settings.py" });
    expect(() => bundle(folder, { files: ["main.py", "settings.py"] })).toThrow(
      /settings\.py is needed, but cannot travel: .*\.gitignore ignores it\. To send it, add the line !settings\.py/,
    );
  });

  test("too much is refused, with the largest file named", () => {
    const folder = folderOf({ "main.py": "'model.bin'", "model.bin": "" });
    truncateSync(join(folder, "model.bin"), BUNDLE_LIMITS.bytes);
    expect(() => bundle(folder)).toThrow(
      /over the limit of 50,000,000\. The largest: \S*model\.bin \(50,000,000 bytes\)/,
    );
  });
});

describe("the archive", () => {
  const long = `pkg/${"ü".repeat(80)}/${"n".repeat(120)}.txt`;
  const files = { "main.py": "a = 1\nb = 2\n", "pkg/run": "#!/bin/sh\n", "pkg/t.csv": "a\r\n", [long]: "long" };

  test("has the same bytes whatever the folder, times, modes and line ends of the code", () => {
    const other = folderOf({ ...files, "main.py": "a = 1\r\nb = 2\r\n" });
    utimesSync(join(other, "main.py"), 1, 1);
    chmodSync(join(other, "pkg/t.csv"), 0o700);
    const hashes = [folderOf(files), other].map((one) => sha256(archive(bundle(one, { folders: ["pkg"] }).files)));
    // A change of this hash changes every rendered project, and voids its cached results.
    expect(hashes).toEqual(Array(2).fill("c9628e4841fc15cf02ec2b6d04abb7a2e2caa1f177e4533ad1c2830a85146da0"));
  });

  test("is read by tar", () => {
    const out = folderOf({});
    execFileSync("tar", ["-xz", "-C", out], { input: archive(bundle(folderOf(files), { folders: ["pkg"] }).files) });
    for (const [name, text] of Object.entries(files)) expect(readFileSync(join(out, name), "utf8")).toBe(text);
    execFileSync(join(out, "pkg/run"));
  });
});
