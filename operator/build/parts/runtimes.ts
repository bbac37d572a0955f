import { copyFile, mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { type BuildOptions, build, type Plugin } from "esbuild";

/** A bootstrap is part of every pod's spec, so it goes there without its comments. */
const withoutComments = (source: string): string => source.replace(/^\s*(#.*|""".*""")?\n/gm, "");

/** A part that is loaded beside runtime.cjs takes the runtime's classes from there. */
const SHARED_CLASSES: Plugin = {
  name: "shared-classes",
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\.\.?\/(errors|client)\.ts$/ }, () => ({ path: "./runtime.cjs", external: true })),
};

const SDK_PACKAGE = {
  name: "baton",
  version: "0.1.0",
  private: true,
  type: "commonjs",
  main: "index.js",
  types: "index.d.ts",
};

async function buildNode(from: string, dist: string): Promise<void> {
  const options: BuildOptions = {
    bundle: true,
    format: "cjs",
    platform: "node",
    target: "node20",
    logLevel: "warning",
  };
  const runtime = (names: string[], plugins: Plugin[] = []) =>
    build({
      ...options,
      entryPoints: names.map((name) => `${from}/${name}.ts`),
      outdir: `${dist}/runtime`,
      outExtension: { ".js": ".cjs" },
      minifyWhitespace: true,
      minifySyntax: true,
      plugins,
    });
  await Promise.all([
    runtime(["bootstrap", "runtime", "worker", "describe"]),
    runtime(["files", "bundle"], [SHARED_CLASSES]),
    build({ ...options, absWorkingDir: from, entryPoints: ["sdk.ts"], outfile: `${dist}/sdk/node/index.js` }),
  ]);
  await copyFile(`${from}/baton.d.ts`, `${dist}/runtime/baton.d.ts`);
  await copyFile(`${from}/baton.d.ts`, `${dist}/sdk/node/index.d.ts`);
  await writeFile(`${dist}/sdk/node/package.json`, `${JSON.stringify(SDK_PACKAGE, null, 2)}\n`);
}

/** Puts what runs inside pods into dist/runtime. */
export default async function buildRuntimes(root: string): Promise<void> {
  const [from, to] = [`${root}/operator/runtime`, `${root}/dist/runtime`];
  await mkdir(to, { recursive: true });
  await buildNode(`${from}/node`, `${root}/dist`);
  for (const language of ["python", "sh"]) {
    for (const name of await readdir(`${from}/${language}`)) {
      if (!/\.(py|sh)$/.test(name)) continue;
      const source = await readFile(`${from}/${language}/${name}`, "utf8");
      await writeFile(`${to}/${name}`, name.startsWith("bootstrap.") ? withoutComments(source) : source);
    }
  }
}
