import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "vitest";
import { baton } from "../../support/commands.ts";
import { manifest, useFolders } from "../../unit/cli/files.ts";

const folderOf = useFolders();

async function resultsOf(cwd: string, ...words: string[]) {
  const { stdout, stderr, code } = await baton(["submit", "--local", "-o", "json", ...words], { cwd });
  return code === 0 ? JSON.parse(stdout).results : `${stderr}${stdout}`;
}

const GREET = `from baton import service
print("loading")

@service(returns="greeting")
def greet(name: str) -> str:
    return f"Hello {name}"

@service(returns="farewell")
def leave(name: str) -> str:
    return f"Bye {name}"
`;
const scripts = (services: Record<string, object>, rest = {}) =>
  manifest("Workflow", "w", { chain: Object.keys(services).map((service) => ({ service })), services, ...rest });
const python = (file: string, returns: string[] = []) => ({ returns, script: { language: "python", file } });

describe.concurrent("projects", () => {
  test("a Workflow calls decorated services, and a plugin overrides only what it defines", async ({ expect }) => {
    const folder = folderOf({
      "pipeline.py": GREET,
      "loud.py": `from baton import Task, service
from pipeline import leave

@service(returns="greeting")
def greet(task: Task, name: str) -> str:
    return task.run(leave.s(name=name))["farewell"].upper()
`,
      "w.json": manifest("Workflow", "w", {
        args: { name: "Ada" },
        chain: [{ service: "greet" }],
        services: {
          leave: {
            returns: ["farewell"],
            params: { name: {} },
            script: { language: "python", source: "def main(name): return 'Ciao'" },
          },
        },
      }),
    });
    const files = ["-f", "w.json", "-f", "pipeline.py"];
    expect(await resultsOf(folder, ...files)).toEqual({ greeting: "Hello Ada" });
    expect(await resultsOf(folder, ...files, "--plugins", "loud.py")).toEqual({ greeting: "CIAO" });
  });

  test("render prints only resources, the same from any folder, and they run", async ({ expect }) => {
    const [one, two] = await Promise.all([
      baton(["render", "pipeline.py"], { cwd: folderOf({ "pipeline.py": GREET }) }),
      baton(["render", join(folderOf({ "é b/pipeline.py": GREET.replaceAll("\n", "\r\n") }), "é b/pipeline.py")]),
    ]);
    expect(one).toMatchObject({ code: 0, stdout: two.stdout, stderr: "loading\n" });
    const rendered = folderOf({ "library.yaml": one.stdout, "not-run.py": "raise SystemExit(9)" });
    expect(await resultsOf(rendered, "-f", ".", "--chain", "greet", "--name", "Li")).toEqual({ greeting: "Hello Li" });
  });

  test("a script.file takes its own modules along, through the store if they are large", async ({ expect }) => {
    const folder = folderOf({
      "w.json": scripts({
        small: python("small.py", ["n"]),
        large: python("large.py", ["size"]),
        alone: python("alone.py"),
      }),
      "small.py": "from lib import N\ndef main(): return N",
      "large.py": "import os, lib\ndef main(): return os.path.getsize(os.path.dirname(__file__) + '/model.bin')",
      "alone.py": "import json\ndef main(): pass",
      "lib.py": "N = 7",
      "model.bin": randomBytes(800_000),
    });
    const { spec } = JSON.parse((await baton(["render", "w.json", "-o", "json"], { cwd: folder })).stdout);
    expect(spec.services.alone.script).toEqual({ language: "python", source: "import json\ndef main(): pass" });
    expect(Object.keys(spec.bundles)).toEqual([spec.services.small.script.bundle.sha256]);
    expect(spec.services.large.script.bundle).toMatchObject({ stored: true });
    expect(await resultsOf(folder, "-f", "w.json", "--chain", "small,large")).toEqual({ n: 7, size: 800_000 });
  });

  test("an error on loading is the author's traceback", async ({ expect }) => {
    const cwd = folderOf({ "pipeline.py": `${GREET}\n1 / 0\n` });
    const { code, stdout, stderr } = await baton(["lint", "pipeline.py"], { cwd });
    expect([code, stdout]).toEqual([2, ""]);
    expect(stderr).toMatch(/pipeline\.py", line 12, in <module>[\s\S]*ZeroDivisionError/);
  });

  test.for([
    ["python", "pipeline.py"],
    ["typescript", "pipeline.ts"],
  ])("the %s starter runs, and init replaces nothing", async ([language, main], { expect }) => {
    const cwd = folderOf({});
    expect((await baton(["init", language, "my app"], { cwd })).stdout).toContain(
      `-f 'my app/${main}' --chain welcome`,
    );
    const file = join(cwd, "my app", main);
    const edited = readFileSync(file, "utf8").replace(/excited(=True|: true)/, "");
    writeFileSync(file, edited);
    expect((await baton(["init", language, "my app"], { cwd })).stdout).toMatch(
      /^There is a project here already.*\n$/,
    );
    expect(await resultsOf(cwd, "-f", file, "--chain", "welcome", "--guests", "Ada,Li")).toEqual({
      greetings: ["Hello Ada.", "Hello Li."],
    });
  });
});
