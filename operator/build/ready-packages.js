// Readies what npm has installed for the build. This file must run on Node 20.
import { existsSync, readFileSync, symlinkSync } from "node:fs";

const at = (/** @type {string} */ path) => new URL(path, import.meta.url);
const modules = at("../../node_modules/");

// For `npm install --global` of a git URL or a folder, npm runs `prepare` without the packages that build Baton.
if (!existsSync(new URL("zod", modules))) {
  console.error(
    "Baton cannot be built, because npm has not installed its packages. In a checkout, run `npm ci` first. " +
      'npm never installs them for a global install from git, so pack it: npm install --global "./$(npm pack --silent git+URL)"',
  );
  process.exit(1);
}

// npm 10 installs Node 24, but leaves no link to it.
const builds = Object.keys(JSON.parse(readFileSync(at("node-24/package.json"), "utf8")).optionalDependencies);
const installed = builds.find((name) => existsSync(new URL(`${name}/bin/node`, modules)));
const link = new URL(".bin/node", modules);
if (installed && !existsSync(link)) symlinkSync(`../${installed}/bin/node`, link);
