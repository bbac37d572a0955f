import { build } from "esbuild";

/** Bundles the script of the pod that carries a client's files. */
export default async function buildRelay(root: string): Promise<void> {
  await build({
    entryPoints: [`${root}/operator/std-scripts/relay.ts`],
    outfile: `${root}/dist/relay.mjs`,
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node22",
    logLevel: "warning",
  });
}
