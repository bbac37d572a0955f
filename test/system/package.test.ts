import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, it } from "vitest";
import { outputOf, ROOT, start } from "../support/commands.ts";
import { serve } from "../support/http-server.ts";
import { copyCheckout, installPacked, QUIETLY } from "../support/packing.ts";
import { until } from "../support/until.ts";
import { manifest, sh, useFolders } from "../unit/cli/files.ts";

const INSTALL_MS = 600_000;
const folderOf = useFolders();
const [clone, oldBin, prefix, cache] = [folderOf({}), folderOf({}), folderOf({}), folderOf({})];
const ownPath = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));
const onOldNode = { PATH: [oldBin, ...ownPath].join(delimiter), XDG_CACHE_HOME: cache, BATON_NODE: undefined };
const onNewNode = { ...onOldNode, PATH: [dirname(process.execPath), ...ownPath].join(delimiter) };
const npm = (cwd: string, ...words: string[]) => outputOf("npm", words, { cwd, env: onOldNode });

const work = folderOf({
  "double.json": manifest("Workflow", "double", {
    chain: [{ service: "double" }],
    services: {
      double: {
        params: { count: { type: "integer" } },
        returns: ["twice"],
        script: { language: "typescript", file: "double.ts" },
      },
    },
  }),
  "double.ts": "export default ({ count }: { count: number }): number => count * 2;\n",
  "project/pipeline.ts": `import { service } from "baton";
import double from "./double.ts";
export const twice = service({ returns: ["twice"] }, () => double({ count: 4 }));`,
  "project/double.ts": "export default ({ count }: { count: number }): number => count * 2;\n",
  "wait.json": manifest("Task", "wait", { service: "wait", services: { wait: sh("echo waiting; exec sleep 600") } }),
});
const doubling = ["submit", "--local", "-f", join(work, "double.json"), "--count", "21"];

/** The machine's own Node 20, or else one from npm. */
async function findNode20() {
  for (const node of ownPath.map((folder) => join(folder, "node")).filter(existsSync)) {
    if ((await outputOf(node, ["--version"])).startsWith("v20.")) return node;
  }
  const folder = folderOf({ "package.json": {} });
  await npm(folder, "install", "node@20", ...QUIETLY);
  return join(folder, "node_modules/node/bin/node");
}

let packed: string;

beforeAll(async () => {
  symlinkSync(await findNode20(), join(oldBin, "node"));
  expect(await outputOf("node", ["--version"], { env: onOldNode })).toMatch(/^v20\./);
  await copyCheckout(clone);
  packed = await installPacked(clone, prefix, onOldNode);
}, INSTALL_MS);

/** Runs the example that comes with the package, and a project, which needs esbuild. */
async function expectItRuns(command: string, installed: string) {
  const unused = folderOf({});
  const submit = (...words: string[]) =>
    outputOf(command, ["submit", "--local", "-f", ...words], {
      cwd: work,
      env: { ...onNewNode, XDG_CACHE_HOME: unused },
    });
  expect(await submit(join(installed, "examples/hello.yaml"))).toContain("HELLO LI! HELLO MOHAMED!");
  expect(await submit("project/pipeline.ts", "--chain", "twice")).toContain("twice: 8");
  expect(readdirSync(unused)).toEqual([]);
}

async function expectItIsSmall(modules: string) {
  const packages = (await outputOf("find", [modules, "-name", "package.json"])).match(
    /(?<=node_modules\/)(@[^/]+\/)?[^/]+(?=\/package.json)/g,
  );
  expect(packages?.sort()).toEqual([`@esbuild/${process.platform}-${process.arch}`, "baton-operator", "esbuild"]);
  expect(Number.parseInt(await outputOf("du", ["-sk", modules]), 10) * 1024).toBeLessThan(30e6);
}

describe("the installed command", { timeout: INSTALL_MS }, () => {
  it("is small and runs, installed globally from a packed file", async () => {
    await expectItRuns(packed, join(prefix, "lib/node_modules/baton-operator"));
    await expectItIsSmall(join(prefix, "lib/node_modules"));
  });

  it("is small, runs and leaves the project's Node alone, added to a project from a git URL", async () => {
    const project = folderOf({ "package.json": { private: true, scripts: { which: "node --version" } } });
    await npm(project, "install", `git+${pathToFileURL(clone)}`, ...QUIETLY);
    const modules = join(project, "node_modules");
    await expectItRuns(join(modules, ".bin/baton"), join(modules, "baton-operator"));
    await expectItIsSmall(modules);
    expect(readdirSync(join(modules, ".bin")).sort()).toEqual(["baton", "esbuild"]);
    expect(await npm(project, "run", "--silent", "which")).toMatch(/^v20\./);
  });

  it("says how to go on when npm has not installed what builds it, as for a global install from git", async () => {
    const bare = folderOf({});
    await outputOf("git", ["clone", clone, bare]);
    const outcome = await start("npm", ["run", "prepare"], { cwd: bare, env: onOldNode }).ended;
    expect(outcome).toMatchObject({ code: 1, stderr: expect.stringContaining("npm pack --silent git+URL") });
  });
});

