// Finds Node 24 for a command that was started on an older one. It is no dependency of the package: npm would install
// it for everyone, and put it on the PATH of the project's scripts.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, isAbsolute, join } from "node:path";
import { fileURLToPath } from "node:url";

/** @typedef {{ name: string, version: string, integrity: string, os: string, cpu: string }} Build */

const PASSED_ON = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
const root = fileURLToPath(new URL("../..", import.meta.url));

/**
 * Runs a program, which gets the signals that this process gets.
 * @param {string} program
 * @param {string[]} args
 * @param {import("node:child_process").SpawnOptions} options
 */
async function run(program, args, options) {
  const child = spawn(program, args, options);
  const passOn = (/** @type {NodeJS.Signals} */ signal) => child.kill(signal);
  for (const signal of PASSED_ON) process.on(signal, passOn);
  try {
    const [code, signal] = await once(child, "exit");
    return { code, signal };
  } catch (error) {
    throw new Error(`cannot start ${program}: ${error.message}`);
  } finally {
    for (const signal of PASSED_ON) process.off(signal, passOn);
  }
}

/**
 * `npm ci` uses the user's registry and proxy, and checks the hash.
 * @param {Build} build
 * @param {string} node Where the program goes. It appears whole, so commands may race.
 */
async function download({ name, version, integrity }, node) {
  mkdirSync(dirname(node), { recursive: true });
  const folder = mkdtempSync(`${node}-download-`);
  try {
    const project = { dependencies: { [name]: version } };
    const packages = { "": project, [`node_modules/${name}`]: { version, integrity } };
    writeFileSync(join(folder, "package.json"), JSON.stringify(project));
    writeFileSync(join(folder, "package-lock.json"), JSON.stringify({ lockfileVersion: 3, packages }));
    const flags = ["--no-global", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
    const { code } = await run("npm", ["ci", ...flags], { cwd: folder, stdio: ["ignore", "ignore", "inherit"] });
    if (code !== 0) throw new Error(`npm did not download ${name}@${version}`);
    renameSync(join(folder, "node_modules", name, "bin/node"), node);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/**
 * @param {string} node
 * @param {number} major
 */
function checkChosen(node, major) {
  let version;
  try {
    version = execFileSync(node, ["--version"], { encoding: "utf8", stdio: "pipe" }).trim();
  } catch (error) {
    throw new Error(`BATON_NODE cannot be started: ${error.message}`);
  }
  if (!(Number.parseInt(version.slice(1), 10) >= major)) throw new Error(`BATON_NODE (${node}) is ${version}`);
  return node;
}

/** @param {number} major */
async function findNode(major) {
  const { BATON_NODE: chosen, XDG_CACHE_HOME: xdg = "" } = process.env;
  if (chosen) return checkChosen(chosen, major);

  /** @type {Build[]} */
  const builds = JSON.parse(readFileSync(join(root, "dist/node-builds.json"), "utf8"));
  const build = builds.find(({ os, cpu }) => os === process.platform && cpu === process.arch);
  if (!build) throw new Error(`it cannot download one for ${process.platform} on ${process.arch}`);
  const ofCheckout = join(root, "node_modules", build.name, "bin/node");
  if (existsSync(ofCheckout)) return ofCheckout;

  const cache = isAbsolute(xdg) ? xdg : join(homedir(), ".cache");
  const folder = join(cache, "baton", `${build.name}-${build.version}`);
  const node = join(folder, "bin/node");
  if (!existsSync(node)) {
    console.error(`baton: Node ${process.versions.node} is too old; downloading ${build.version} once, to ${folder}`);
    await download(build, node);
  }
  return node;
}

/**
 * Ends this process as the newer Node ends.
 * @param {number} major
 * @param {string[]} args
 */
export async function runOnNewerNode(major, args) {
  const { code, signal } = await run(await findNode(major), args, { stdio: "inherit" });
  if (signal) process.kill(process.pid, signal);
  else process.exit(code);
}
