import { build } from "esbuild";

/** Bundles the web UI into dist/ui. */
export default async function buildUi(root: string): Promise<void> {
  const source = `${root}/operator/ui`;
  await build({
    entryPoints: {
      app: `${source}/main.tsx`,
      style: `${source}/styles/index.css`,
      index: `${source}/index.html`,
      icon: `${source}/icon.svg`,
    },
    outdir: `${root}/dist/ui`,
    loader: { ".html": "copy", ".svg": "copy" },
    tsconfig: `${source}/tsconfig.json`,
    bundle: true,
    format: "esm",
    target: "es2024",
    minify: true,
    logLevel: "warning",
  });
}
