import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";

/** Puts Python ahead of a version manager's shim, which takes several times as long to start as Python does. */
export function setup(): void {
  const real = spawnSync("python3", ["-c", "import sys; print(sys.executable)"], { encoding: "utf8" }).stdout?.trim();
  const folders = (process.env.PATH ?? "").split(delimiter);
  const found = folders.findIndex((folder) => existsSync(join(folder, "python3")));
  if (real && folders[found] !== dirname(real))
    process.env.PATH = folders.toSpliced(found, 0, dirname(real)).join(delimiter);
}
