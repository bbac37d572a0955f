// Writes the generated files below a folder (default: the current one). With --check, only reports those that differ.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { CRD_FOLDERS, generatedFiles } from "./generated.ts";

const { values, positionals } = parseArgs({ options: { check: { type: "boolean" } }, allowPositionals: true });
const inRoot = (path: string): string => join(positionals[0] ?? ".", path);
const read = (path: string): string | undefined =>
  existsSync(inRoot(path)) ? readFileSync(inRoot(path), "utf8") : undefined;

const wanted = generatedFiles();
const present = CRD_FOLDERS.filter((folder) => existsSync(inRoot(folder))).flatMap((folder) =>
  readdirSync(inRoot(folder)).map((name) => `${folder}/${name}`),
);

for (const path of new Set([...wanted.keys(), ...present])) {
  const text = wanted.get(path);
  if (text === read(path)) continue;
  if (values.check) {
    console.error(`${path} is out of date; run \`make crds\`.`);
    process.exitCode = 1;
  } else if (text === undefined) {
    rmSync(inRoot(path));
  } else {
    mkdirSync(dirname(inRoot(path)), { recursive: true });
    writeFileSync(inRoot(path), text);
  }
}
