import { expect, test } from "vitest";
import { run } from "./harness.ts";

const sh = (source: string) => run({ language: "sh", source });

test("a script without results reports none", async () => {
  expect(await sh('ls "$BATON_ARGS"; printf unfinished')).toMatchObject({ result: '{"files":{}}', log: "unfinished" });
});

test("result files arrive byte for byte", async () => {
  const { payload } = await sh('cd "$BATON_RESULTS"; printf "a\\000\\n\\n" >text; echo "[1]" >list.json');
  expect(payload).toEqual({ files: { text: btoa("a\0\n\n"), "list.json": btoa("[1]\n") } });
});

test("a failing script keeps its exit code and reports nothing", async () => {
  const outcome = await sh('echo 1 >"$BATON_RESULTS/one"; echo broken >&2; exit 7');
  expect(outcome).toMatchObject({ code: 7, result: undefined, stderr: "broken\n" });
});

test("a first line of #! chooses the shell and its options", async () => {
  expect((await sh("false\ntrue")).code).toBe(0);
  expect((await sh("#!/bin/sh -e\nfalse\ntrue")).code).toBe(1);
});

test.each([
  [`touch "$BATON_RESULTS/a\\"b"`, 'baton: $BATON_RESULTS/a"b is not a valid name for a result\n'],
  ['mkdir "$BATON_RESULTS/folder"', "baton: $BATON_RESULTS/folder is not a readable file\n"],
])("%s is refused", async (source, stderr) => {
  expect(await sh(source)).toMatchObject({ code: 1, result: undefined, stderr });
});
