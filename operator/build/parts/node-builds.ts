import { mkdir, writeFile } from "node:fs/promises";
import lock from "../../../package-lock.json" with { type: "json" };
import node24 from "../node-24/package.json" with { type: "json" };

const locked: Record<string, object> = lock.packages;

/** Lists the npm packages of Node 24, with the lock's hashes, for a command that starts on an older Node. */
export default async function listNodeBuilds(root: string): Promise<void> {
  const builds = Object.keys(node24.optionalDependencies).map((name) => ({ name, ...locked[`node_modules/${name}`] }));
  await mkdir(`${root}/dist`, { recursive: true });
  await writeFile(`${root}/dist/node-builds.json`, JSON.stringify(builds));
}
