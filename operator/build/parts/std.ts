import { cp, mkdir, writeFile } from "node:fs/promises";
import { build } from "esbuild";
import { NODE_SERVICES } from "../../std/services.ts";

/** Puts the source of each of the built-in Library's scripts into dist/std, under its service's name. */
export default async function buildStd(root: string): Promise<void> {
  const [from, to] = [`${root}/operator/std-scripts`, `${root}/dist/std`];
  await mkdir(to, { recursive: true });
  await cp(`${from}/git-clone.sh`, `${to}/git_clone`);
  for (const service of NODE_SERVICES) {
    const { outputFiles } = await build({
      entryPoints: [`${from}/${service.replace("_", "-")}.ts`],
      write: false,
      bundle: true,
      format: "esm",
      platform: "node",
      target: "node22",
      minify: true,
      lineLimit: 120,
      logLevel: "warning",
    });
    await writeFile(`${to}/${service}`, outputFiles.map(({ text }) => text).join(""));
  }
}
