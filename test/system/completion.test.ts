import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, readFileSync } from "node:fs";
import { devNull } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, it, onTestFinished } from "vitest";
import { baton, ROOT } from "../support/commands.ts";
import { until } from "../support/until.ts";
import { manifest, sh, useFolders } from "../unit/cli/files.ts";

const folderOf = useFolders();
const description = "$(touch evaluated) `touch evaluated` (touch evaluated): it's \\ text";
const services = { shout: sh("true", { description }), shuffle: sh("true", { description }) };
const cwd = folderOf({
  "flow one.json": manifest("Workflow", "tour", { chain: [{ service: "shout" }], services }),
  "bin/baton": `#!/bin/sh\nexec "${process.execPath}" "${ROOT}operator/bin/baton.js" "$@"\n`,
});
const env = { BATON_STATE_DIR: folderOf({}), KUBECONFIG: devNull };
let id: string;

beforeAll(async () => {
  chmodSync(join(cwd, "bin/baton"), 0o755);
  id = JSON.parse((await baton(["submit", "--local", "-f", "flow one.json", "-o", "json"], { cwd, env })).stdout).id;
});

const SHELLS = {
  bash: ["bash --norc", "source <(baton completion bash)"],
  zsh: ["zsh -f", "bindkey -e; autoload -U compinit; compinit -u -D; source <(baton completion zsh)"],
  fish: ["fish --no-config", "set fish_autosuggestion_enabled 0; baton completion fish | source"],
};

it.for(Object.entries(SHELLS))("Tab completes in %s", async ([name, [command, setUp]]) => {
  const typedAndCompleted = {
    "resub\t": "resubmit",
    "get --local t\t": `get --local ${id}`,
    "get --local @\t": "get --local @latest",
    "cp --local t\tword": `cp --local ${id}:word`,
    "logs --local @latest s\t": "logs --local @latest shout",
    "list --older\t": "list --older-than",
    "list --phase=Failed,Ca\t": "list --phase=Failed,Cancelled",
    "submit -f fl\t --chain shout,sh\tu\t": "submit -f flow one.json --chain shout,shuffle",
    // There is no cluster, and a file that starts so is no run's ID.
    "get fl\t": "get fl",
  };
  const path = `${cwd}/bin:${process.env.PATH}`;
  const terminal = spawn("script", ["-qec", command, devNull], {
    cwd,
    env: { ...process.env, ...env, PATH: path, HOME: folderOf({}), TERM: "vt100" },
  });
  onTestFinished(() => void terminal.kill());
  let screen = "";
  terminal.stdout.on("data", (text) => {
    screen += text;
  });
  const out = join(cwd, `${name}.txt`);
  const lines = () => (existsSync(out) ? readFileSync(out, "utf8").split("\n").slice(0, -1) : []);
  // Ctrl-A goes back to the start, to have the line written down and not run.
  const enter = async (line: string) => {
    const before = lines().length;
    terminal.stdin.write(`${line}\r`);
    await until(() => lines().length > before, { explain: () => screen });
  };
  await enter(`${setUp}; echo ready >>${out}`);
  for (const typed of Object.keys(typedAndCompleted)) await enter(`baton ${typed}\x01echo >>${out} `);
  terminal.stdin.write("exit\r");
  await once(terminal, "close");
  expect(lines().slice(1)).toEqual(Object.values(typedAndCompleted).map((line) => `baton ${line}`));
  expect([existsSync(join(cwd, "evaluated")), /error|kubeconfig/i.test(screen)]).toEqual([false, false]);
});
