import { appendFileSync, globSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { split } from "shlex";
import { afterAll, expect, test } from "vitest";
import { baton, ROOT, start } from "../../support/commands.ts";

const folder = mkdtempSync(join(tmpdir(), "baton-guide-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const guide = readFileSync(`${ROOT}docs/programming-guide.md`, "utf8");
const commands: [string, string][] = [];

for (const [, language, text = ""] of guide.matchAll(/^```(\w+)\n(.*?)^```$/gms)) {
  if (language === "sh") continue;
  if (language === "console") {
    for (const [, args = "", output = ""] of text.matchAll(/^\$ try (.*)\n(.*)$/gm)) commands.push([args, output]);
    continue;
  }
  const [, name, nested] = /^(?:#|\/\/) ([\w/.]+)(, under services)?\n/.exec(text) ?? [];
  if (!name) throw new Error(`This example does not start with its file's name:\n${text}`);
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  appendFileSync(join(folder, name), nested ? text.replace(/^(?=.)/gm, "    ") : text);
}

test("every command in the guide was found", () => {
  expect(commands).toHaveLength(guide.match(/^\$ /gm)?.length ?? -1);
});

test.each(commands)("try %s", async (args, output) => {
  const { code, stdout, stderr } = await baton(["submit", "--local", "-f", "guide", "-o", "json", ...split(args)], {
    cwd: folder,
  });
  expect(code, stderr).toBe(0);
  expect(JSON.parse(stdout).results).toEqual(JSON.parse(output));
});

test("the guide's and the examples' scripts fit the shipped types, and a mistake does not", async () => {
  const mistake = 'export default (_: object, task: import("baton").Task) => task.run({ servce: "count" });';
  writeFileSync(join(folder, "mistake.mts"), mistake);
  const scripts = globSync([`${folder}/guide/*.m[jt]s`, `${ROOT}examples/greetings/*.m[jt]s`]);
  const compilerOptions = {
    strict: true,
    checkJs: true,
    noEmit: true,
    module: "nodenext",
    types: [],
    paths: { baton: [`${ROOT}dist/runtime/baton.d.ts`] },
  };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions, files: [...scripts, "mistake.mts"] }));
  const { stdout } = await start(`${ROOT}node_modules/.bin/tsc`, [], { cwd: folder }).ended;
  expect(scripts).toHaveLength(6);
  expect(stdout.match(/^\S+(?=\(\d+,\d+\): error)/gm), stdout).toEqual(["mistake.mts"]);
});

test("the command at the top of the monarchy plugin gives royal titles", async () => {
  const header = /^# +baton (.*)\\\n#(.*)$/m.exec(readFileSync(`${ROOT}examples/plugins/monarchy.yaml`, "utf8"));
  const { stdout, stderr } = await baton([...split(`${header?.[1]}${header?.[2]}`), "-o", "json"]);
  expect(JSON.parse(stdout).results, stderr).toEqual({
    amplified_greeting: "HELLO CHANCELLOR HOMER SIMPSON! HELLO PRINCE WAYLON SMITHERS!",
  });
});
