import { globSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { split } from "shlex";
import { afterAll, expect, test } from "vitest";
import { saveFiles } from "../../manual/follow.ts";
import { baton, ROOT, start } from "../../support/commands.ts";

const folder = mkdtempSync(join(tmpdir(), "baton-guide-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

test("the guide's and the examples' scripts fit the shipped types, and a mistake does not", async () => {
  saveFiles("docs/programming-guide.md", folder);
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
