import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, it } from "vitest";
import { outputOf, ROOT, start } from "../support/commands.ts";
import { until } from "../support/until.ts";
import { manifest, sh, useFolders } from "../unit/cli/files.ts";

const INSTALL_MS = 600_000;
const QUIETLY = ["--prefer-offline", "--no-audit", "--no-fund"];
const folderOf = useFolders();
const [clone, oldBin] = [folderOf({}), folderOf({})];
const ownPath = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("node_modules"));
const env = { PATH: [oldBin, ...ownPath].join(delimiter) };
const npm = (cwd: string, ...words: string[]) => outputOf("npm", words, { cwd, env });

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

beforeAll(async () => {
  symlinkSync(await findNode20(), join(oldBin, "node"));
  expect(await outputOf("node", ["--version"], { env })).toMatch(/^v20\./);
  const files = await outputOf("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const file of files.split("\0")) if (file && existsSync(ROOT + file)) cpSync(ROOT + file, join(clone, file));
  const identity = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"];
  for (const words of [["init"], ["add", "."], [...identity, "commit", "-m", "Snapshot"]]) {
    await outputOf("git", words, { cwd: clone });
  }
  // The install from git starts from nothing, so the copy may borrow this checkout's packages.
  symlinkSync(join(ROOT, "node_modules"), join(clone, "node_modules"));
  await npm(clone, "run", "build");
}, INSTALL_MS);

describe("where the machine's own Node is 20", { timeout: INSTALL_MS }, () => {
  it("runs from a built checkout", async () => {
    expect(await npm(clone, "exec", "--no", "--", "baton", ...doubling)).toContain("twice: 42");
  });

  it("runs when installed globally from npm pack, and passes on signals and exit codes", async () => {
    const [packs, prefix] = [folderOf({}), folderOf({})];
    await npm(clone, "pack", "--pack-destination", packs);
    await npm(prefix, "install", "--global", "--prefix", prefix, join(packs, readdirSync(packs)[0]), ...QUIETLY);
    const baton = (...words: string[]) => start(join(prefix, "bin/baton"), words, { cwd: work, env });
    expect(await baton(...doubling).ended).toMatchObject({ code: 0, stdout: expect.stringContaining("twice: 42") });
    expect((await baton(...doubling, "--cuont", "1").ended).code).toBe(2);
    const project = await baton("submit", "--local", "-f", "project/pipeline.ts", "--chain", "twice").ended;
    expect(project.stdout, project.stderr).toContain("twice: 8");

    const { child, output, ended } = baton("submit", "--local", "-f", "wait.json");
    await until(() => output.stderr.includes("| waiting"));
    child.kill("SIGTERM");
    expect(await ended).toMatchObject({ code: 130, stdout: expect.stringContaining("Cancelled") });
  });

  it("runs when installed from a git URL", async () => {
    const project = folderOf({ "package.json": { private: true } });
    await npm(project, "install", `git+${pathToFileURL(clone)}`, ...QUIETLY);
    const printed = await outputOf(join(project, "node_modules/.bin/baton"), doubling, { cwd: work, env });
    expect(printed).toContain("twice: 42");
  });

  it("says how to go on when npm has not installed what builds it, as for a global install from git", async () => {
    const bare = folderOf({});
    await outputOf("git", ["clone", clone, bare]);
    const outcome = await start("npm", ["run", "prepare"], { cwd: bare, env }).ended;
    expect(outcome).toMatchObject({ code: 1, stderr: expect.stringContaining("npm pack --silent git+URL") });
  });

  it("says what it needs when the packaged Node was left out", async () => {
    const bare = folderOf({});
    mkdirSync(join(bare, "operator"));
    for (const part of ["operator/bin", "dist", "package.json"]) {
      cpSync(join(clone, part), join(bare, part), { recursive: true });
    }
    const outcome = await start("node", [join(bare, "operator/bin/baton.js"), "--version"], { env }).ended;
    expect(outcome).toMatchObject({
      code: 3,
      stderr: expect.stringMatching(/needs Node 24 or newer, and this is v20/),
    });
  });
});
