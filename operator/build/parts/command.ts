import { build } from "esbuild";

/** Bundles the `baton` command. Each dynamic import is a chunk of its own, so a process loads only what it uses. */
export default async function buildCommand(root: string): Promise<void> {
  await build({
    entryPoints: { baton: `${root}/operator/cli/main.ts` },
    outdir: `${root}/dist`,
    outExtension: { ".js": ".mjs" },
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node24",
    minifyWhitespace: true,
    minifySyntax: true,
    // Bundled CommonJS packages still call require for Node's own modules.
    banner: {
      js: 'import{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);',
    },
    logLevel: "warning",
  });
}
