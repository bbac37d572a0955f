import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { runtimeFor } from "../../../operator/runtime/index.ts";

const folder = new URL("../../../operator/runtime/python/", import.meta.url);
const modules = readdirSync(folder).flatMap((file) => /^(baton\w*)\.py$/.exec(file)?.[1] ?? []);

/** Imports for the type checker alone, and those made late with `__import__`, count too. */
function importsOf(module: string): string[] {
  const source = readFileSync(new URL(`${module}.py`, folder), "utf8");
  return [...source.matchAll(/(?:^ *(?:from|import) |__import__\(")(baton\w*)/gm)].map(([, name = ""]) => name);
}

function circlesFrom(path: string[]): string[] {
  const imports = importsOf(path.at(-1) ?? "").filter((name) => modules.includes(name));
  return imports.flatMap((next) =>
    path.includes(next) ? [[...path, next].join(" -> ")] : circlesFrom([...path, next]),
  );
}

test("the Python runtime's imports form no circle", () => {
  expect(importsOf("baton_task")).toContain("baton_children");
  expect(modules.flatMap((module) => circlesFrom([module]))).toEqual([]);
});

test("a call that uses everything carries every module but the one for type checkers", () => {
  const needs = { children: true, files: true, bundle: true, packages: true, worker: true };
  const files = [...runtimeFor("python").files("", needs).keys()];
  expect([...files, "baton_hints.py"].sort()).toEqual([...modules, "script"].map((name) => `${name}.py`).sort());
});
