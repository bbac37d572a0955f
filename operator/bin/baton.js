#!/usr/bin/env node
// This file must run on Node 20. Everything else needs Node 24, which npm installs as an optional dependency.
import { spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

const NEEDED_MAJOR = 24;
const PASSED_ON = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];
const bundle = new URL("../../dist/baton.mjs", import.meta.url);

/** @param {string} message */
function refuse(message) {
  console.error(`baton: ${message}`);
  process.exit(3);
}

/** @returns {string | undefined} */
function packagedNode() {
  const { optionalDependencies } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  const name = Object.keys(optionalDependencies).find((key) => key.endsWith(`-${process.platform}-${process.arch}`));
  try {
    return name && createRequire(import.meta.url).resolve(`${name}/bin/node`);
  } catch {
    return undefined;
  }
}

/** @param {string} node */
function runUnder(node) {
  const child = spawn(node, [fileURLToPath(bundle), ...process.argv.slice(2)], { stdio: "inherit" });
  for (const signal of PASSED_ON) process.on(signal, () => child.kill(signal));
  child.on("error", (error) =>
    refuse(`needs Node ${NEEDED_MAJOR} or newer, and cannot start ${node}: ${error.message}`),
  );
  child.on("exit", (code, signal) => {
    if (!signal) process.exit(code);
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  });
}

if (!existsSync(bundle)) refuse("the command has not been built; run `make build` in the checkout");
if (Number.parseInt(process.versions.node, 10) >= NEEDED_MAJOR) await import(bundle.href);
else {
  const node = packagedNode();
  if (node) runUnder(node);
  else {
    refuse(
      `needs Node ${NEEDED_MAJOR} or newer, and this is ${process.version}. Install a newer Node, ` +
        "or on Linux and macOS install Baton again with its optional dependencies, which include one.",
    );
  }
}
