// This file must run on Node 20. For `npm install --global` of a git URL or a folder, npm runs `prepare` without
// installing the packages that build Baton, Node 24 among them.
import { existsSync } from "node:fs";

if (!existsSync(new URL("../../node_modules/zod", import.meta.url))) {
  console.error(
    "Baton cannot be built, because npm has not installed its packages. In a checkout, run `npm ci` first. " +
      'npm never installs them for a global install from git, so pack it: npm install --global "./$(npm pack --silent git+URL)"',
  );
  process.exit(1);
}
