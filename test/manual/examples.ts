// Gives a reader's folder the checkout's examples/, for a cluster that pulls nothing from a registry.
import { cpSync, globSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/commands.ts";
import { images } from "../support/target.ts";

const STAND_INS: Record<string, string> = { ...images, "buildpack-deps": images.git };

export const withStandIns = (text: string): string =>
  text.replace(
    /(?<=image: )(?:docker\.io\/library\/)?(busybox|python|postgres|buildpack-deps):[\w.-]+/g,
    (written, name: string) => STAND_INS[name] ?? written,
  );

export function copyExamples(folder: string): void {
  cpSync(join(ROOT, "examples"), join(folder, "examples"), { recursive: true });
  for (const name of globSync("examples/**/*.yaml", { cwd: folder }))
    writeFileSync(join(folder, name), withStandIns(readFileSync(join(folder, name), "utf8")));
}
