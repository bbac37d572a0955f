import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import type { Target } from "../../../operator/projects/front-end.ts";
import { nodeFrontEnd } from "../../../operator/projects/node/index.ts";
import { Project } from "../../../operator/projects/project.ts";
import { archiveOf } from "../../../operator/runtime/node/transfer/index.ts";
import { baton, outputOf } from "../../support/commands.ts";
import { serve } from "../../support/http-server.ts";
import { useFolders } from "../../unit/cli/files.ts";

const folderOf = useFolders();
const ARM: Target = { os: "linux", arch: "arm64", libc: "musl" };
const BUILDS = {
  "fast-x64": { os: ["linux"], cpu: ["x64"], libc: ["glibc"] },
  "fast-arm64": { os: ["linux"], cpu: ["arm64"], libc: ["glibc"] },
  "fast-arm64-musl": { os: ["linux"], cpu: ["arm64"], libc: ["musl"] },
  "fast-mac": { os: ["darwin"] },
};
const PACKAGES: Record<string, object> = {
  ...BUILDS,
  fast: {
    dependencies: { tiny: "^1" },
    optionalDependencies: Object.fromEntries(Object.keys(BUILDS).map((name) => [name, "1"])),
  },
  tiny: {},
  linter: {},
  compiled: { scripts: { install: "exit 1" }, hasInstallScript: true },
};

/** A project whose .npmrc names a registry on loopback, which has PACKAGES. */
async function projectWith(packageJson: object, files: Record<string, string> = {}) {
  const tarballs = new Map<string, Buffer>();
  const registry = await serve(({ url = "", headers }, response) => {
    const [, name = "", rest] = url.split("/");
    if (!PACKAGES[name]) return response.writeHead(404).end("{}");
    const about = { name, version: "1.0.0", ...PACKAGES[name] };
    const content = {
      "package/package.json": about,
      "package/index.js": `module.exports = "${name} works";`,
      ...(name === "compiled" && { "package/binding.gyp": "{}" }),
    };
    const tarball = tarballs.get(name) ?? gzipSync(Buffer.concat([...archiveOf(folderOf(content))]));
    tarballs.set(name, tarball);
    const integrity = `sha512-${createHash("sha512").update(tarball).digest("base64")}`;
    const dist = { integrity, tarball: `http://${headers.host}/${name}/-/${name}-1.0.0.tgz` };
    response.end(
      rest
        ? tarball
        : JSON.stringify({ name, "dist-tags": { latest: "1.0.0" }, versions: { "1.0.0": { ...about, dist } } }),
    );
  });
  const cwd = folderOf({
    "package.json": packageJson,
    ".npmrc": `registry=${registry.url}\ncache=${folderOf({})}\n`,
    ...files,
  });
  const requirements = async () => {
    const found = await nodeFrontEnd.requirements?.(`${cwd}/pipeline.ts`, new Project(`${cwd}/pipeline.ts`, "node"));
    return found ?? expect.fail("it has no requirements");
  };
  return { cwd, registry, requirements };
}

// These would outrank a project's .npmrc.
for (const name of Object.keys(process.env)) if (/^npm_config_/i.test(name)) delete process.env[name];

test("a lock gives the builds of the pod's platform, and names no registry, tool or SDK", async () => {
  const manifest = { dependencies: { fast: "^1", baton: "file:sdk" }, devDependencies: { linter: "1" } };
  const { cwd, registry, requirements } = await projectWith(manifest, { "sdk/package.json": '{"name":"baton"}' });
  await outputOf("npm", ["install", "--package-lock-only", "--no-audit", "--no-update-notifier"], { cwd });
  const [asked, folder] = [registry.received.length, folderOf({})];
  const lock = await (await requirements()).lock(ARM);
  expect(registry.received).toHaveLength(asked);
  expect(lock).not.toMatch(/127\.0\.0\.1|linter|baton/);
  await (await requirements()).install(lock, ARM, folder, expect.fail);
  expect([readdirSync(folder), readdirSync(`${folder}/node_modules`)]).toEqual([
    ["node_modules"],
    ["fast", "fast-arm64-musl", "tiny"],
  ]);

  const narrow = JSON.parse(readFileSync(`${cwd}/package-lock.json`, "utf8"));
  delete narrow.packages["node_modules/fast-arm64-musl"];
  writeFileSync(`${cwd}/package-lock.json`, JSON.stringify(narrow));
  await expect((await requirements()).lock(ARM)).rejects.toThrow("the lock has no build of fast for linux/arm64/musl");

  writeFileSync(`${cwd}/package.json`, JSON.stringify({ dependencies: { fast: "^2" } }));
  await expect((await requirements()).lock(ARM)).rejects.toThrow(/package-lock.json is not up to date.*npm install/);
});

test("a project with nothing installed runs, and a second submit asks npm for nothing", async () => {
  const source = `import { service } from "baton";
import fast from "fast";
export const use = service({ returns: ["said"] }, async () => \`\${fast}, \${(await import("tiny")).default}\`);`;
  const { cwd, registry } = await projectWith({ dependencies: { fast: "1", baton: "*" } }, { "pipeline.ts": source });
  const submit = () => baton(["submit", "--local", "-f", "pipeline.ts", "--chain", "use"], { cwd });
  const first = await submit();
  expect(first.stdout, first.stderr).toContain("said: fast works, tiny works");
  expect(registry.received.map(({ url }) => url)).not.toContain("/baton");

  rmSync(/cache=(.*)/.exec(readFileSync(`${cwd}/.npmrc`, "utf8"))?.[1] ?? "", { recursive: true });
  registry.received.length = 0;
  expect((await submit()).stdout).toContain("said: fast works, tiny works");
  expect(registry.received).toEqual([]);
});

test.for<[string, Record<string, string>, RegExp]>([
  ["is for another platform", { "fast-mac": "1" }, /fast-mac is made for darwin, and cannot run on linux\/arm64\/musl/],
  ["must be compiled", { compiled: "1" }, /compiled is compiled or downloaded as it installs.*image that has it/],
  ["is a folder of this machine", { near: "file:../near" }, /near is "file:..\/near", which only this machine has/],
])("a package that %s is refused before the run", async ([, dependencies, message]) => {
  const requirements = await (await projectWith({ dependencies })).requirements();
  const installing = requirements.lock(ARM).then((lock) => requirements.install(lock, ARM, folderOf({}), () => {}));
  await expect(installing).rejects.toThrow(message);
});
