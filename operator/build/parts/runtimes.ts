import { copyFile, mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { build } from "esbuild";

/** A bootstrap is part of every pod's spec, so it goes there without its comments. */
const withoutComments = (source: string): string => source.replace(/^\s*(#.*|""".*""")?\n/gm, "");

/** Puts what runs inside pods into dist/runtime. */
export default async function buildRuntimes(root: string): Promise<void> {
  const [from, to] = [`${root}/operator/runtime`, `${root}/dist/runtime`];
  await mkdir(to, { recursive: true });
  await build({
    entryPoints: { bootstrap: `${from}/node/bootstrap.ts`, runtime: `${from}/node/runtime.ts` },
    outdir: to,
    outExtension: { ".js": ".cjs" },
    bundle: true,
    format: "cjs",
    platform: "node",
    target: "node20",
    minifyWhitespace: true,
    minifySyntax: true,
    logLevel: "warning",
  });
  await copyFile(`${from}/node/baton.d.ts`, `${to}/baton.d.ts`);
  for (const language of ["python", "sh"]) {
    for (const name of await readdir(`${from}/${language}`)) {
      if (!/\.(py|sh)$/.test(name)) continue;
      const source = await readFile(`${from}/${language}/${name}`, "utf8");
      await writeFile(`${to}/${name}`, name.startsWith("bootstrap.") ? withoutComments(source) : source);
    }
  }
}
