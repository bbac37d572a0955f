import { cpSync, existsSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { type CommandOptions, outputOf, ROOT } from "./commands.ts";

export const QUIETLY = ["--prefer-offline", "--no-audit", "--no-fund"];

/** Makes `folder` a git repository of the checkout as it is now. Packing builds, which must not touch the dist/ in use. */
export async function copyCheckout(folder: string): Promise<void> {
  const files = await outputOf("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.split("\0")) if (file && existsSync(ROOT + file)) cpSync(ROOT + file, join(folder, file));
  const identity = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"];
  for (const words of [["init"], ["add", "."], [...identity, "commit", "-m", "Snapshot"]]) {
    await outputOf("git", words, { cwd: folder });
  }
  // An install from git starts from nothing, so the copy may borrow this checkout's packages.
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
}

/** Builds and packs a copy of the checkout, installs that globally under an empty `prefix`, and returns the command. */
export async function installPacked(copy: string, prefix: string, env?: CommandOptions["env"]): Promise<string> {
  await outputOf("npm", ["pack", "--pack-destination", prefix], { cwd: copy, env });
  const packed = join(prefix, ...readdirSync(prefix));
  await outputOf("npm", ["install", "--global", "--prefix", prefix, packed, ...QUIETLY], { cwd: prefix, env });
  return join(prefix, "bin/baton");
}
