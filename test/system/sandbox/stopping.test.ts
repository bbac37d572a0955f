import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { until } from "../../support/until.ts";
import { prefix, run, start } from "./harness.ts";

/** The kubelet signals a container's first process. Here that is the first descendant that is not bubblewrap. */
function launcherUnder(pid: number): number {
  if (readFileSync(`/proc/${pid}/comm`, "utf8").trim() !== "bwrap") return pid;
  return launcherUnder(Number.parseInt(readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8"), 10));
}

const CHILD = `trap "echo child stopped; exit 0" TERM; echo ready; while :; do sleep 0.05; done`;

test.each([
  [
    "python",
    `import signal, subprocess
def main():
    signal.signal(signal.SIGTERM, lambda *_: print("script stopped"))
    subprocess.run(["sh", "-c", '${CHILD}'])
    return "done"`,
  ],
  [
    "node",
    `import { spawn } from "node:child_process";
export default () => new Promise((resolve) => {
  process.on("SIGTERM", () => { console.log("script stopped"); resolve("done"); });
  // A signal listener does not keep Node alive once its child has gone.
  setInterval(() => {}, 1000);
  spawn("sh", ["-c", '${CHILD}'], { stdio: "inherit" });
});`,
  ],
  ["sh", `trap 'echo script stopped; echo yes >"$BATON_RESULTS/done"; exit 0' TERM\nsh -c '${CHILD}' &\nwait`],
] as const)("a %s script that is told to stop has its last words kept, and no result", async (language, source) => {
  const { child, output, ended, send } = start({ language, source });
  send();
  await until(() => output.stdout.includes("ready"), { explain: () => output.stdout + output.stderr });
  process.kill(launcherUnder(child.pid as number), "SIGTERM");
  const { code, log } = await ended;
  expect(code).toBe(143);
  expect(log.match(/(script|child) stopped/g)?.sort()).toEqual(["child stopped", "script stopped"]);
  expect(output.stdout).toContain(`${prefix} stopped\n`);
  expect(output.stdout).not.toContain(`${prefix} result`);
});

test("a script that ignores the request is killed, with its unfinished line kept", async () => {
  const source = `import signal, time
def main():
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    print("ready\\nunfinished", end="")
    time.sleep(1000)`;
  const { child, output, ended, send } = start({ source, timeoutSeconds: 1000 });
  send();
  await until(() => output.stdout.includes("ready"));
  process.kill(launcherUnder(child.pid as number), "SIGTERM");
  expect(await ended).toMatchObject({ code: 143, log: expect.stringContaining("unfinished") });
});

test("a script cannot pass for an evicted one by signalling the launcher", async () => {
  const source = "import os, time\ndef main():\n    os.kill(1, 15)\n    time.sleep(0.2)\n    return 'ran on'";
  expect(await run({ source })).toMatchObject({ code: 0, value: "ran on" });
});
