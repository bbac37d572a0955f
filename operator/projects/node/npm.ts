import { execFile } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { ProjectError, type Requirements, type Target } from "../front-end.ts";
import { platformOf } from "../packages/target.ts";
import type { Project } from "../project.ts";
import { type LockedPackage, nameAt, npmPlatform, type PackageLock, placeOf, productionLock } from "./lock.ts";
import {
  dependenciesOf,
  type PackageJson,
  rangesOf,
  readPackageJson,
  readProjectJson,
  readProjectText,
  SDK,
} from "./package-json.ts";

/** What `lock` gives and `install` takes. Its hash names the packages in the store. */
interface Lock {
  format: 1;
  wanted: PackageJson;
  packages: Record<string, LockedPackage>;
}

const LOCK_FILES = ["npm-shrinkwrap.json", "package-lock.json"];
const OTHER_LOCK_FILES = ["pnpm-lock.yaml", "yarn.lock", "bun.lock", "bun.lockb"];
const ON_THIS_MACHINE = /^(file:|link:|workspace:|portal:|catalog:|\.{0,2}\/|~\/)/;
/** An install script would build for this machine, and not for the pod. */
const ALWAYS = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-update-notifier", "--loglevel=error"];

/** Runs npm in a folder that has these files for the time being, with the project's own settings. */
async function npm(project: Project, folder: string, files: Record<string, object>, words: string[]): Promise<void> {
  const settings = readProjectText(project, ".npmrc");
  try {
    for (const [name, content] of Object.entries(files)) await writeFile(join(folder, name), JSON.stringify(content));
    if (settings) await writeFile(join(folder, ".npmrc"), settings, { mode: 0o600 });
    const all = [...words, ...ALWAYS, "--global=false", "--package-lock=true", "--prefix", folder];
    await promisify(execFile)("npm", all, { cwd: folder, maxBuffer: 2 ** 26 });
  } catch (error) {
    const { code, stderr, message } = error as NodeJS.ErrnoException & { stderr?: string };
    if (code === "ENOENT")
      throw new ProjectError("packages need npm, which is not on the PATH. It comes with Node: https://nodejs.org");
    const said = (stderr || message).replace(/^npm (error|ERR!) A complete log[\s\S]*/m, "").trim();
    throw new ProjectError(`npm could not get the packages of ${project.shown("package.json")}:\n${said}`);
  } finally {
    await rm(join(folder, ".npmrc"), { force: true });
  }
}

const wantedBy = ({ dependencies, optionalDependencies }: PackageJson): PackageJson => ({
  dependencies: rangesOf(dependencies),
  optionalDependencies: rangesOf(optionalDependencies),
});

/** Has npm choose versions, keeping those of an older form of lock. */
async function resolve(project: Project, wanted: PackageJson, older: PackageLock | undefined): Promise<PackageLock> {
  const folder = await mkdtemp(join(tmpdir(), "baton-npm-"));
  try {
    const files = { "package.json": wanted, ...(older && { "package-lock.json": older }) };
    // With --force, a package for another platform is no error here. The target is checked afterwards.
    await npm(project, folder, files, ["install", "--package-lock-only", "--lockfile-version=3", "--force"]);
    return JSON.parse(await readFile(join(folder, "package-lock.json"), "utf8"));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

const hasBinary = (folder: string): boolean =>
  existsSync(folder) &&
  readdirSync(folder, { recursive: true, encoding: "utf8" }).some((name) => name.endsWith(".node"));

/** Refuses a package that its install script would have compiled, and names the others that have one. */
function checkInstalled({ packages }: Lock, target: Target, folder: string, say: (text: string) => void): void {
  const scripted = Object.entries(packages).filter(
    ([place, { hasInstallScript }]) => hasInstallScript && existsSync(join(folder, place)),
  );
  const unproven: string[] = [];
  for (const [place, { optionalDependencies = {}, optional }] of scripted) {
    const builds = Object.keys(optionalDependencies).flatMap((name) => placeOf(packages, place, name) ?? []);
    if (builds.some((build) => existsSync(join(folder, build))) || hasBinary(join(folder, place))) continue;
    if (optional || !existsSync(join(folder, place, "binding.gyp"))) unproven.push(nameAt(place));
    else {
      throw new ProjectError(
        `the package ${nameAt(place)} is compiled or downloaded as it installs, and has no build for ${platformOf(target)} in npm. ` +
          "Give the service an image that has it, with packages: false, or use a package that ships its builds",
      );
    }
  }
  if (unproven.length > 0) say(`note: the install scripts of these packages were not run: ${unproven.join(", ")}`);
}

async function install(project: Project, lock: Lock, target: Target, folder: string): Promise<void> {
  const { overrides: _overrides, ...root } = lock.wanted;
  const files = {
    "package.json": lock.wanted,
    "package-lock.json": { lockfileVersion: 3, packages: { "": root, ...lock.packages } },
  };
  const platform = Object.entries(npmPlatform(target)).flatMap(([name, value]) =>
    value ? [`--${name}=${value}`] : [],
  );
  // npm checks a required package against this machine unless forced, and the lock has already settled the peers.
  await npm(project, folder, files, [
    "ci",
    "--force",
    "--prefer-offline",
    "--include=optional",
    "--include=peer",
    ...platform,
  ]);
  // The last has the registry's addresses.
  for (const name of [...Object.keys(files), "node_modules/.package-lock.json"])
    await rm(join(folder, name), { force: true });
  await mkdir(join(folder, "node_modules"), { recursive: true });
}

/** The `dependencies` of the project's package.json, at the versions of its lock if it has one. */
export async function requirements(_file: string, project: Project): Promise<Requirements | undefined> {
  const manifest = readPackageJson(project);
  if (dependenciesOf(manifest).length === 0) return undefined;
  const file = project.shown("package.json");
  const wanted = { ...wantedBy(manifest), overrides: manifest.overrides };
  const has = (name: string): boolean => existsSync(join(project.root, name));
  const [lockName, otherLock] = [LOCK_FILES.find(has), OTHER_LOCK_FILES.find(has)];
  const own = lockName ? readProjectJson<PackageLock>(project, lockName) : undefined;

  async function lockOf(target: Target): Promise<Lock> {
    for (const [name, range] of Object.entries({ ...wanted.dependencies, ...wanted.optionalDependencies })) {
      if (range.startsWith(`npm:${SDK}@`) || range === `npm:${SDK}`)
        throw new ProjectError(`${file}: ${name} is the package ${SDK}, which Baton never fetches`);
      if (!ON_THIS_MACHINE.test(range)) continue;
      const cure = "Publish it, or import its files by a path from within the project";
      throw new ProjectError(`${file}: ${name} is "${range}", which only this machine has. ${cure}`);
    }
    if (own?.packages && JSON.stringify(wantedBy(own.packages[""] ?? {})) !== JSON.stringify(wantedBy(manifest))) {
      throw new ProjectError(`${project.shown(lockName as string)} is not up to date with ${file}. Run: npm install`);
    }
    const whole = own?.packages ? own : await resolve(project, wanted, own);
    return { format: 1, wanted, packages: productionLock(whole, wanted, target) };
  }

  return {
    file,
    inputs: JSON.stringify({ npm: wanted, own }),
    lock: async (target) => JSON.stringify(await lockOf(target)),
    async install(text, target, folder, say) {
      if (otherLock && !own)
        say(`note: ${project.shown(otherLock)} is not read. To pin versions, run: npm install --package-lock-only`);
      const lock: Lock = JSON.parse(text);
      await install(project, lock, target, folder);
      checkInstalled(lock, target, folder, say);
    },
  };
}
