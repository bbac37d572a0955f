import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { outputOf, start } from "../support/commands.ts";

// The bases are the test cluster's stand-ins.
describe.skipIf(process.env.CONTEXT)("images built from a checkout with umask 077", () => {
  const tag = `test-${process.pid}`;
  const bases = { NODE_BASE: "localhost/node:24", PYTHON_BASE: `localhost/python:${tag}` };
  let checkout = "";

  /** Runs a command as the image's own user. */
  async function inImage(name, ...command) {
    const container = (await outputOf("buildah", ["from", `localhost/${name}:${tag}`])).trim();
    return outputOf("buildah", ["run", "--isolation=chroot", container, "--", ...command]).finally(() =>
      outputOf("buildah", ["rm", container]),
    );
  }

  beforeAll(async () => {
    checkout = mkdtempSync(`${tmpdir()}/baton-checkout-`);
    // Like the stock image, this Python base has no bytecode.
    const script = `
      base=$(buildah from localhost/python:3)
      find "$(buildah mount "$base")" -name '*.pyc' -delete
      buildah commit --quiet --rm "$base" "$PYTHON_BASE"
      umask 077
      cp -R dist images .dockerignore "$0"
      "$0/images/build.sh" baton:${tag} baton-sandbox:${tag}`;
    await outputOf("sh", ["-ec", script, checkout], { env: { ...bases, BUILDER: "buildah", REGISTRY: "" } });
  });
  afterAll(async () => {
    rmSync(checkout, { recursive: true });
    await start("buildah", ["rmi", ...["baton", "baton-sandbox", "python"].map((name) => `localhost/${name}:${tag}`)])
      .ended;
  });

  test("let the operator's user read its code", async () => {
    const script = "id -u; find /opt/baton ! -readable; node /opt/baton/dist/baton.mjs --version";
    expect(await inImage("baton", "sh", "-ec", script)).toMatch(/^65532\n\d+\.\d+\.\d+\n$/);
  });

  test("let the sandbox's user load the launcher without compiling anything", async () => {
    const script = `
import os, sys
compiled = []
sys.addaudithook(lambda event, args: event == "compile" and str(args[1]).endswith(".py") and compiled.append(args[1]))
sys.path.insert(0, "/opt/baton/launcher")
import supervisor, json, typing, urllib.request
print(os.getuid(), compiled)`;
    expect(await inImage("baton-sandbox", "python3", "-I", "-S", "-c", script)).toBe("64535 []\n");
  });
});
