// What needs uv and the type checkers. The sales example and `npm install` ask a registry.
import { chmodSync, cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { baton, outputOf, ROOT, start } from "../support/commands.ts";
import { makeWheel } from "../support/wheels.ts";
import { useFolders } from "../unit/cli/files.ts";

const folderOf = useFolders();
const edit = (file: string, from: string, to: string): void => {
  expect(readFileSync(file, "utf8")).toContain(from);
  writeFileSync(file, readFileSync(file, "utf8").replace(from, to));
};

describe("the starters", () => {
  test.each([
    ["python", "pipeline.py", ["mypy", "--strict", "pipeline.py"], "name=guest", "name=3"],
    ["python", "pipeline.py", ["pyright", "pipeline.py"], "name=guest", "nmae=guest"],
    ["typescript", "pipeline.ts", ["tsc"], "name: guest", "name: 3"],
    ["typescript", "pipeline.ts", ["tsc"], "name: guest", "nmae: guest"],
  ])("%s: %s passes %j, but not with a wrong argument", async (language, main, [checker, ...words], right, wrong) => {
    const cwd = folderOf({});
    await baton(["init", language], { cwd });
    await outputOf(checker, words, { cwd });
    edit(join(cwd, main), right, wrong);
    const line = readFileSync(join(cwd, main), "utf8").split(wrong)[0].split("\n").length;
    const { code, stdout } = await start(checker, words, { cwd }).ended;
    expect(code).not.toBe(0);
    expect(stdout).toMatch(new RegExp(`${main}[:(]${line}\\b`));
  });

  test("a service can be called in a unit test, also after npm install", async () => {
    const cwd = folderOf({});
    await Promise.all(["python", "typescript"].map((language) => baton(["init", language], { cwd })));
    const env = { PYTHONPATH: ".baton/python" };
    expect(await outputOf("python3", ["-c", "from pipeline import greet; print(greet('Li'))"], { cwd, env })).toBe(
      "Hello Li.\n",
    );
    await outputOf("npm", ["install", "--no-audit"], { cwd });
    const program = `import("./pipeline.ts").then(({ greet }) => console.log(greet({ name: "Li" }).greeting))`;
    expect(await outputOf(process.execPath, ["-e", program], { cwd })).toBe("Hello Li.\n");
  });
});

describe("Python's packages", () => {
  const SERVICE = `import shout\nfrom baton import service\n\n@service\ndef version() -> str:\n    return shout.VERSION\n`;
  const SETTINGS = '[tool.uv]\nno-index = true\nfind-links = ["wheels"]\n';
  const pyproject = (wanted: string, more = "") =>
    `[project]\nname = "p"\nversion = "1"\n${more}dependencies = [${wanted}]\n${SETTINGS}`;
  const inline = `# /// script\n# dependencies = ["shout<2"]\n# ///\n${SERVICE}`;

  /** With no index, so that a package named baton could not be found if anything looked for one. */
  async function projectOf(files: Record<string, string>): Promise<string> {
    const folder = folderOf({ "pipeline.py": SERVICE, ...files });
    for (const version of ["1.0", "2.0"]) await makeWheel(join(folder, "wheels"), { name: "shout", version });
    await makeWheel(join(folder, "wheels"), { name: "needy", version: "1.0", requires: "baton" });
    await makeWheel(join(folder, "wheels"), { name: "native", version: "1.0", tag: "py3-none-win_amd64" });
    return folder;
  }
  const submit = (cwd: string, env = {}) =>
    baton(["submit", "--local", "-f", "pipeline.py", "--chain", "version"], { cwd, env });
  const withUv = (script: string) => {
    const bin = folderOf({ uv: `#!/bin/sh\n${script}` });
    chmodSync(join(bin, "uv"), 0o755);
    return { PATH: `${bin}:${process.env.PATH}` };
  };

  test.each([
    ["pyproject.toml", { "pyproject.toml": pyproject('"shout<2", "baton", "needy"') }],
    ["requirements.txt", { "requirements.txt": "\ufeff--no-index\r\n-f wheels\r\nshout==1.0 # old\r\nbaton\r\n" }],
    [
      "requirements.txt with the project itself",
      { "requirements.txt": "-e .\n-r more/base.txt\n", "more/base.txt": "--no-index\n-f ../wheels\nshout<2" },
    ],
    ["a PEP 723 block", { "pipeline.py": inline, "pyproject.toml": pyproject('"shout"') }],
  ])("come from %s, and are resolved once", async (_, files) => {
    const cwd = await projectOf(files);
    const first = await submit(cwd);
    expect(first.stdout, first.stderr).toContain("version: 1.0");
    expect((await submit(cwd, withUv("exit 9"))).stdout).toContain("version: 1.0");
  });

  test("follow uv.lock, and render to the same bytes on another machine", async () => {
    const cwd = await projectOf({ "pyproject.toml": pyproject('"shout"') });
    await outputOf("uv", ["lock", "--upgrade-package", "shout==1.0"], { cwd });
    const first = await submit(cwd);
    expect(first.stdout, first.stderr).toContain("version: 1.0");
    const other = folderOf({});
    cpSync(cwd, other, { recursive: true });
    const render = async (cwd: string, platform = "linux/arm64") =>
      (
        await baton(["render", "pipeline.py", "--pod-platform", platform], {
          cwd,
          env: { BATON_STATE_DIR: folderOf({}) },
        })
      ).stdout;
    const rendered = await render(cwd);
    expect(rendered).toContain("platform: linux/arm64");
    expect(await render(other)).toBe(rendered);
    const lockIn = (text: string) => /lock: "?\w+/.exec(text)?.[0];
    expect(lockIn(await render(cwd, "linux/amd64"))).not.toBe(lockIn(rendered));
  });

  test.each([
    ["no wheel for the platform", pyproject('"shout", "native"'), /native[\s\S]*give the service an `image`/],
    [
      "another Python",
      pyproject('"shout"', 'requires-python = "<3"\n'),
      /requires-python = "<3", but .* Python 3\.\d+/,
    ],
  ])("%s is said before the run", async (_, text, message) => {
    const { code, stderr } = await submit(await projectOf({ "pyproject.toml": text }));
    expect(stderr).toMatch(message);
    expect([code, stderr.includes("Run ID")]).toEqual([2, false]);
  });

  test("without uv, the error says how to get it", async () => {
    const python = (await outputOf("python3", ["-c", "import sys; print(sys.executable)"])).trim();
    const bin = folderOf({ python3: `#!/bin/sh\nexec "${python}" "$@"` });
    chmodSync(join(bin, "python3"), 0o755);
    const { code, stderr } = await submit(await projectOf({ "requirements.txt": "shout==0.1" }), { PATH: bin });
    expect(stderr).toContain("pipx install uv");
    expect(code).toBe(2);
  });

  test("the sales example runs with pandas, fails, is mended and goes on", { timeout: 180_000 }, async () => {
    const cwd = folderOf({});
    cpSync(join(ROOT, "examples/sales"), cwd, { recursive: true });
    const words = ["--local", "-f", "pipeline.py", "-o", "json"];
    const failed = await baton(["submit", ...words, "--chain", "clean,summarise", "--orders", "data/february.csv"], {
      cwd,
    });
    expect(failed.stderr).toMatch(/sales\/money\.py", line 9[\s\S]*KeyError: 'usd'/);
    edit(join(cwd, "sales/money.py"), "RATES[currency]", "RATES[currency.upper()]");
    const mended = await baton(["retry", JSON.parse(failed.stdout).id, ...words], { cwd });
    expect(JSON.parse(mended.stdout || "{}").results?.revenue, mended.stderr).toEqual({ north: 52, south: 90 });
    expect(mended.stderr).not.toMatch(/Running +clean/);
  });
});
