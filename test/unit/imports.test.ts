import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";

const importsOf = new Map(
  globSync("operator/**/*.{ts,tsx}").map((file) => {
    const statements = readFileSync(file, "utf8").matchAll(
      /^(?:import|export)( type)?\b[^;"]*"(\.[^"]+)"|import\("(\.[^"]+)"/gm,
    );
    const found = [...statements].map(([, typeOnly, path, lazy]) => ({
      typeOnly,
      target: join(dirname(file), path ?? lazy),
    }));
    return [file, found.filter(({ target }) => /^operator\/.*\.tsx?$/.test(target))];
  }),
);
const edges = [...importsOf].flatMap(([file, imports]) => imports.map(({ target }) => ({ file, target })));
const folderOf = (file) => relative("operator", file).split("/")[0];
const listed = (some) => some.map(({ file, target }) => `${file} imports ${target}`);

/** The rows of the table of folders, top first. */
const layers = readFileSync("docs/architecture.md", "utf8")
  .split("## Folders")[1]
  .split("\n## ")[0]
  .split("\n")
  .filter((line) => line.startsWith("| `") && !line.startsWith("| `operator/`"))
  .map((line) => [...line.split("|")[1].matchAll(/`([\w.-]+)\/?`/g)].map(([, name]) => name));
const layerOf = (file) => layers.findIndex((folders) => folders.includes(folderOf(file)));

test("the architecture page lists exactly the folders that exist", () => {
  expect(layers.flat().sort()).toEqual([...new Set([...importsOf.keys()].map(folderOf))].sort());
});

test("imports between folders point down that table", () => {
  const between = edges.filter(({ file, target }) => folderOf(file) !== folderOf(target));
  expect(between.length).toBeGreaterThan(500);
  expect(listed(between.filter(({ file, target }) => layerOf(target) <= layerOf(file)))).toEqual([]);
});

test("only app/ imports the reconcilers, and only they import executors", () => {
  const outsiders = (folder, allowed) =>
    edges.filter(({ file, target }) => folderOf(target) === folder && ![folder, allowed].includes(folderOf(file)));
  expect(listed([...outsiders("controllers", "app"), ...outsiders("executors", "controllers")])).toEqual([]);
});

test("the Task reconciler knows nothing of pods", () => {
  const ofTasks = edges.filter(({ file }) => file.startsWith("operator/controllers/task/"));
  expect(ofTasks).not.toEqual([]);
  expect(listed(ofTasks.filter(({ target }) => /^operator\/(pods|executors\/pod)\//.test(target)))).toEqual([]);
});

test("the engine imports nothing that does I/O", () => {
  const ofEngine = edges.filter(({ file }) => folderOf(file) === "engine");
  expect(listed(ofEngine.filter(({ target }) => !["engine", "api", "settings"].includes(folderOf(target))))).toEqual(
    [],
  );
});

test("no files import each other's values in a circle", () => {
  const done = new Set();
  const circles = [];
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" -> "));
    if (path.includes(file) || done.has(file)) return;
    for (const { target, typeOnly } of importsOf.get(file) ?? []) if (!typeOnly) visit(target, [...path, file]);
    done.add(file);
  };
  for (const file of importsOf.keys()) visit(file, []);
  expect(circles).toEqual([]);
});
