#!/usr/bin/env node
// This folder must run on Node 20. Everything else needs Node 24.
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

const NEEDED_MAJOR = 24;
const bundle = new URL("../../dist/baton.mjs", import.meta.url);

/** @param {string} message */
function refuse(message) {
  console.error(`baton: ${message}`);
  process.exit(3);
}

if (!existsSync(bundle)) refuse("the command has not been built; run `make build` in the checkout");
if (Number.parseInt(process.versions.node, 10) >= NEEDED_MAJOR) await import(bundle.href);
else {
  const { runOnNewerNode } = await import("./newer-node.js");
  await runOnNewerNode(NEEDED_MAJOR, [fileURLToPath(bundle), ...process.argv.slice(2)]).catch(({ message }) =>
    refuse(
      `needs Node ${NEEDED_MAJOR} or newer, and this is ${process.version}; ${message}\n` +
        "Install a newer Node, or set BATON_NODE to the path of one.",
    ),
  );
}