describe("where the machine's own Node is 20", { timeout: INSTALL_MS }, () => {
  const baton = (words: string[], env = {}) => start(packed, words, { cwd: work, env: { ...onOldNode, ...env } });

  it("runs from a built checkout, on the checkout's Node", async () => {
    const env = { ...onOldNode, XDG_CACHE_HOME: folderOf({}) };
    expect(await outputOf("npm", ["exec", "--no", "--", "baton", ...doubling], { cwd: clone, env })).toContain(
      "twice: 42",
    );
    expect(readdirSync(env.XDG_CACHE_HOME)).toEqual([]);
  });

  it("builds where npm has left no link to Node 24, as npm 10 does", async () => {
    const bare = folderOf({ "node_modules/.bin/.keep": "" });
    cpSync(clone, bare, { recursive: true, filter: (path) => !/\/(node_modules|dist|\.git)$/.test(path) });
    for (const name of readdirSync(join(ROOT, "node_modules")).filter((name) => !name.startsWith(".")))
      symlinkSync(join(ROOT, "node_modules", name), join(bare, "node_modules", name));
    await npm(bare, "run", "prepare");
    expect(existsSync(join(bare, "dist/baton.mjs"))).toBe(true);
  });

  it("downloads Node 24 once, also for commands that race, and passes on signals and exit codes", async () => {
    const [first, second] = await Promise.all([baton([...doubling, "-o", "json"]).ended, baton(["--version"]).ended]);
    expect([first.code, second.code], first.stderr + second.stderr).toEqual([0, 0]);
    expect(JSON.parse(first.stdout).results).toEqual({ twice: 42 });
    expect(first.stderr + second.stderr).toMatch(/downloading 24\.\S+ once, to /);
    const [folder] = readdirSync(join(cache, "baton"));
    expect(readdirSync(join(cache, "baton", folder), { recursive: true })).toEqual(["bin", "bin/node"]);

    const misspelt = await baton([...doubling, "--cuont", "1"]).ended;
    expect(misspelt).toMatchObject({ code: 2, stderr: expect.not.stringContaining("downloading") });
    const project = await baton(["submit", "--local", "-f", "project/pipeline.ts", "--chain", "twice"]).ended;
    expect(project.stdout, project.stderr).toContain("twice: 8");

    const { child, output, ended } = baton(["submit", "--local", "-f", "wait.json"]);
    await until(() => output.stderr.includes("| waiting"));
    child.kill("SIGTERM");
    expect(await ended).toMatchObject({ code: 130, stdout: expect.stringContaining("Cancelled") });
  });

  it("takes the Node that BATON_NODE names, if that is new enough", async () => {
    const XDG_CACHE_HOME = folderOf({});
    const on = (BATON_NODE: string) => baton(doubling, { BATON_NODE, XDG_CACHE_HOME }).ended;
    expect((await on(process.execPath)).stdout).toContain("twice: 42");
    expect(await on(join(oldBin, "node"))).toMatchObject({
      code: 3,
      stderr: expect.stringMatching(/BATON_NODE \(.*\) is v20/),
    });
    expect(await on(join(oldBin, "none"))).toMatchObject({
      code: 3,
      stderr: expect.stringContaining("BATON_NODE cannot be started"),
    });
    expect(readdirSync(XDG_CACHE_HOME)).toEqual([]);
  });

  it("keeps nothing, and says what to do, when the registry sends something else", async () => {
    const other = folderOf({ "package/package.json": { name: "other" }, "package/bin/node": "#!/bin/sh\n" });
    await outputOf("tar", ["-czf", "other.tgz", "package"], { cwd: other });
    const registry = await serve(({ url = "" }, response) => {
      if (url.endsWith(".tgz")) return response.end(readFileSync(join(other, "other.tgz")));
      const builds = JSON.parse(readFileSync(join(clone, "dist/node-builds.json"), "utf8"));
      const { name, version } = builds.find((build) => url === `/${build.name}`) ?? {};
      const dist = { tarball: `${registry.url}/other.tgz` };
      response.end(JSON.stringify({ name, versions: { [version]: { name, version, dist } } }));
    });
    const XDG_CACHE_HOME = folderOf({});
    const env = {
      XDG_CACHE_HOME,
      npm_config_registry: registry.url,
      npm_config_cache: folderOf({}),
      npm_config_noproxy: "127.0.0.1",
      npm_config_fetch_retries: "0",
    };
    const { code, stderr } = await baton(["--version"], env).ended;
    expect(stderr).toContain("EINTEGRITY");
    expect(stderr).toMatch(/needs Node 24 or newer, and this is v20.*npm did not download.*\n.*set BATON_NODE/);
    expect(code).toBe(3);
    expect(await outputOf("find", [XDG_CACHE_HOME, "-type", "f"])).toBe("");
  });
});
