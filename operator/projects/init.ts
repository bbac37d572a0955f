import { cpSync, existsSync, lstatSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { assetPath } from "../assets.ts";
import { SDK_FOLDER, STARTERS } from "./starters.ts";

export type StarterLanguage = keyof typeof STARTERS;

const OWN_PROJECT = {
  python: ["pyproject.toml", "requirements.txt", "setup.py"],
  typescript: ["package.json", "tsconfig.json"],
};

/** The SDK is the installed command's own, and no registry has it. */
function writeSdk(folder: string, language: StarterLanguage): string {
  const path = join(SDK_FOLDER, language === "python" ? "python" : "node");
  rmSync(join(folder, path), { recursive: true, force: true });
  const isPart = (file: string): boolean => language !== "python" || /^(runtime|baton\w*\.py)$/.test(basename(file));
  cpSync(assetPath(language === "python" ? "runtime" : "sdk/node"), join(folder, path), {
    recursive: true,
    filter: isPart,
  });
  // Node's is committed, since package.json depends on it.
  if (language === "python") writeFileSync(join(folder, path, ".gitignore"), "*\n");
  // The link that `npm install` would make, so that types work before it is run.
  const link = join(folder, "node_modules", "baton");
  if (language === "typescript" && !lstatSync(link, { throwIfNoEntry: false })) {
    mkdirSync(join(folder, "node_modules"), { recursive: true });
    symlinkSync(join("..", path), link, "junction");
  }
  return path;
}

/** Writes the SDK, and the starter's files unless the folder has a project already. No file of the author's is replaced. */
export function initProject(folder: string, language: StarterLanguage): { sdk: string; written: string[] } {
  const name = basename(resolve(folder))
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .replace(/^-|-$/g, "");
  const files = STARTERS[language].files(name && name !== "baton" ? name : "pipeline");
  const isTaken = [...Object.keys(files), ...OWN_PROJECT[language]].some((file) => existsSync(join(folder, file)));
  mkdirSync(folder, { recursive: true });
  const sdk = writeSdk(folder, language);
  if (isTaken) return { sdk, written: [] };
  if (language === "typescript" && !existsSync(join(folder, ".gitignore"))) files[".gitignore"] = "node_modules/\n";
  for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text, { flag: "wx" });
  return { sdk, written: Object.keys(files) };
}
